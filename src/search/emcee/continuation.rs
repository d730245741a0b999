//! Whether an ensemble run continues, and how: with more steps, fitted moves or a search for modes.

use super::diagnostics::ChainDiagnostics;
use super::fitted;
use super::moves::MoveMixture;
use super::settings::{FIRST_CHECK, RunLength};
use super::space::WalkerSpace;
use super::state::{EmceePhase, EmceeState};
use super::trace::WalkerTrace;
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::samples::Draws;
use crate::search::nested::{DelegatedSettings, NestedState};
use crate::search::{Findings, mcmc};

/// Without `nsteps`: the step of the last convergence check.
const MAX_STEPS: usize = 100_000;
/// The limits on the target effective sample size.
const EFFECTIVE_SAMPLES: [f64; 2] = [2_000.0, 12_000.0];
/// Between those limits, enough samples to give each standard deviation to 2.5%.
const SAMPLES_PER_KURTOSIS: f64 = 400.0;
/// Moves are fitted if the ensemble's own would need more steps than this. A Gaussian of up to
/// about ten parameters needs fewer.
const SLOW_STEPS: f64 = 3_000.0;
/// The first and last convergence checks with fitted moves, whose steps cost about eight calls
/// each.
const FIRST_FITTED_CHECK: usize = 100;
const MAX_FITTED_STEPS: usize = 20_000;
/// Walkers move to a mode that an audit has found, if it holds this much of the posterior.
const DOMINANT_SHARE: f64 = 0.98;

impl EmceeState {
    pub(super) fn check_convergence(&mut self, plan: &Plan) {
        let diagnostics = self.diagnostics(plan);
        // With a margin, since a run that stops as soon as it can stops on a low estimate.
        let share = (diagnostics.length_ratio() / 1.3)
            .min(diagnostics.effective_sample_size() / self.samples_wanted(&diagnostics));
        let has_stranded = diagnostics.kept.len() < self.trace.walkers;
        if (share < 1.0 || has_stranded && self.may_fit_moves())
            && !self.cannot_converge(&diagnostics)
        {
            let is_slow = has_stranded || self.step_limit as f64 > share * SLOW_STEPS;
            self.extend(plan, &diagnostics, 1.1 / share, is_slow);
        }
    }

    /// Acts on an audit's findings. Returns whether the run continues.
    pub(super) fn respond_to(&mut self, plan: &Plan, findings: &Findings) -> bool {
        let has_other_modes = findings.is_inconclusive
            || findings.unconfirmed_best_warning.is_some()
            || !findings.missed.is_empty();
        if has_other_modes && self.may_search_modes() {
            let mut nested =
                NestedState::delegated(mode_search_settings(plan.dim()), plan, self.rng.seed());
            nested.add_known_modes(&findings.missed);
            (self.phase, self.step_limit) =
                (EmceePhase::SearchingModes(Box::new(nested)), usize::MAX);
            return true;
        }
        let dominant = findings.missed.first().filter(|mode| mode.share > DOMINANT_SHARE);
        if let Some(mode) =
            dominant.filter(|_| !self.has_start && findings.unconfirmed_best_warning.is_none())
        {
            let moves = MoveMixture { is_warming_up: true, ..self.ensemble.moves.clone() };
            let (start, seed) = (Some(mode.parameters.clone()), self.rng.seed());
            let moved = Self::new(plan, self.trace.walkers, self.length, moves, start, seed);
            *self = Self { has_start: false, ..moved };
            return true;
        }
        let is_shape_alone = findings.shape_discrepancy.is_some() && findings.missed.is_empty();
        if is_shape_alone && matches!(self.length, RunLength::UntilConverged { .. }) {
            self.extend(plan, &self.diagnostics(plan), 3.0, true);
        }
        self.trace.steps < self.step_limit
    }

    /// Sets the step limit of a run that goes on with another length than it had.
    pub(super) fn adopt_length(&mut self) -> Result<()> {
        let taken = self.trace.steps;
        self.step_limit = match self.length {
            // The chains begin again once the modes are found.
            _ if matches!(self.phase, EmceePhase::SearchingModes(_)) => return Ok(()),
            RunLength::Steps(steps) if steps < taken => {
                return Err(Error::setting(format!(
                    "its walkers have taken {taken} steps, which count towards nsteps({steps}). \
                     Raise that"
                )));
            }
            RunLength::Steps(steps) => steps,
            RunLength::UntilConverged { .. } => FIRST_CHECK.max(taken + taken / 3),
        };
        Ok(())
    }

    /// The walkers are frozen, or fitted moves are so slow that all their steps would not be
    /// enough.
    fn cannot_converge(&self, diagnostics: &ChainDiagnostics) -> bool {
        let is_late = matches!(self.phase, EmceePhase::Fitted { .. })
            && 3 * self.step_limit > MAX_FITTED_STEPS;
        diagnostics.is_frozen(&self.trace) || (is_late && diagnostics.length_ratio() < 0.1)
    }

    /// The target is higher where a heavy tail or a funnel makes a standard deviation converge
    /// slowly.
    fn samples_wanted(&self, diagnostics: &ChainDiagnostics) -> f64 {
        let kurtosis = diagnostics.greatest_kurtosis(&self.trace, &self.space);
        (SAMPLES_PER_KURTOSIS * kurtosis).clamp(EFFECTIVE_SAMPLES[0], EFFECTIVE_SAMPLES[1])
    }

    /// Schedules the next check at about `growth` times the steps, and fits the moves if needed.
    fn extend(&mut self, plan: &Plan, diagnostics: &ChainDiagnostics, growth: f64, is_slow: bool) {
        let (earlier, has_searched_modes) = match &self.phase {
            EmceePhase::Fitted { walkers, has_searched_modes } => {
                (Some(walkers), *has_searched_modes)
            }
            _ => (None, false),
        };
        let most = if earlier.is_some() { MAX_FITTED_STEPS } else { MAX_STEPS };
        let wanted = (self.step_limit as f64 * growth.clamp(1.3, 3.0)) as usize;
        // A run that began with `nsteps` may be past the most already.
        self.step_limit = wanted.min(most).max(self.trace.steps);
        if !(self.may_fit_moves() && (is_slow || earlier.is_some()))
            || self.step_limit == self.trace.steps
        {
            return;
        }
        let (trace, geometry) = ((&self.trace, &self.space), earlier.map(|old| &old.geometry));
        let Some(walkers) =
            fitted::walkers(plan, trace, &diagnostics.kept, geometry, &mut self.rng)
        else {
            return;
        };
        if earlier.is_none() {
            self.restart_trace(plan, &walkers);
        }
        self.phase = EmceePhase::Fitted { walkers: Box::new(walkers), has_searched_modes };
    }

    fn restart_trace(&mut self, plan: &Plan, walkers: &mcmc::PosteriorChains) {
        self.space.to_parameters(&mut self.ensemble.best.0);
        self.space = WalkerSpace::identity(plan.dim());
        self.trace = WalkerTrace::new(self.trace.walkers, plan.dim());
        self.trace.add_step(&fitted::row(plan, walkers));
        self.step_limit = match self.length {
            RunLength::Steps(steps) => steps,
            RunLength::UntilConverged { .. } => FIRST_FITTED_CHECK,
        };
    }

    pub(super) fn after_mode_search(&mut self, plan: &Plan, draws: &Draws) {
        match fitted::walkers_from_draws(plan, draws, self.trace.walkers, &mut self.rng) {
            Some(walkers) => {
                self.restart_trace(plan, &walkers);
                self.phase =
                    EmceePhase::Fitted { walkers: Box::new(walkers), has_searched_modes: true };
            }
            // The nested run ended on a spike. The earlier chains are kept, and the audit will fail
            // again.
            None => (self.phase, self.step_limit) = (EmceePhase::Sampling, self.trace.steps),
        }
    }

    fn may_fit_moves(&self) -> bool {
        matches!(self.length, RunLength::UntilConverged { may_fit_moves: true })
    }

    pub(super) fn may_search_modes(&self) -> bool {
        self.may_fit_moves() && !self.has_start && !self.has_searched_modes()
    }

    pub(super) fn has_searched_modes(&self) -> bool {
        matches!(self.phase, EmceePhase::Fitted { has_searched_modes: true, .. })
    }
}

/// As many live points as `DynestyStatic` has. With 300, it lost curved modes that 500 keep.
pub(super) fn mode_search_settings(dim: usize) -> DelegatedSettings {
    DelegatedSettings { nlive: (6 * dim).max(500), effective_samples: None, batch_size: 32 }
}
