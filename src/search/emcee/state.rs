//! An ensemble run under way: scatter, temper, then sample.

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use super::continuation::{FIRST_CHECK, survey_aims};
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
use crate::search::nested::Nested;
use crate::search::{Effort, Findings, Outcome, Progress, Saved, State, decode, encode, mcmc};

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
    pub space: Space,
    pub rng: Rng,
    #[serde(skip)]
    pub length: Length,
    #[serde(skip)]
    pub has_start: bool,
    /// The number of steps at which to stop or to check convergence.
    pub horizon: usize,
    pub phase: Phase,
    pub ensemble: Ensemble,
    pub record: Record,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Phase {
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
            self.check_convergence(plan);
        }
    }

    pub fn diagnosis(&self, plan: &Plan) -> Diagnosis {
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
        self.respond_to(plan, findings)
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
