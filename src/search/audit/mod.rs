//! Looks for regions of the posterior that a fit has missed.
//!
//! Ascents from many starts find summits. Each new summit is weighed by importance sampling from
//! its Laplace approximation, and that mass is set against the fit's own weight in the same place.

mod hunt;
mod judge;
mod region;

use self::hunt::Hunt;
pub(crate) use self::judge::Findings;
use self::judge::Fit;
use super::lbfgs::{Relay, Space};
use crate::error::Result;
use crate::model::Plan;
use crate::samples::Draws;

/// An audit under way. Like a search, it asks for likelihoods and is told them.
pub(crate) struct Auditor<'a> {
    space: Space<'a>,
    fit: Fit,
    hunt: Hunt,
    relay: Relay,
}

impl<'a> Auditor<'a> {
    /// The fewest calls in which a summit can be both found and weighed.
    pub fn fewest_calls(dim: usize) -> u64 {
        (3 * hunt::weighing_cost(dim) + 100 * dim) as u64
    }

    pub fn new(
        plan: &'a Plan,
        draws: &Draws,
        effective_samples: f64,
        max_calls: u64,
        seed: u64,
    ) -> Self {
        let space = Space::new(plan);
        let fit = Fit::new(&space, draws, effective_samples);
        let hunt = Hunt::new(&space, &fit, max_calls, seed);
        Self { space, fit, hunt, relay: Relay::default() }
    }

    /// Appends the free parameters of the next points, or none when done.
    pub fn ask(&mut self, points: &mut Vec<f64>) -> Result<()> {
        self.relay.ask(&mut self.hunt, &self.space, points)?;
        if (points.len() / self.space.dim()) as u64 > self.hunt.calls_left {
            points.clear();
        }
        Ok(())
    }

    /// Takes a log likelihood, finite or −∞, for each of those points.
    pub fn tell(&mut self, log_likelihoods: &[f64]) {
        self.hunt.calls_left -= log_likelihoods.len() as u64;
        self.relay.tell(&mut self.hunt, &self.space, log_likelihoods);
    }

    pub fn findings(&self) -> Findings {
        judge::findings(&self.space, &self.fit, &self.hunt)
    }
}
