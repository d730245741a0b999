//! An ensemble run under way: scatter, temper, then sample.

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::diagnosis::{Diagnosis, TUNING_STEPS};
use super::ensemble::{Ensemble, Walkers};
use super::fitted;
use super::moves::Mixture;
use super::record::Record;
use super::space::Space;
use super::warm_up::{Scatter, Stay, cool, population};
use crate::error::Result;
use crate::model::Plan;
use crate::order::sort_by_number;
use crate::random::Rng;
use crate::samples::{Chains, Draws, History};
use crate::search::nested::{Aims, Nested};
use crate::search::{Effort, Findings, Outcome, Progress, Saved, State, decode, encode, mcmc};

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
/// The history for trace plots keeps at most this many steps.
const TRACE_ROWS: usize = 500;

#[derive(Clone, Copy)]
pub(super) enum Length {
    Steps(usize),
    UntilConverged { may_fit_moves: bool },
}

impl Default for Length {
    fn default() -> Self {
        Self::Steps(0)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Sampler {
    space: Space,
    rng: Rng,
    #[serde(skip)]
    length: Length,
    #[serde(skip)]
    has_start: bool,
    /// The number of steps at which to stop or to check convergence.
    horizon: usize,
    phase: Phase,
    ensemble: Ensemble,
    record: Record,
}

#[derive(Serialize, Deserialize)]
enum Phase {
    Scattering(Box<Scatter>),
    Tempering(Stay),
    Sampling,
    /// The record holds free parameters, and the ensemble nothing but the best point.
    Fitted {
        walkers: Box<mcmc::Walkers>,
        /// They began from a nested run, and so in every mode.
        has_surveyed: bool,
    },
    /// There may be other modes, so a nested run looks for them all.
    Surveying(Box<Nested>),
}

/// Format 1 lacks the last two phases, and is otherwise the same.
impl Saved for Sampler {
    const FORMAT: u32 = 2;
}

impl Sampler {
    pub fn new(
        plan: &Plan,
        walkers: usize,
        length: Length,
        moves: Mixture,
        start: Option<Vec<f64>>,
        seed: u64,
    ) -> Self {
        Self {
            space: Space::of(plan),
            rng: Rng::new(seed),
            length,
            has_start: start.is_some(),
            horizon: if let Length::Steps(steps) = length { steps } else { FIRST_CHECK },
            phase: Phase::Scattering(Box::new(Scatter::new(plan, walkers, start))),
            ensemble: Ensemble::new(Walkers::default(), 0.0, moves),
            record: Record::new(walkers, plan.dim()),
        }
    }

    pub fn restore(
        length: Length,
        has_start: bool,
        mixture: Mixture,
        saved: &[u8],
    ) -> Result<Self> {
        let mut sampler = Self { length, has_start, ..decode(saved)? };
        sampler.ensemble.moves.moves = mixture.moves;
        if let Phase::Surveying(nested) = &mut sampler.phase {
            nested.aim_again(survey_aims(sampler.space.dim));
        }
        Ok(sampler)
    }

    fn regroup(&mut self, walkers: Walkers, beta: f64, phase: Phase) {
        self.ensemble = Ensemble::new(walkers, beta, self.ensemble.moves.clone());
        self.ensemble.moves.is_warming_up = !matches!(phase, Phase::Sampling);
        self.phase = phase;
    }

    fn cool_down(&mut self, walkers: &Walkers) {
        let dim = self.space.dim;
        let count = population(self.record.walkers, dim);
        let (walkers, beta) = cool(walkers, self.ensemble.beta, count, dim, &mut self.rng);
        let stay = Stay::new(&walkers);
        self.regroup(walkers, beta, Phase::Tempering(stay));
    }

    fn after_stay(&mut self) {
        let walkers = std::mem::take(&mut self.ensemble.walkers);
        if self.ensemble.beta < 1.0 {
            return self.cool_down(&walkers);
        }
        // Copies would leave the ensemble short of a dimension, so points that moved come first.
        let mut order = (0..walkers.len()).collect_vec();
        self.rng.shuffle(&mut order);
        sort_by_number(&mut order, |&walker| f64::from(self.ensemble.accepted[walker] == 0));
        order.truncate(self.record.walkers);
        self.regroup(walkers.select(order, self.space.dim), 1.0, Phase::Sampling);
    }

    fn after_sampling_step(&mut self, plan: &Plan) {
        match &self.phase {
            Phase::Fitted { walkers, .. } => self.record.add_step(&fitted::row(plan, walkers)),
            _ => self.record.add_step(&self.ensemble.walkers),
        }
        if self.record.steps < TUNING_STEPS {
            self.ensemble.moves.slice_scale.tune();
        }
        if matches!(self.length, Length::UntilConverged { .. }) && self.record.steps == self.horizon
        {
            let diagnosis = self.diagnosis(plan);
            // With a margin, since a run that stops as soon as it can stops on a low estimate.
            let share = (diagnosis.maturity() / 1.3)
                .min(diagnosis.effective_sample_size() / self.samples_wanted(&diagnosis));
            let has_strays = diagnosis.kept.len() < self.record.walkers;
            if (share < 1.0 || has_strays && self.may_fit_moves()) && !self.is_hopeless(&diagnosis)
            {
                let is_slow = has_strays || self.horizon as f64 > share * SLOW_STEPS;
                self.extend(plan, &diagnosis, 1.1 / share, is_slow);
            }
        }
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
        (SAMPLES_PER_KURTOSIS * kurtosis).max(EFFECTIVE_SAMPLES[0]).min(EFFECTIVE_SAMPLES[1])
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

    fn after_survey(&mut self, plan: &Plan, draws: &Draws) {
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

    fn may_survey(&self) -> bool {
        self.may_fit_moves() && !self.has_start && !self.has_surveyed()
    }

    fn has_surveyed(&self) -> bool {
        matches!(self.phase, Phase::Fitted { has_surveyed: true, .. })
    }

    fn diagnosis(&self, plan: &Plan) -> Diagnosis {
        match &self.phase {
            Phase::Fitted { walkers, .. } => {
                Diagnosis::of(&fitted::in_own_coordinates(plan, &self.record, walkers), &self.space)
            }
            _ => Diagnosis::of(&self.record, &self.space),
        }
    }

    fn draws_of(&self, walkers: Walkers) -> Draws {
        let Walkers { mut positions, log_likelihoods, .. } = walkers;
        positions.chunks_exact_mut(self.space.dim).for_each(|point| self.space.leave(point));
        let weights = vec![1.0; log_likelihoods.len()];
        Draws { parameters: positions, log_likelihoods, weights, ..Draws::default() }
    }

    /// The best point seen, with no weight, then the thinned chains after burn-in.
    fn samples(&self, diagnosis: &Diagnosis) -> Draws {
        let Record { walkers, dim, ref entries, .. } = self.record;
        let shortest = diagnosis.times.iter().copied().fold(f64::INFINITY, f64::min);
        let rows =
            (diagnosis.burn_in..self.record.rows()).step_by(((shortest / 3.0) as usize).max(1));
        let kept = iproduct!(rows, &diagnosis.kept).map(|(row, walker)| row * walkers + walker);
        let mut chosen = entries.select(kept, dim);
        let (best, peak) = &self.ensemble.best;
        let has_best = chosen.log_likelihoods.iter().all(|level| level < peak);
        if has_best {
            chosen.positions.splice(0..0, best.iter().copied());
            chosen.log_likelihoods.insert(0, *peak);
        }
        let mut draws = self.draws_of(chosen);
        draws.weights[0] = if has_best { 0.0 } else { 1.0 };
        draws
    }

    fn history(&self, diagnosis: &Diagnosis) -> History {
        let Record { walkers, stride, ref entries, dim, .. } = self.record;
        let skip = self.record.rows().div_ceil(TRACE_ROWS);
        let rows = entries.positions.chunks_exact(walkers * dim).step_by(skip);
        let mut positions = rows.collect_vec().concat();
        positions.chunks_exact_mut(dim).for_each(|point| self.space.leave(point));
        History::Chains(Chains {
            walkers,
            stride: stride * skip,
            positions,
            burn_in: diagnosis.burn_in * stride,
            autocorrelation_times: diagnosis
                .times
                .iter()
                .map(|time| time * stride as f64)
                .collect(),
        })
    }
}

fn survey_aims(dim: usize) -> Aims {
    Aims {
        nlive: (6 * dim).max(if dim > 10 { 300 } else { 500 }),
        effective_samples: None,
        batch_size: 32,
    }
}

impl State for Sampler {
    fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) -> Result<()> {
        while self.record.steps < self.horizon {
            match &mut self.phase {
                Phase::Scattering(scatter) => {
                    scatter.ask(plan, &self.space, &mut self.rng, points)?
                }
                Phase::Fitted { walkers, .. } => {
                    walkers.ask(plan, &mut self.rng, points);
                }
                Phase::Surveying(nested) => {
                    nested.ask(plan, points)?;
                    if points.is_empty() {
                        let draws = nested.outcome(plan).draws;
                        self.after_survey(plan, &draws);
                        continue;
                    }
                }
                _ => self.ensemble.ask(plan, &self.space, &mut self.rng, points),
            }
            if !points.is_empty() {
                break;
            }
            self.tell(plan, &[], &[]);
        }
        Ok(())
    }

    fn tell(&mut self, plan: &Plan, points: &[f64], log_likelihoods: &[f64]) {
        let is_complete = match &mut self.phase {
            Phase::Scattering(scatter) => scatter.tell(plan.dim(), log_likelihoods),
            Phase::Fitted { walkers, .. } => {
                walkers.tell(plan, &mut self.rng, log_likelihoods);
                for (point, &level) in points.chunks_exact(plan.dim()).zip(log_likelihoods) {
                    if level > self.ensemble.best.1 {
                        self.ensemble.best = (point.to_vec(), level);
                    }
                }
                points.is_empty()
            }
            Phase::Surveying(nested) => return nested.tell(plan, points, log_likelihoods),
            _ => self.ensemble.tell(plan.dim(), log_likelihoods),
        };
        match &mut self.phase {
            _ if !is_complete => {}
            Phase::Scattering(scatter) => {
                let found = std::mem::take(&mut scatter.found);
                if scatter.has_start() {
                    self.regroup(found, 1.0, Phase::Sampling);
                } else {
                    self.cool_down(&found);
                }
            }
            Phase::Tempering(stay) => {
                self.ensemble.moves.slice_scale.tune();
                if stay.is_over(&self.ensemble, plan.dim()) {
                    self.after_stay();
                }
            }
            _ => self.after_sampling_step(plan),
        }
    }

    fn progress(&self) -> Progress {
        if let Phase::Surveying(nested) = &self.phase {
            return Progress { log_evidence: None, ..nested.progress() };
        }
        let fraction = self.record.steps as f64 / self.horizon as f64;
        Progress { iterations: self.record.steps as u64, fraction, log_evidence: None }
    }

    fn outcome(&self, plan: &Plan) -> Outcome {
        if self.record.steps == 0 {
            let walkers = match &self.phase {
                Phase::Scattering(scatter) => &scatter.found,
                _ => &self.ensemble.walkers,
            };
            let draws =
                Draws { effective_sample_size: Some(1.0), ..self.draws_of(walkers.clone()) };
            return Outcome { draws, converged: false, stalled: false, warnings: Vec::new() };
        }
        let diagnosis = self.diagnosis(plan);
        let draws = Draws {
            effective_sample_size: Some(diagnosis.effective_sample_size()),
            history: Some(self.history(&diagnosis)),
            ..self.samples(&diagnosis)
        };
        let converged = diagnosis.maturity() >= 1.0 && diagnosis.kept.len() == self.record.walkers;
        let warnings = diagnosis.warnings(
            &self.record,
            &self.space,
            plan.free_paths(),
            matches!(self.length, Length::UntilConverged { .. }),
        );
        Outcome { draws, converged, stalled: false, warnings }
    }

    fn effort_for_modes(&self, calls: u64) -> Effort {
        match (self.has_surveyed(), self.may_survey()) {
            (true, _) => Effort::Calls(calls),
            (_, true) => Effort::OneRound,
            _ => Effort::UntilConfirmed,
        }
    }

    fn work_on(&mut self, plan: &Plan, findings: &Findings) -> bool {
        let has_other_modes = findings.is_inconclusive
            || findings.unconfirmed.is_some()
            || !findings.missed.is_empty();
        if has_other_modes && self.may_survey() {
            let nested = Nested::with_aims(survey_aims(plan.dim()), plan, self.rng.seed());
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

    fn remedy(&self) -> String {
        match self.has_surveyed() {
            true => "Fit with DynestyStatic and nlive(2000)".into(),
            false => "Fit with DynestyStatic".into(),
        }
    }

    fn save(&self) -> Result<Vec<u8>> {
        encode(self)
    }
}
