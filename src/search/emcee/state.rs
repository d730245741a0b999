//! The state of an ensemble run, which draws initial points, tempers them, and then samples.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::continuation::{FIRST_CHECK, mode_search_settings};
use super::diagnostics::{ChainDiagnostics, ShortChainRemedy, TUNING_STEPS};
use super::ensemble::{Ensemble, WalkerStates};
use super::fitted;
use super::moves::MoveMixture;
use super::outcome::{DiagnosedChains, draws_of};
use super::space::WalkerSpace;
use super::trace::WalkerTrace;
use super::warm_up::{InitialDraws, TemperingStage, next_temperature, population_size};
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::nested::NestedState;
use crate::search::{
    Evaluations, Findings, ModeCoverage, Outcome, ParameterSpace, Progress, Request, SavedState,
    State, mcmc,
};

#[derive(Clone, Copy)]
pub(super) enum RunLength {
    Steps(usize),
    UntilConverged { may_fit_moves: bool },
}

impl Default for RunLength {
    fn default() -> Self {
        Self::Steps(0)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct EmceeState {
    pub(super) space: WalkerSpace,
    pub(super) rng: Rng,
    #[serde(skip)]
    pub(super) length: RunLength,
    #[serde(skip)]
    pub(super) has_start: bool,
    /// The number of steps at which to stop or to check convergence.
    pub(super) step_limit: usize,
    pub(super) phase: EmceePhase,
    pub(super) ensemble: Ensemble,
    pub(super) trace: WalkerTrace,
}

#[derive(Serialize, Deserialize)]
pub(super) enum EmceePhase {
    Initialising(Box<InitialDraws>),
    Tempering(TemperingStage),
    Sampling,
    /// The trace holds free parameters, and the ensemble is used only for its best point.
    Fitted {
        walkers: Box<mcmc::Walkers>,
        /// The walkers started from a nested run, and so in every mode.
        has_searched_modes: bool,
    },
    /// There may be other modes, so a nested run looks for them all.
    SearchingModes(Box<NestedState>),
}

impl EmceeState {
    pub(super) fn new(
        plan: &Plan,
        walkers: usize,
        length: RunLength,
        moves: MoveMixture,
        start: Option<Vec<f64>>,
        seed: u64,
    ) -> Self {
        Self {
            space: WalkerSpace::of(plan),
            rng: Rng::new(seed),
            length,
            has_start: start.is_some(),
            step_limit: if let RunLength::Steps(steps) = length { steps } else { FIRST_CHECK },
            phase: EmceePhase::Initialising(Box::new(InitialDraws::new(plan, walkers, start))),
            ensemble: Ensemble::new(WalkerStates::default(), 0.0, moves),
            trace: WalkerTrace::new(walkers, plan.dim()),
        }
    }

    pub(super) fn restore(
        length: RunLength,
        has_start: bool,
        mixture: MoveMixture,
        saved: SavedState,
    ) -> Result<Self> {
        let mut sampler = Self { length, has_start, ..saved.decode()? };
        sampler.ensemble.moves.moves = mixture.moves;
        if let EmceePhase::SearchingModes(nested) = &mut sampler.phase {
            nested.restore_settings(mode_search_settings(sampler.space.dim));
        }
        Ok(sampler)
    }

    fn replace_ensemble(&mut self, walkers: WalkerStates, beta: f64, phase: EmceePhase) {
        self.ensemble = Ensemble::new(walkers, beta, self.ensemble.moves.clone());
        self.ensemble.moves.is_warming_up = !matches!(phase, EmceePhase::Sampling);
        self.phase = phase;
    }

    fn begin_stage(&mut self, walkers: &WalkerStates) {
        let dim = self.space.dim;
        let count = population_size(self.trace.walkers, dim);
        let (walkers, beta) =
            next_temperature(walkers, self.ensemble.beta, count, dim, &mut self.rng);
        let stage = TemperingStage::new(&walkers);
        self.replace_ensemble(walkers, beta, EmceePhase::Tempering(stage));
    }

    fn after_stage(&mut self) {
        let walkers = std::mem::take(&mut self.ensemble.walkers);
        if self.ensemble.beta < 1.0 {
            return self.begin_stage(&walkers);
        }
        // Duplicates would keep the ensemble from spanning the space, so prefer points that moved.
        let mut order = (0..walkers.len()).collect_vec();
        self.rng.shuffle(&mut order);
        sort_by_number(&mut order, |&walker| f64::from(self.ensemble.accepted[walker] == 0));
        order.truncate(self.trace.walkers);
        self.replace_ensemble(walkers.select(order, self.space.dim), 1.0, EmceePhase::Sampling);
    }

    fn after_sampling_step(&mut self, plan: &Plan) {
        match &self.phase {
            EmceePhase::Fitted { walkers, .. } => self.trace.add_step(&fitted::row(plan, walkers)),
            _ => self.trace.add_step(&self.ensemble.walkers),
        }
        if self.trace.steps < TUNING_STEPS {
            self.ensemble.moves.slice_scale.tune();
        }
        if matches!(self.length, RunLength::UntilConverged { .. })
            && self.trace.steps == self.step_limit
        {
            self.check_convergence(plan);
        }
    }

    pub(super) fn diagnostics(&self, plan: &Plan) -> ChainDiagnostics {
        match &self.phase {
            EmceePhase::Fitted { walkers, .. } => ChainDiagnostics::of(
                &fitted::in_own_coordinates(plan, &self.trace, walkers),
                &self.space,
            ),
            _ => ChainDiagnostics::of(&self.trace, &self.space),
        }
    }
}

impl State for EmceeState {
    /// Format 1 lacks the last two phases, and is otherwise the same.
    const FORMAT: u32 = 2;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        let plan = space.plan;
        while self.trace.steps < self.step_limit {
            let points = &mut request.points;
            match &mut self.phase {
                EmceePhase::Initialising(initial) => {
                    initial.ask(plan, &self.space, &mut self.rng, points)?
                }
                EmceePhase::Fitted { walkers, .. } => {
                    walkers.ask(plan, &mut self.rng, points);
                }
                EmceePhase::SearchingModes(nested) => {
                    nested.ask(space, request)?;
                    if request.points.is_empty() {
                        let draws = nested.outcome(space)?.draws;
                        self.after_mode_search(plan, &draws);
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
            EmceePhase::Initialising(initial) => initial.tell(plan.dim(), log_likelihoods),
            EmceePhase::Fitted { walkers, .. } => {
                walkers.tell(plan, &mut self.rng, log_likelihoods);
                for (point, &logl) in points.chunks_exact(plan.dim()).zip(log_likelihoods) {
                    if logl > self.ensemble.best.1 {
                        self.ensemble.best = (point.to_vec(), logl);
                    }
                }
                points.is_empty()
            }
            EmceePhase::SearchingModes(nested) => return nested.tell(space, evaluations),
            _ => self.ensemble.tell(plan.dim(), log_likelihoods),
        };
        match &mut self.phase {
            _ if !is_complete => {}
            EmceePhase::Initialising(initial) => {
                let found = std::mem::take(&mut initial.found);
                if initial.has_start() {
                    self.replace_ensemble(found, 1.0, EmceePhase::Sampling);
                } else {
                    self.begin_stage(&found);
                }
            }
            EmceePhase::Tempering(stage) => {
                self.ensemble.moves.slice_scale.tune();
                if stage.is_over(&self.ensemble, plan.dim()) {
                    self.after_stage();
                }
            }
            _ => self.after_sampling_step(plan),
        }
    }

    fn progress(&self) -> Progress {
        if let EmceePhase::SearchingModes(nested) = &self.phase {
            return Progress { log_evidence: None, ..nested.progress() };
        }
        let fraction = self.trace.steps as f64 / self.step_limit as f64;
        Progress { iterations: self.trace.steps as u64, fraction, log_evidence: None }
    }

    fn outcome(&self, ParameterSpace { plan }: ParameterSpace) -> Result<Outcome> {
        if self.trace.steps == 0 {
            let walkers = match &self.phase {
                EmceePhase::Initialising(initial) => &initial.found,
                _ => &self.ensemble.walkers,
            };
            let draws = Draws {
                effective_sample_size: Some(1.0),
                ..draws_of(&self.space, walkers.clone())
            };
            return Ok(Outcome::new(draws, false, Vec::new()));
        }
        let Self { trace, space, ensemble, .. } = self;
        let diagnostics = self.diagnostics(plan);
        let chains = DiagnosedChains { trace, space, diagnostics, best: &ensemble.best };
        let mut outcome = chains.outcome(
            plan,
            match self.length {
                RunLength::Steps(_) => ShortChainRemedy::LeaveOutSteps,
                RunLength::UntilConverged { .. } => ShortChainRemedy::AnotherSearch,
            },
        );
        if self.has_searched_modes() {
            outcome.remedy += " and nlive(2000)";
        } else {
            outcome.coverage = if self.may_search_modes() {
                ModeCoverage::LocalForNow
            } else {
                ModeCoverage::Local
            };
        }
        Ok(outcome)
    }

    fn try_again(&mut self, space: ParameterSpace, findings: &Findings) -> bool {
        self.respond_to(space.plan, findings)
    }
}
