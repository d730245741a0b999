//! The ask-and-tell loop of an ensemble run: draw initial points, temper them, then sample.

use itertools::Itertools;
use serde_json::Value;

use super::continuation::mode_search_settings;
use super::diagnostics::{MIN_AUTOCORRELATION_TIMES, ShortChainRemedy, TUNING_STEPS};
use super::ensemble::{Ensemble, WalkerStates};
use super::fitted;
use super::moves::MoveMixture;
use super::outcome::{DiagnosedChains, draws_of};
use super::settings::{EmceeSettings, FIRST_CHECK, RunLength, default_walkers};
use super::state::{EmceePhase, EmceeState};
use super::warm_up::{TemperingStage, population_size};
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::samples::Draws;
use crate::search::tempering::TemperatureStep;
use crate::search::{
    Algorithm, Evaluations, Findings, ModeCoverage, Outcome, ParameterSpace, Progress, Request,
    SavedState, State,
};

impl Algorithm for EmceeSettings {
    type State = EmceeState;

    fn name(&self) -> &str {
        "Emcee"
    }

    fn start_warning(&self, ParameterSpace { plan }: ParameterSpace) -> Option<String> {
        // No ensemble move decorrelates on a Gaussian in fewer steps than it has parameters.
        let fewest = MIN_AUTOCORRELATION_TIMES as usize * plan.dim();
        let steps = self.nsteps.filter(|steps| *steps < fewest)?;
        Some(format!(
            "{steps} steps are too few for {} free parameters. Leave nsteps out.",
            plan.dim()
        ))
    }

    fn fewest_calls(&self, ParameterSpace { plan }: ParameterSpace) -> u64 {
        // Many steps may leave the prior, and those cost no call.
        let steps = self.nsteps.unwrap_or(FIRST_CHECK) as u64;
        steps.saturating_mul(self.nwalkers.unwrap_or(default_walkers(plan.dim())) as u64) / 4
    }

    fn start(&self, ParameterSpace { plan }: ParameterSpace, seed: u64) -> Result<EmceeState> {
        let dim = plan.dim();
        let (fewest, usual) = ((2 * dim).max(4), default_walkers(dim));
        let walkers = self.nwalkers.unwrap_or(usual);
        if !(fewest..=1_000_000).contains(&walkers) {
            return Err(Error::setting(format!(
                "nwalkers is {walkers}, but {dim} free parameters need from {fewest} to 1,000,000 \
                 walkers; {usual} is a sound choice"
            )));
        }
        if self.nsteps == Some(0) {
            let remedy = "give at least 1, or leave it out to run until converged";
            return Err(Error::setting(format!("nsteps is 0; {remedy}")));
        }
        let moves = MoveMixture::new(&self.moves)?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        Ok(EmceeState::new(plan, walkers, self.length(), moves, start, seed))
    }

    fn start_point(&self, space: ParameterSpace) -> Option<Vec<f64>> {
        self.start.as_ref()?.resolve(space.plan).ok()
    }

    fn restore(&self, _: ParameterSpace, saved: SavedState) -> Result<EmceeState> {
        EmceeState::restore(
            self.length(),
            self.start.is_some(),
            MoveMixture::new(&self.moves)?,
            saved,
        )
    }

    fn extendable_settings(&self) -> &'static [&'static str] {
        &["nsteps"]
    }

    fn extend(&self, _: ParameterSpace, _: &Value, state: &mut EmceeState) -> Result<()> {
        state.adopt_length()
    }
}

impl EmceeState {
    fn restore(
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
        let step =
            TemperatureStep::new(&walkers.log_likelihoods, self.ensemble.beta, count as f64 / 2.0);
        let (walkers, beta) = (walkers.select(step.resample(count, &mut self.rng), dim), step.beta);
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
            self.tell(space, Evaluations::NONE)?;
        }
        Ok(())
    }

    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) -> Result<()> {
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
        Ok(())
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
