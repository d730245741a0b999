//! Turns chains into a result: Emcee's own, or those of a user's search.

use itertools::{Itertools, iproduct};

use super::diagnostics::{ChainDiagnostics, ShortChainRemedy};
use super::ensemble::WalkerStates;
use super::space::WalkerSpace;
use super::trace::WalkerTrace;
use crate::error::Result;
use crate::model::Plan;
use crate::samples::{Chains, Draws, History};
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

    /// The best point seen, with no weight, then the chains after burn-in. They are thinned by a third
    /// of the shortest autocorrelation time.
    fn samples(&self) -> Draws {
        let (&WalkerTrace { walkers, dim, ref entries, .. }, diagnostics) =
            (self.trace, &self.diagnostics);
        let shortest = diagnostics.times.iter().copied().fold(f64::INFINITY, f64::min);
        let rows =
            (diagnostics.burn_in..self.trace.rows()).step_by(((shortest / 3.0) as usize).max(1));
        let kept = iproduct!(rows, &diagnostics.kept).map(|(row, walker)| row * walkers + walker);
        let mut chosen = entries.select(kept, dim);
        let (best, peak) = self.best;
        let adds_best = chosen.log_likelihoods.iter().all(|logl| logl < peak);
        if adds_best {
            chosen.positions.splice(0..0, best.iter().copied());
            chosen.log_likelihoods.insert(0, *peak);
        }
        let mut draws = draws_of(self.space, chosen);
        draws.weights[0] = if adds_best { 0.0 } else { 1.0 };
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
    /// Markov chains on the posterior. Each is a list of its steps: a point and its log likelihood.
    ///
    /// They are judged as those of [`Emcee`](crate::Emcee) are: burn-in, thinning, the effective
    /// sample size and convergence follow from their autocorrelation times. The result has trace
    /// plots. Steps up to a chain's last −∞ are dropped, and so are the first steps of any chain
    /// that is longer than another. With no step left, the result is the best point so far.
    ///
    /// # Errors
    /// If a point has the wrong length, or one of finite likelihood is outside the priors.
    pub fn chains(space: ParameterSpace, chains: &[Vec<(Vec<f64>, f64)>]) -> Result<Self> {
        let usable = |chain: &Vec<(Vec<f64>, f64)>| {
            chain.iter().rev().take_while(|(_, logl)| *logl != f64::NEG_INFINITY).count()
        };
        let length = chains.iter().map(usable).min().unwrap_or(0);
        let step =
            |step: usize| chains.iter().map(move |chain| &chain[chain.len() - length + step]);
        let all = (0..length).flat_map(step).map(|(point, logl)| (&point[..], *logl, 0.0));
        let checked = Self::weighted(space, all)?;
        if length == 0 {
            return Ok(checked);
        }

        let (plan, dim) = (space.plan, space.dim());
        let trace_in = |walker_space: &WalkerSpace| {
            let mut trace = WalkerTrace::new(chains.len(), dim);
            for states in (0..length).map(step) {
                let mut row = WalkerStates::default();
                for (point, logl) in states {
                    let mut position = point.clone();
                    walker_space.to_position(&mut position);
                    row.push(&position, *logl, super::fitted::log_prior_of(plan, point));
                }
                trace.add_step(&row);
            }
            trace
        };
        let (natural, plain) = (WalkerSpace::of(plan), WalkerSpace::identity(dim));
        // The samples are the very points that were given, which a logarithm would round.
        let diagnosed = DiagnosedChains {
            diagnostics: ChainDiagnostics::of(&trace_in(&natural), &natural),
            trace: &trace_in(&plain),
            space: &plain,
            best: (0..length).flat_map(step).max_by(|a, b| a.1.total_cmp(&b.1)).expect("a step"),
        };
        let outcome = diagnosed.outcome(plan, ShortChainRemedy::RunLonger);
        let outcome = if outcome.converged { outcome.with_enough_samples() } else { outcome };
        Ok(Self { coverage: ModeCoverage::Unknown, ..outcome })
    }
}
