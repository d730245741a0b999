//! Checks a fit by two other routes.
//!
//! Markov chains from its samples test its shape. Ascents from many starts look for modes that it
//! missed: each new one is weighed by importance sampling from its Laplace approximation, and that
//! mass is set against the fit's own weight in the same place.

mod hunt;
mod judge;
mod region;
mod resample;
mod shape;

use serde::{Deserialize, Serialize};

use self::hunt::Hunt;
pub(crate) use self::judge::Findings;
use self::judge::Fit;
use self::resample::Resample;
use self::shape::ShapeTest;
use super::lbfgs::{Axis, Relay, Space};
use crate::error::Result;
use crate::model::Plan;
use crate::random::Rng;
use crate::samples::Draws;

/// The fewest and the most samples that stand in for the fit.
const RESAMPLED: [usize; 2] = [320, 4_000];

/// The likelihood calls that an audit may make.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub shape: u64,
    pub modes: Effort,
}

#[derive(Clone, Copy)]
pub(crate) enum Effort {
    Calls(u64),
    /// As many as it takes to reach the best mode again, for a search that cannot weigh modes.
    UntilConfirmed,
}

/// An audit under way. Like a search, it asks for likelihoods and is told them.
#[derive(Serialize, Deserialize)]
pub(crate) struct Auditor {
    fit: Fit,
    shape: Option<ShapeTest>,
    is_testing_shape: bool,
    hunt: Hunt,
    relay: Relay,
    /// Kept between batches, since some priors are slow to work them out.
    #[serde(skip)]
    axes: Vec<Axis>,
}

impl Auditor {
    /// The fewest calls in which a mode can be both found and weighed.
    pub fn fewest_calls(dim: usize) -> u64 {
        (3 * hunt::weighing_cost(dim) + 100 * dim) as u64
    }

    pub fn new(plan: &Plan, draws: &Draws, effective_samples: f64, budget: Budget, seed: u64) -> Self {
        let (space, rng) = (Space::new(plan), &mut Rng::stream(seed, 4));
        let count = (budget.shape as usize / 4).clamp(RESAMPLED[0], RESAMPLED[1]).max(10 * plan.dim());
        let resample = Resample::new(draws, effective_samples, count, rng);
        let fit = Fit::new(&space, &resample, draws.log_evidence);
        Self {
            shape: ShapeTest::new(plan, &resample, budget.shape, Rng::stream(seed, 5)),
            is_testing_shape: true,
            hunt: Hunt::new(&space, &fit, budget.modes, seed),
            fit,
            relay: Relay::default(),
            axes: space.axes,
        }
    }

    /// Appends the free parameters of the next points, or none when done.
    pub fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) -> Result<()> {
        if let Some(shape) = self.shape.as_mut().filter(|_| self.is_testing_shape) {
            shape.ask(plan, points);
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
        Findings { misshape, ..judge::findings(&self.space(plan), &self.fit, &self.hunt) }
    }

    fn space<'a>(&mut self, plan: &'a Plan) -> Space<'a> {
        match std::mem::take(&mut self.axes) {
            axes if axes.is_empty() => Space::new(plan),
            axes => Space { plan, axes },
        }
    }
}
