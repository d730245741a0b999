//! Draws from the prior, assertions included.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::text::grouped;

/// Draws points that the plan allows, by rejection, and counts how many that took.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PriorDraws {
    tried: u64,
    allowed: u64,
}

impl PriorDraws {
    /// About a second's work.
    const COORDINATES_BEFORE_GIVING_UP: u64 = 50_000_000;

    /// Writes one point, in the unit cube and as free parameters.
    pub fn draw(
        &mut self,
        plan: &Plan,
        rng: &mut Rng,
        unit: &mut [f64],
        free: &mut [f64],
    ) -> Result<()> {
        let max_tries = (Self::COORDINATES_BEFORE_GIVING_UP / (plan.dim() as u64 + 4)).max(10_000);
        while self.tried < max_tries * (1 + self.allowed / 10) {
            self.tried += 1;
            unit.fill_with(|| rng.uniform());
            plan.transform(unit, free);
            if plan.allows(free) {
                self.allowed += 1;
                return Ok(());
            }
        }
        Err(Error::model(format!(
            "only {} of {} draws from the priors met the model's assertions with finite ties. \
             Check that the assertions can hold together, or narrow the priors to where they do",
            self.allowed,
            grouped(self.tried)
        )))
    }

    /// The log of the share of the unit cube that is allowed, as estimated from these draws.
    pub fn log_allowed_share(&self) -> f64 {
        (self.allowed.max(1) as f64 / self.tried.max(1) as f64).ln()
    }

    /// The variance of [`Self::log_allowed_share`].
    pub fn log_allowed_share_variance(&self) -> f64 {
        (1.0 - self.log_allowed_share().exp()) / self.allowed.max(1) as f64
    }
}

/// Whether a point of the unit cube is in the prior. If so, `free` holds its parameters.
#[inline]
pub(super) fn is_in_prior(plan: &Plan, unit: &[f64], free: &mut [f64]) -> bool {
    unit.iter().all(|&u| u > 0.0 && u < 1.0) && {
        plan.transform(unit, free);
        plan.allows(free)
    }
}
