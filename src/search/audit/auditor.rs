//! Runs the parts of an audit in turn: the shape test, bridge sampling, then the mode search.

use serde::{Deserialize, Serialize};

use super::audited_fit::Fit;
use super::bridge::Bridge;
use super::budget::Budget;
use super::findings::{Findings, MissedMode};
use super::missed_modes;
use super::mode_search::{self, Hunt};
use super::shape::ShapeTest;
use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::mcmc::Resample;
use crate::search::optimise::{Axis, Relay, Space, Spot};

/// The fewest and the most samples that stand in for the fit.
const RESAMPLED: [usize; 2] = [320, 4_000];

/// Two evidences disagree beyond this many errors, as one sound fit in four hundred does.
const EVIDENCE_SIGNIFICANCE: f64 = 3.0;

/// An audit under way. Like a search, it asks for likelihoods and is told them.
#[derive(Serialize, Deserialize)]
pub(crate) struct Auditor {
    fit: Fit,
    shape: Option<ShapeTest>,
    is_testing_shape: bool,
    /// With the fit's own ln Z and its error.
    bridge: Option<(Bridge, (f64, f64))>,
    hunt: Hunt,
    relay: Relay,
    /// Kept between batches, since some priors are slow to work them out.
    #[serde(skip)]
    axes: Vec<Axis>,
}

impl Auditor {
    /// The fewest calls in which a mode can be both found and weighed.
    pub fn fewest_calls(dim: usize) -> u64 {
        (3 * mode_search::weighing_cost(dim) + 100 * dim) as u64
    }

    pub fn new(
        plan: &Plan,
        draws: &Draws,
        effective_samples: f64,
        budget: Budget,
        seed: u64,
    ) -> Self {
        let (space, rng) = (Space::new(plan), &mut Rng::stream(seed, 4));
        let count =
            (budget.shape as usize / 4).clamp(RESAMPLED[0], RESAMPLED[1]).max(10 * plan.dim());
        let resample = Resample::new(draws, effective_samples, count, rng);
        let fit = Fit::new(&space, &resample, draws.log_evidence);
        let evidence = draws.log_evidence.zip(draws.log_evidence_error);
        let bridge_calls = evidence.map_or(0, |_| count.min(budget.shape as usize / 4));
        let shape_calls = budget.shape - bridge_calls as u64;
        let shape = ShapeTest::new(plan, &resample, shape_calls, Rng::stream(seed, 5));
        let bridge = shape.as_ref().zip(evidence).map(|(shape, evidence)| {
            let rng = Rng::stream(seed, 6);
            (Bridge::new(plan, shape.geometry(), &resample, bridge_calls, rng), evidence)
        });
        Self {
            shape,
            bridge,
            is_testing_shape: true,
            hunt: Hunt::new(&space, &fit, budget.modes, seed),
            fit,
            relay: Relay::default(),
            axes: space.axes,
        }
    }

    /// Also climbs from modes that an earlier audit found.
    pub fn revisit(&mut self, plan: &Plan, modes: &[MissedMode]) {
        let space = self.space(plan);
        for mode in modes {
            let position = space.position_of(&mode.parameters);
            let height = mode.log_likelihood + space.log_prior(&position);
            self.hunt.scouts.launch_at(&space, Spot { position, height });
        }
        self.axes = space.axes;
    }

    /// Appends the free parameters of the next points, or none when done.
    pub fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) -> Result<()> {
        if let Some(shape) = self.shape.as_mut().filter(|_| self.is_testing_shape) {
            shape.ask(plan, points);
            if let Some((bridge, _)) = self.bridge.as_mut().filter(|_| points.is_empty()) {
                bridge.ask(plan, shape.geometry(), points)?;
            }
        }
        self.is_testing_shape = !points.is_empty();
        if !self.is_testing_shape {
            let space = self.space(plan);
            self.relay.ask(&mut self.hunt, &space, points)?;
            self.axes = space.axes;
            if (points.len() / plan.dim()) as u64 > self.hunt.calls_left {
                points.clear();
            }
        }
        Ok(())
    }

    /// Takes a log likelihood, finite or −∞, for each of those points.
    pub fn tell(&mut self, plan: &Plan, log_likelihoods: &[f64]) {
        if let Some((bridge, _)) = self.bridge.as_mut().filter(|(bridge, _)| bridge.is_waiting()) {
            return bridge.tell(log_likelihoods);
        }
        if let Some(shape) = self.shape.as_mut().filter(|_| self.is_testing_shape) {
            return shape.tell(plan, log_likelihoods);
        }
        self.hunt.calls_left -= log_likelihoods.len() as u64;
        let space = self.space(plan);
        self.relay.tell(&mut self.hunt, &space, log_likelihoods);
        self.axes = space.axes;
    }

    pub fn findings(&mut self, plan: &Plan) -> Findings {
        let misshape = self.shape.as_ref().and_then(ShapeTest::misshape);
        let other_evidence = self.bridge.as_ref().and_then(|(bridge, (own, own_error))| {
            let (other, error) = bridge.log_evidence()?;
            ((other - own).abs() > EVIDENCE_SIGNIFICANCE * error.hypot(*own_error))
                .then_some((other, error))
        });
        let space = self.space(plan);
        let is_covered = |spot: &Spot| {
            let free = Vec::from_iter(space.parameters(&spot.position));
            let mut geometries = self.shape.iter().map(ShapeTest::geometry);
            geometries.any(|geometry| geometry.covers(&geometry.coordinates.positions(plan, &free)))
        };
        Findings {
            misshape,
            other_evidence,
            ..missed_modes::findings(&space, &self.fit, &self.hunt, &is_covered)
        }
    }

    fn space<'a>(&mut self, plan: &'a Plan) -> Space<'a> {
        match std::mem::take(&mut self.axes) {
            axes if axes.is_empty() => Space::new(plan),
            axes => Space { plan, axes },
        }
    }
}
