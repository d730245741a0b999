//! A model as a search sees it.

use std::fmt;

use crate::error::Result;
use crate::model::{Plan, Prior};
use crate::numeric::random::Rng;
use crate::search::PriorDraws;

/// The free parameters of a model. A *point* has one number for each, in the order of their paths.
#[derive(Clone, Copy)]
pub struct ParameterSpace<'a> {
    pub(crate) plan: &'a Plan,
}

impl<'a> ParameterSpace<'a> {
    pub(crate) fn new(plan: &'a Plan) -> Self {
        Self { plan }
    }

    /// The number of free parameters, which is at least 1.
    pub fn dim(self) -> usize {
        self.plan.dim()
    }

    /// The path of each, such as `left.centre`.
    pub fn paths(self) -> &'a [String] {
        self.plan.free_paths()
    }

    /// The prior of each. [`Prior::value_at`] maps a coordinate of the unit cube to a value.
    pub fn priors(self) -> &'a [Prior] {
        self.plan.priors()
    }

    /// The log density of the priors, up to a constant if the model has assertions.
    ///
    /// It is −∞ outside the priors, where an assertion fails, and for a point of the wrong length.
    pub fn log_prior(self, point: &[f64]) -> f64 {
        match self.plan.log_prior(point) {
            log if point.len() == self.dim() && log.is_finite() && self.plan.allows(point) => log,
            _ => f64::NEG_INFINITY,
        }
    }

    /// A point drawn from the priors that meets every assertion.
    ///
    /// # Errors
    /// If the assertions allow almost nothing.
    pub fn draw(self, rng: &mut Rng) -> Result<Vec<f64>> {
        let (mut unit, mut point) = (vec![0.0; self.dim()], vec![0.0; self.dim()]);
        PriorDraws::default().draw(self.plan, rng, &mut unit, &mut point)?;
        Ok(point)
    }
}

impl fmt::Debug for ParameterSpace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.paths().iter().zip(self.priors())).finish()
    }
}
