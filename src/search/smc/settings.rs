//! The settings of `Smc`, and their checks.

use serde::Serialize;

use super::population::STATES_PER_CHAIN;
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::text::grouped;

/// The most parameter values that the particles may hold: 800 MB, and as much again for gradients.
pub(super) const MAX_NUMBERS: usize = 100_000_000;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct SmcSettings {
    pub particles: Option<usize>,
}

impl SmcSettings {
    pub(super) fn particles(&self) -> usize {
        self.particles.unwrap_or(500)
    }

    pub(super) fn check(&self, plan: &Plan) -> Result<()> {
        let most = MAX_NUMBERS / (STATES_PER_CHAIN * plan.dim());
        if (50..=most).contains(&self.particles()) {
            return Ok(());
        }
        Err(Error::setting(format!(
            "particles is {}, but must be from 50 to {} for {} free parameters; 500 is a sound choice",
            self.particles(),
            grouped(most as u64),
            plan.dim()
        )))
    }
}
