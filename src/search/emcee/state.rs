//! An ensemble run under way: scatter, temper, then sample.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::continuation::{FIRST_CHECK, survey_aims};
use super::diagnosis::{Diagnosis, ShortChainRemedy, TUNING_STEPS};
use super::ensemble::{Ensemble, Walkers};
use super::fitted;
use super::moves::Mixture;
use super::outcome::{DiagnosedChains, draws_of};
use super::record::Record;
use super::space::Space;
use super::warm_up::{Scatter, Stay, cool, population};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::nested::Nested;
use crate::search::{
    Evaluations, Findings, ModeCoverage, Outcome, ParameterSpace, Progress, Request, SavedState,
    State, mcmc,
};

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
pub(crate) struct EmceeState {
    pub(super) space: Space,
    pub(super) rng: Rng,
    #[serde(skip)]
    pub(super) length: Length,
    #[serde(skip)]
    pub(super) has_start: bool,
    /// The number of steps at which to stop or to check convergence.
    pub(super) horizon: usize,
    pub(super) phase: Phase,
    pub(super) ensemble: Ensemble,
    pub(super) record: Record,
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

impl EmceeState {
    pub(super) fn new(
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

    pub(super) fn restore(
        length: Length,
        has_start: bool,
        mixture: Mixture,
        saved: SavedState,
    ) -> Result<Self> {
        let mut sampler = Self { length, has_start, ..saved.decode()? };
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

    pub(super) fn diagnosis(&self, plan: &Plan) -> Diagnosis {
        match &self.phase {
            Phase::Fitted { walkers, .. } => {
                Diagnosis::of(&fitted::in_own_coordinates(plan, &self.record, walkers), &self.space)
            }
            _ => Diagnosis::of(&self.record, &self.space),
        }
    }
}

impl State for EmceeState {
    /// Format 1 lacks the last two phases, and is otherwise the same.
    const FORMAT: u32 = 2;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        let plan = space.plan;
        while self.record.steps < self.horizon {
            let points = &mut request.points;
            match &mut self.phase {
                Phase::Scattering(scatter) => {
                    scatter.ask(plan, &self.space, &mut self.rng, points)?
                }
                Phase::Fitted { walkers, .. } => {
                    walkers.ask(plan, &mut self.rng, points);
                }
                Phase::Surveying(nested) => {
                    nested.ask(space, request)?;
                    if request.points.is_empty() {
                        let draws = nested.outcome(space)?.draws;
                        self.after_survey(plan, &draws);
                        continue;
                    }
                }
                _ => self.ensemble.ask(plan, &self.space, &mut self.rng, points),
            }
            if !request.points.is_empty() {
                break;
            }
            self.tell(space, Evaluations::NONE);
        }
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) {
        let (plan, Evaluations { points, log_likelihoods, .. }) = (space.plan, evaluations);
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
            Phase::Surveying(nested) => return nested.tell(space, evaluations),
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

    fn outcome(&self, ParameterSpace { plan }: ParameterSpace) -> Result<Outcome> {
        if self.record.steps == 0 {
            let walkers = match &self.phase {
                Phase::Scattering(scatter) => &scatter.found,
                _ => &self.ensemble.walkers,
            };
            let draws = Draws {
                effective_sample_size: Some(1.0),
                ..draws_of(&self.space, walkers.clone())
            };
            return Ok(Outcome::new(draws, false, Vec::new()));
        }
        let Self { record, space, ensemble, .. } = self;
        let diagnosis = self.diagnosis(plan);
        let chains = DiagnosedChains { record, space, diagnosis, best: &ensemble.best };
        let mut outcome = chains.outcome(
            plan,
            match self.length {
                Length::Steps(_) => ShortChainRemedy::LeaveOutSteps,
                Length::UntilConverged { .. } => ShortChainRemedy::AnotherSearch,
            },
        );
        if self.has_surveyed() {
            outcome.remedy += " and nlive(2000)";
        } else {
            outcome.coverage =
                if self.may_survey() { ModeCoverage::LocalForNow } else { ModeCoverage::Local };
        }
        Ok(outcome)
    }

    fn try_again(&mut self, space: ParameterSpace, findings: &Findings) -> bool {
        self.respond_to(space.plan, findings)
    }
}
