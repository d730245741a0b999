//! A model as a search sees it.

use std::fmt;

use crate::error::{Error, Result};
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

    /// The prior of each, for its limits and its scale.
    ///
    /// An integer has the uniform prior whose values round to it: the search moves it like any
    /// other parameter, and the fit rounds it. A parameter with a
    /// [`DependentPrior`](crate::DependentPrior) has only a rough stand-in here, so take densities
    /// from [`Self::log_prior`] and quantiles from [`Self::transform`].
    pub fn priors(self) -> &'a [Prior] {
        self.plan.priors()
    }

    /// The log density of the priors, up to a constant if the model has assertions.
    ///
    /// It is −∞ outside the priors, where an assertion fails, and for a point of the wrong length.
    pub fn log_prior(self, point: &[f64]) -> f64 {
        if point.len() != self.dim() {
            return f64::NEG_INFINITY;
        }
        match self.plan.log_prior(point) {
            log if log.is_finite() && self.plan.allows(point) => log,
            _ => f64::NEG_INFINITY,
        }
    }

    pub(crate) fn allows(self, point: &[f64]) -> bool {
        self.log_prior(point).is_finite()
    }

    /// The point at a position in the unit cube. Uniform positions give draws from the priors,
    /// which may still break an assertion.
    ///
    /// # Errors
    /// Unless `unit` has a number from 0 to 1 for each parameter.
    pub fn transform(self, unit: &[f64]) -> Result<Vec<f64>> {
        if unit.len() != self.dim() || !unit.iter().all(|unit| (0.0..=1.0).contains(unit)) {
            return Err(Error::setting(format!(
                "a position in the unit cube needs {} numbers, each from 0 to 1",
                self.dim()
            )));
        }
        let mut point = vec![0.0; self.dim()];
        self.plan.transform(unit, &mut point);
        Ok(point)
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
