//! Calls the likelihood on one thread, and turns its failures into errors.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::analysis::{DynAnalysis, Likelihood};
use crate::error::{Error, Result};
use crate::model::Plan;

/// Computes the log likelihoods of a batch of points: on one thread, on several, or over MPI.
pub(super) trait Evaluator {
    /// Writes one value, which may be NaN but not +∞, for each point of free parameters.
    fn evaluate(&mut self, points: &[f64], log_likelihoods: &mut [f64]) -> Result<()>;
}

pub(super) struct SerialEvaluator<'a> {
    plan: &'a Plan,
    likelihood: Likelihood<'a>,
    values: Vec<f64>,
}

impl<'a> SerialEvaluator<'a> {
    pub fn new(plan: &'a Plan, target: &'a dyn DynAnalysis) -> Result<Self> {
        let values = vec![0.0; plan.value_paths().len()];
        Ok(Self { plan, likelihood: target.likelihood()?, values })
    }
}

impl Evaluator for SerialEvaluator<'_> {
    fn evaluate(&mut self, points: &[f64], log_likelihoods: &mut [f64]) -> Result<()> {
        let mut current: &[f64] = &[];
        let all_below_infinity = catch_unwind(AssertUnwindSafe(|| {
            points.chunks_exact(self.plan.dim()).zip(log_likelihoods).all(|(point, out)| {
                current = point;
                self.plan.expand(point, &mut self.values);
                *out = (self.likelihood)(&self.values);
                *out != f64::INFINITY
            })
        }));
        let point = || self.plan.describe(current);
        match all_below_infinity {
            Ok(true) => Ok(()),
            Ok(false) => Err(Error::likelihood(format!(
                "the log likelihood is +∞ at {}. Look for a division by 0 or a wrong sign there, \
                 or keep the priors away from it",
                point()
            ))),
            Err(panic) => Err(Error::likelihood(format!(
                "the likelihood panicked at {}: {}. Mend that fault or, if the point is meant to \
                 be forbidden, return f64::NEG_INFINITY there",
                point(),
                panic_message(&*panic)
            ))),
        }
    }
}

pub(crate) fn panic_message(panic: &dyn Any) -> &str {
    let owned = || panic.downcast_ref::<String>().map(String::as_str);
    panic.downcast_ref::<&str>().copied().or_else(owned).unwrap_or("no message")
}
