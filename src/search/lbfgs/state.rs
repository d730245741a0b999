//! An optimisation as the driver sees it: its points, its draws and its doubts.

use serde::{Deserialize, Serialize};

use super::Settings;
use super::format1::Format1;
use super::laplace::{Flaw, Laplace};
use super::relay::Relay;
use super::space::{Space, Spot};
use super::stages::{Stage, Stages};
use crate::error::Result;
use crate::model::Plan;
use crate::samples::{Draws, Warning, WarningKind};
use crate::search::{Outcome, Progress, Saved, State, decode, encode};

/// Another summit is a rival if it is this close in log posterior, and this many sigma away.
const RIVAL_HEIGHT: f64 = 3.0;
const RIVAL_DISTANCE: f64 = 5.0;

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

    fn warnings(&self, laplace: &Laplace, space: &Space) -> Vec<Warning> {
        let mut warnings = Vec::from_iter(self.stages.basins.warning());
        if !self.stages.has_converged {
            let message = "The likelihood was still rising when the optimiser stopped. Check that \
                           it has a maximum and is free of noise, then raise max_iterations.";
            warnings.push(Warning::new(WarningKind::NotConverged, message));
        }
        if let Some(effective) = laplace.scarcity() {
            let message = format!(
                "Forbidden regions and limits leave only {effective:.0} of the Laplace draws, so \
                 the medians and errors are not to be trusted. The best fit stands. Raise draws, \
                 narrow the priors to where the likelihood is finite, or use DynestyStatic."
            );
            warnings.push(Warning::new(WarningKind::FewEffectiveSamples, message));
        }
        if let Some(flaw) = laplace.flaw() {
            let place = match flaw {
                Flaw::Axis(axis) => format!(", above all in `{}`", space.plan.free_paths()[axis]),
                Flaw::Shape => String::new(),
            };
            let message = format!(
                "The posterior is far from Gaussian{place}, so these Laplace errors are not to be \
                 trusted. The best fit stands. For errors, use DynestyStatic."
            );
            warnings.push(Warning::new(WarningKind::PoorApproximation, message));
        }

        let is_rival = |summit: &&Spot| {
            let distance = laplace.gaussian().squared_distance(&space.axes, &summit.position);
            summit.height + space.log_prior(&summit.position) > laplace.summit.height - RIVAL_HEIGHT
                && distance > RIVAL_DISTANCE.powi(2)
        };
        if let Some(rival) = self.stages.basins.ends().find(is_rival) {
            let free: Vec<f64> = space.parameters(&rival.position).collect();
            let message = format!(
                "A distant point fits about as well ({}), and the Laplace errors leave it out. Rule \
                 it out with a prior or an assertion, or weigh both with DynestyStatic.",
                space.plan.describe(&free)
            );
            warnings.push(Warning::new(WarningKind::SeveralModes, message));
        }
        warnings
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
            self.laplace().map_or_else(Vec::new, |laplace| self.warnings(laplace, &space));
        let converged = self.laplace().is_some()
            && self.stages.has_converged
            && self.stages.basins.is_confirmed();
        Outcome { draws, converged, stalled: false, warnings }
    }

    fn save(&self) -> Result<Vec<u8>> {
        encode(self)
    }
}
