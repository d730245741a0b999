//! The settings of `Nuts`, and their checks.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::model::Plan;
use crate::search::StartPoint;

/// The draws of each chain at the first test of convergence.
pub(super) const USUAL_DRAWS: usize = 1_000;
/// The most numbers that the draws may hold: 800 MB.
pub(super) const MAX_NUMBERS: usize = 100_000_000;
/// A dense metric of this many parameters takes about ten seconds to fit, each time.
pub(super) const MAX_DENSE_DIMENSIONS: usize = 1_000;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct NutsSettings {
    pub chains: Option<usize>,
    pub draws: Option<usize>,
    pub target_acceptance: Option<f64>,
    pub max_depth: Option<usize>,
    pub dense_metric: Option<bool>,
    pub start: Option<StartPoint>,
}

impl NutsSettings {
    pub(super) fn chains(&self) -> usize {
        self.chains.unwrap_or(4)
    }

    pub(super) fn max_depth(&self) -> u8 {
        self.max_depth.unwrap_or(10) as u8
    }

    pub(super) fn check(&self, plan: &Plan) -> Result<()> {
        if let Some(axis) = (0..plan.dim()).find(|axis| plan.is_integer(*axis)) {
            return Err(Error::model(format!(
                "`{}` is an integer, and so has no gradient to follow. Fit with DynestyStatic or \
                 Smc, or sum over it in the likelihood",
                plan.free_paths()[axis]
            )));
        }
        let numbers = self
            .draws
            .unwrap_or(USUAL_DRAWS)
            .saturating_mul(self.chains())
            .saturating_mul(plan.dim());
        let fault = if !(1..=1_000).contains(&self.chains()) {
            "chains must be from 1 to 1,000; 4 is a sound choice"
        } else if self.draws.is_some_and(|draws| draws < 4) {
            "draws must be at least 4; leave it out to run until converged"
        } else if numbers > MAX_NUMBERS {
            "draws × chains × free parameters may be at most 100 million; ask for fewer draws or chains"
        } else if self.target_acceptance.is_some_and(|target| !(0.5..=0.999).contains(&target)) {
            "target_acceptance must be from 0.5 to 0.999; leave it out to have it chosen"
        } else if self.max_depth.is_some_and(|depth| !(1..=20).contains(&depth)) {
            "max_depth must be from 1 to 20; 10 is a sound choice"
        } else if self.dense_metric == Some(true) && plan.dim() > MAX_DENSE_DIMENSIONS {
            "dense_metric suits at most 1,000 free parameters; leave it out"
        } else {
            return Ok(());
        };
        Err(Error::setting(fault))
    }
}
