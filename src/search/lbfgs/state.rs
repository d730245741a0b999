//! The ask-and-tell state of the `Lbfgs` search, and its result.

use serde::{Deserialize, Serialize};

use super::format1::LbfgsStateV1;
use super::settings::LbfgsSettings;
use super::stages::{LbfgsStage, Stages};
use super::warnings::{has_converged, warnings};
use crate::error::Result;
use crate::samples::Draws;
use crate::search::laplace::Laplace;
use crate::search::optimise::{Batcher, EvaluatedPoint, OptimiserSpace};
use crate::search::{
    Algorithm, Evaluations, Outcome, ParameterSpace, Progress, Request, SavedState, State,
};

impl Algorithm for LbfgsSettings {
    type State = LbfgsState;

    fn name(&self) -> &str {
        "Lbfgs"
    }

    fn start(&self, ParameterSpace { plan }: ParameterSpace, seed: u64) -> Result<LbfgsState> {
        self.check()?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        let space = OptimiserSpace::new(plan);
        let start = start.map(|free| space.position_of(&free));
        Ok(LbfgsState::new(Stages::new(self.clone(), start, space.has_flat_prior(), seed)))
    }

    fn restore(&self, _: ParameterSpace, saved: SavedState) -> Result<LbfgsState> {
        LbfgsState::restore(self.clone(), saved)
    }

    fn uses_gradients(&self) -> bool {
        true
    }

    fn start_point(&self, space: ParameterSpace) -> Option<Vec<f64>> {
        self.start.as_ref()?.resolve(space.plan).ok()
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LbfgsState {
    stages: Stages,
    batcher: Batcher,
    /// The best point so far, as free parameters. It is kept here because `stages` is told nothing
    /// until all the batches of its request are evaluated.
    best: Option<EvaluatedPoint>,
    batches: u64,
}

impl LbfgsState {
    fn new(stages: Stages) -> Self {
        Self { stages, batcher: Batcher::default(), best: None, batches: 0 }
    }

    fn restore(settings: LbfgsSettings, saved: SavedState) -> Result<Self> {
        if saved.format() == 1 {
            let mut old: LbfgsStateV1 = saved.decode()?;
            let stages = Stages::new(settings, old.start(), old.has_flat_prior, old.rng.seed());
            return Ok(Self { best: old.best, batches: old.batches, ..Self::new(stages) });
        }
        let mut state: Self = saved.decode()?;
        state.stages.settings = settings;
        Ok(state)
    }

    fn laplace(&self) -> Option<&Laplace> {
        match &self.stages.stage {
            LbfgsStage::Laplace(laplace) if laplace.is_done() => Some(laplace),
            _ => None,
        }
    }
}

impl State for LbfgsState {
    const FORMAT: u32 = 2;

    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()> {
        self.batcher.ask(&mut self.stages, &OptimiserSpace::new(space.plan), request)
    }

    fn tell(
        &mut self,
        ParameterSpace { plan }: ParameterSpace,
        evaluations: Evaluations,
    ) -> Result<()> {
        let Evaluations { points, log_likelihoods, .. } = evaluations;
        EvaluatedPoint::keep_best(&mut self.best, points, log_likelihoods);
        self.batcher.tell(&mut self.stages, &OptimiserSpace::new(plan), evaluations);
        self.batches += 1;
        Ok(())
    }

    fn progress(&self) -> Progress {
        let ended = self.stages.basins.end_points().len() + usize::from(self.laplace().is_some());
        let fraction = (ended as f64 / (self.stages.planned_starts() as f64 + 1.0)).min(1.0);
        Progress { iterations: self.batches, fraction, log_evidence: None }
    }

    fn outcome(&self, ParameterSpace { plan }: ParameterSpace) -> Result<Outcome> {
        let space = OptimiserSpace::new(plan);
        let mut draws = Draws { is_laplace: true, ..Draws::default() };
        if let Some(laplace) = self.laplace() {
            draws.weights = laplace.weights();
            for (draw, log_likelihood, _) in laplace.allowed() {
                draws.parameters.extend(space.parameters(&draw.position));
                draws.log_likelihoods.push(log_likelihood);
            }
        }
        if let Some(best) = &self.best {
            draws.parameters.extend(&best.position);
            draws.log_likelihoods.push(best.value);
            draws.weights.push(f64::from(draws.weights.is_empty()));
        }
        let warnings =
            self.laplace().map_or_else(Vec::new, |laplace| warnings(&self.stages, laplace, &space));
        let converged = self.laplace().is_some_and(|laplace| has_converged(&self.stages, laplace));
        Ok(Outcome::new(draws, converged, warnings))
    }
}
