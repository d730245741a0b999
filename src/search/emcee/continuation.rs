//! Whether an ensemble run goes on, and how: with more steps, fitted moves or a survey of the modes.

use super::diagnosis::Diagnosis;
use super::fitted;
use super::moves::Mixture;
use super::record::Record;
use super::space::Space;
use super::state::{EmceeState, Length, Phase};
use crate::model::Plan;
use crate::samples::Draws;
use crate::search::nested::{Aims, Nested};
use crate::search::{Findings, mcmc};

/// Without `nsteps`: the first check of convergence, the last, and the fewest and most samples wanted.
pub(super) const FIRST_CHECK: usize = 1_000;
const MOST_STEPS: usize = 100_000;
const EFFECTIVE_SAMPLES: [f64; 2] = [2_000.0, 12_000.0];
/// Between those limits, enough to give each standard deviation to 2.5%.
const SAMPLES_PER_KURTOSIS: f64 = 400.0;
/// Moves are fitted if the ensemble's own would need more steps than this. A Gaussian of up to about
/// ten parameters needs fewer.
const SLOW_STEPS: f64 = 3_000.0;
/// The first check and the last with fitted moves, of which a step costs about eight calls.
const FIRST_FITTED_CHECK: usize = 100;
const MOST_FITTED_STEPS: usize = 20_000;
/// Walkers move to a mode that an audit has found, if it holds this much of the posterior.
const DOMINANT_SHARE: f64 = 0.98;

impl EmceeState {
    pub(super) fn check_convergence(&mut self, plan: &Plan) {
        let diagnosis = self.diagnosis(plan);
        // With a margin, since a run that stops as soon as it can stops on a low estimate.
        let share = (diagnosis.maturity() / 1.3)
            .min(diagnosis.effective_sample_size() / self.samples_wanted(&diagnosis));
        let has_strays = diagnosis.kept.len() < self.record.walkers;
        if (share < 1.0 || has_strays && self.may_fit_moves()) && !self.is_hopeless(&diagnosis) {
            let is_slow = has_strays || self.horizon as f64 > share * SLOW_STEPS;
            self.extend(plan, &diagnosis, 1.1 / share, is_slow);
        }
    }

    /// Returns whether it goes on.
    pub(super) fn respond_to(&mut self, plan: &Plan, findings: &Findings) -> bool {
        let has_other_modes = findings.is_inconclusive
            || findings.unconfirmed.is_some()
            || !findings.missed.is_empty();
        if has_other_modes && self.may_survey() {
            let mut nested = Nested::with_aims(survey_aims(plan.dim()), plan, self.rng.seed());
            nested.look_for(&findings.missed);
            (self.phase, self.horizon) = (Phase::Surveying(Box::new(nested)), usize::MAX);
            return true;
        }
        let dominant = findings.missed.first().filter(|mode| mode.share > DOMINANT_SHARE);
        if let Some(mode) = dominant
            .filter(|_| !self.has_start && !self.has_surveyed() && findings.unconfirmed.is_none())
        {
            let moves = Mixture { is_warming_up: true, ..self.ensemble.moves.clone() };
            let (start, seed) = (Some(mode.parameters.clone()), self.rng.seed());
            let moved = Self::new(plan, self.record.walkers, self.length, moves, start, seed);
            *self = Self { has_start: false, ..moved };
            return true;
        }
        let is_shape_alone = findings.misshape.is_some() && findings.missed.is_empty();
        if is_shape_alone && matches!(self.length, Length::UntilConverged { .. }) {
            self.extend(plan, &self.diagnosis(plan), 3.0, true);
        }
        self.record.steps < self.horizon
    }

    /// The walkers are frozen, or fitted moves are so slow that all their steps would not be enough.
    fn is_hopeless(&self, diagnosis: &Diagnosis) -> bool {
        let is_late =
            matches!(self.phase, Phase::Fitted { .. }) && 3 * self.horizon > MOST_FITTED_STEPS;
        diagnosis.is_frozen(&self.record) || (is_late && diagnosis.maturity() < 0.1)
    }

    /// More where a heavy tail or a funnel's mouth makes a standard deviation slow to settle.
    fn samples_wanted(&self, diagnosis: &Diagnosis) -> f64 {
        let kurtosis = diagnosis.greatest_kurtosis(&self.record, &self.space);
        (SAMPLES_PER_KURTOSIS * kurtosis).clamp(EFFECTIVE_SAMPLES[0], EFFECTIVE_SAMPLES[1])
    }

    /// Sets a later check, about `growth` times as far, and fits the moves if that is called for.
    fn extend(&mut self, plan: &Plan, diagnosis: &Diagnosis, growth: f64, is_slow: bool) {
        let (earlier, has_surveyed) = match &self.phase {
            Phase::Fitted { walkers, has_surveyed } => (Some(walkers), *has_surveyed),
            _ => (None, false),
        };
        let most = if earlier.is_some() { MOST_FITTED_STEPS } else { MOST_STEPS };
        self.horizon = ((self.horizon as f64 * growth.clamp(1.3, 3.0)) as usize).min(most);
        if !(self.may_fit_moves() && (is_slow || earlier.is_some()))
            || self.horizon == self.record.steps
        {
            return;
        }
        let (record, geometry) = ((&self.record, &self.space), earlier.map(|old| &old.geometry));
        let Some(walkers) = fitted::walkers(plan, record, &diagnosis.kept, geometry, &mut self.rng)
        else {
            return;
        };
        if earlier.is_none() {
            self.begin_record(plan, &walkers);
        }
        self.phase = Phase::Fitted { walkers: Box::new(walkers), has_surveyed };
    }

    fn begin_record(&mut self, plan: &Plan, walkers: &mcmc::Walkers) {
        self.space.leave(&mut self.ensemble.best.0);
        self.space = Space::plain(plan.dim());
        self.record = Record::new(self.record.walkers, plan.dim());
        self.record.add_step(&fitted::row(plan, walkers));
        self.horizon = FIRST_FITTED_CHECK;
    }

    pub(super) fn after_survey(&mut self, plan: &Plan, draws: &Draws) {
        match fitted::walkers_among(plan, draws, self.record.walkers, &mut self.rng) {
            Some(walkers) => {
                self.begin_record(plan, &walkers);
                self.phase = Phase::Fitted { walkers: Box::new(walkers), has_surveyed: true };
            }
            // It ended on a spike. The earlier chains stand, and the audit will object again.
            None => (self.phase, self.horizon) = (Phase::Sampling, self.record.steps),
        }
    }

    fn may_fit_moves(&self) -> bool {
        matches!(self.length, Length::UntilConverged { may_fit_moves: true })
    }

    pub(super) fn may_survey(&self) -> bool {
        self.may_fit_moves() && !self.has_start && !self.has_surveyed()
    }

    pub(super) fn has_surveyed(&self) -> bool {
        matches!(self.phase, Phase::Fitted { has_surveyed: true, .. })
    }
}

/// Fewer live points where each costs more. The walkers weigh the modes, so it need only find them.
pub(super) fn survey_aims(dim: usize) -> Aims {
    Aims {
        nlive: (6 * dim).max(if dim > 10 { 300 } else { 500 }),
        effective_samples: None,
        batch_size: 32,
    }
}
