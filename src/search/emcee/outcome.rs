//! Turns chains into a result: Emcee's own, or those of a user's search.

use itertools::{Itertools, iproduct};

use super::diagnostics::{ChainDiagnostics, ShortChainRemedy};
use super::ensemble::WalkerStates;
use super::space::WalkerSpace;
use super::trace::WalkerTrace;
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::samples::{Chains, Draws, History, WarningKind};
use crate::search::{ModeCoverage, Outcome, ParameterSpace};

/// The history for trace plots keeps at most this many steps.
const MAX_PLOTTED_ROWS: usize = 500;

/// Chains of at least one step, and their diagnostics.
pub(super) struct DiagnosedChains<'a> {
    pub trace: &'a WalkerTrace,
    pub space: &'a WalkerSpace,
    pub diagnostics: ChainDiagnostics,
    /// The position of highest likelihood that was seen, and that log likelihood.
    pub best: &'a (Vec<f64>, f64),
}

impl DiagnosedChains<'_> {
    pub fn outcome(&self, plan: &Plan, remedy: ShortChainRemedy) -> Outcome {
        let Self { trace, space, diagnostics, .. } = self;
        let draws = Draws {
            effective_sample_size: Some(diagnostics.effective_sample_size()),
            history: Some(self.history()),
            ..self.samples()
        };
        let converged =
            diagnostics.length_ratio() >= 1.0 && diagnostics.kept.len() == trace.walkers;
        Outcome::new(
            draws,
            converged,
            diagnostics.warnings(trace, space, plan.free_paths(), remedy),
        )
    }

    /// The best point seen, with no weight, then the thinned chains after burn-in.
    fn samples(&self) -> Draws {
        let (&WalkerTrace { walkers, dim, ref entries, .. }, diagnostics) =
            (self.trace, &self.diagnostics);
        let shortest = diagnostics.times.iter().copied().fold(f64::INFINITY, f64::min);
        let rows =
            (diagnostics.burn_in..self.trace.rows()).step_by(((shortest / 3.0) as usize).max(1));
        let kept = iproduct!(rows, &diagnostics.kept).map(|(row, walker)| row * walkers + walker);
        let mut chosen = entries.select(kept, dim);
        let (best, peak) = self.best;
        let has_best = chosen.log_likelihoods.iter().all(|logl| logl < peak);
        if has_best {
            chosen.positions.splice(0..0, best.iter().copied());
            chosen.log_likelihoods.insert(0, *peak);
        }
        let mut draws = draws_of(self.space, chosen);
        draws.weights[0] = if has_best { 0.0 } else { 1.0 };
        draws
    }

    fn history(&self) -> History {
        let &WalkerTrace { walkers, stride, ref entries, dim, .. } = self.trace;
        let skip = self.trace.rows().div_ceil(MAX_PLOTTED_ROWS);
        let rows = entries.positions.chunks_exact(walkers * dim).step_by(skip);
        let mut positions = rows.collect_vec().concat();
        positions.chunks_exact_mut(dim).for_each(|point| self.space.to_parameters(point));
        let times = self.diagnostics.times.iter().map(|time| time * stride as f64);
        History::Chains(Chains {
            walkers,
            stride: stride * skip,
            positions,
            burn_in: self.diagnostics.burn_in * stride,
            autocorrelation_times: times.collect(),
        })
    }
}

pub(super) fn draws_of(space: &WalkerSpace, walkers: WalkerStates) -> Draws {
    let WalkerStates { mut positions, log_likelihoods, .. } = walkers;
    positions.chunks_exact_mut(space.dim).for_each(|point| space.to_parameters(point));
    let weights = vec![1.0; log_likelihoods.len()];
    Draws { parameters: positions, log_likelihoods, weights, ..Draws::default() }
}

impl Outcome {
    /// Markov chains on the posterior, whole and with their burn-in.
    ///
    /// `points` holds each chain's point at the first step, then each chain's at the second, and so
    /// on. They are judged as those of [`Emcee`](crate::Emcee) are: burn-in, thinning, the
    /// effective sample size and convergence follow from their autocorrelation times. The result
    /// has trace plots.
    ///
    /// # Errors
    /// If the lengths disagree, a number is NaN, or a point of finite likelihood is forbidden.
    pub fn chains(
        space: ParameterSpace,
        chains: usize,
        points: &[f64],
        log_likelihoods: &[f64],
    ) -> Result<Self> {
        let (plan, count) = (space.plan, log_likelihoods.len());
        if chains == 0 || !count.is_multiple_of(chains) {
            return Err(Error::data(format!(
                "the search gave {count} log likelihoods, which is no whole number of steps for \
                 {chains} chains"
            )));
        }
        let logs = log_likelihoods.iter().map(|log| if log.is_finite() { 0.0 } else { *log });
        let undiagnosed = Self::weighted(space, points, log_likelihoods, &logs.collect_vec())?;
        let last_forbidden = log_likelihoods.iter().rposition(|log| !log.is_finite());
        let first = last_forbidden.map_or(0, |entry| (entry / chains + 1) * chains);
        if first == count {
            let draws = Draws { effective_sample_size: Some(1.0), ..undiagnosed.draws };
            let message = "Some chains have not yet reached a point with a finite likelihood. Run \
                           them for longer, or narrow the priors to where it is finite.";
            return Ok(Self::new(draws, false, Vec::new())
                .with_warning(WarningKind::NotConverged, message));
        }

        let (space, dim) = (WalkerSpace::of(plan), plan.dim());
        let (mut trace, mut best) =
            (WalkerTrace::new(chains, dim), (Vec::new(), f64::NEG_INFINITY));
        let entries = points.chunks_exact(dim).zip(log_likelihoods).skip(first);
        for step in &entries.chunks(chains) {
            let mut row = WalkerStates::default();
            for (point, &log_likelihood) in step {
                let mut position = point.to_vec();
                space.to_position(&mut position);
                row.push(&position, log_likelihood, super::fitted::log_prior_of(plan, point));
                if log_likelihood > best.1 {
                    best = (position, log_likelihood);
                }
            }
            trace.add_step(&row);
        }
        let diagnostics = ChainDiagnostics::of(&trace, &space);
        let diagnosed = DiagnosedChains { trace: &trace, space: &space, diagnostics, best: &best };
        let outcome = diagnosed.outcome(plan, ShortChainRemedy::RunLonger);
        let outcome = if outcome.converged { outcome.with_enough_samples() } else { outcome };
        Ok(Self { coverage: ModeCoverage::Local, ..outcome })
    }
}
