//! An optimisation as the driver sees it: its points and its draws.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::format1::Format1;
use super::laplace::Laplace;
use super::relay::Relay;
use super::space::{Space, Spot};
use super::stages::{Stage, Stages};
use super::warnings::{has_converged, warnings};
use crate::error::Result;
use crate::model::Plan;
use crate::samples::Draws;
use crate::search::{Outcome, Progress, Saved, State, decode, encode};

#[derive(Serialize, Deserialize)]
pub(super) struct Optimiser {
    stages: Stages,
    relay: Relay,
    /// The best point told, as free parameters, which the stages hear of only with its whole batch.
    best: Option<Spot>,
    batches: u64,
}

impl Saved for Optimiser {
    const FORMAT: u32 = 2;

    fn read(format: u32, fields: &[u8]) -> postcard::Result<(Self, &[u8])> {
        if format != 1 {
            return postcard::take_from_bytes(fields);
        }
        let (mut old, rest): (Format1, _) = postcard::take_from_bytes(fields)?;
        let stages =
            Stages::new(Settings::default(), old.start(), old.has_flat_prior, old.rng.seed());
        Ok((Self { best: old.best, batches: old.batches, ..Self::new(stages) }, rest))
    }
}

impl Optimiser {
    pub fn new(stages: Stages) -> Self {
        Self { stages, relay: Relay::default(), best: None, batches: 0 }
    }

    pub fn restore(settings: Settings, saved: &[u8]) -> Result<Self> {
        let mut optimiser: Self = decode(saved)?;
        optimiser.stages.settings = settings;
        Ok(optimiser)
    }

    fn laplace(&self) -> Option<&Laplace> {
        match &self.stages.stage {
            Stage::Surveying(laplace) if laplace.is_done() => Some(laplace),
            _ => None,
        }
    }
}

impl State for Optimiser {
    fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) -> Result<()> {
        self.relay.ask(&mut self.stages, &Space::new(plan), points)
    }

    fn tell(&mut self, plan: &Plan, points: &[f64], log_likelihoods: &[f64]) {
        Spot::keep_highest(&mut self.best, points, log_likelihoods);
        self.relay.tell(&mut self.stages, &Space::new(plan), log_likelihoods);
        self.batches += 1;
    }

    fn progress(&self) -> Progress {
        let ended = self.stages.basins.ends().len() + usize::from(self.laplace().is_some());
        let fraction = (ended as f64 / (self.stages.planned_starts() as f64 + 1.0)).min(1.0);
        Progress { iterations: self.batches, fraction, log_evidence: None }
    }

    fn outcome(&self, plan: &Plan) -> Outcome {
        let space = Space::new(plan);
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
            draws.log_likelihoods.push(best.height);
            draws.weights.push(f64::from(draws.weights.is_empty()));
        }
        let warnings =
            self.laplace().map_or_else(Vec::new, |laplace| warnings(&self.stages, laplace, &space));
        let converged = self.laplace().is_some_and(|laplace| has_converged(&self.stages, laplace));
        Outcome { draws, converged, stalled: false, warnings }
    }

    fn save(&self) -> Result<Vec<u8>> {
        encode(self)
    }
}
