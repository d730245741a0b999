//! Calls the likelihood on one thread, and turns its failures into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::analysis::{DynAnalysis, Likelihood, LikelihoodGradient};
use super::linearise::Lineariser;
use crate::error::{Error, Result, panic_message};
use crate::interrupt;
use crate::model::Plan;

/// What is computed at each point.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Order {
    /// The log likelihood, which may be NaN but not +∞.
    Value,
    /// That, and then its derivative by each free parameter, or NaN if the analysis gives none.
    Gradient,
    /// That, with NaN as −∞, and then the entries of the triangle of `linearise`.
    Triangle,
}

impl Order {
    /// The numbers that are written for each point.
    pub fn width(self, dim: usize) -> usize {
        match self {
            Self::Value => 1,
            Self::Gradient => 1 + dim,
            Self::Triangle => 1 + (1 + dim).pow(2),
        }
    }
}

/// Computes the log likelihoods of a batch of points: on one thread, on several, or over MPI.
pub(super) trait Evaluator {
    /// Writes a row of `out` for each point of free parameters. After an interrupt it may fail with
    /// some rows written and the others as they were.
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()>;
}

pub(super) struct SerialEvaluator<'a> {
    plan: &'a Plan,
    target: &'a dyn DynAnalysis,
    likelihood: Likelihood<'a>,
    /// Made when it is first needed, with room for the derivative by each value.
    gradient: Option<(LikelihoodGradient<'a>, Vec<f64>)>,
    lineariser: Option<Lineariser<'a>>,
    values: Vec<f64>,
}

impl<'a> SerialEvaluator<'a> {
    pub fn new(plan: &'a Plan, target: &'a dyn DynAnalysis) -> Result<Self> {
        let values = vec![0.0; plan.value_paths().len()];
        Ok(Self {
            plan,
            target,
            likelihood: target.likelihood()?,
            gradient: None,
            lineariser: None,
            values,
        })
    }

    fn with_gradient(&mut self, point: &[f64], by_free: &mut [f64]) -> f64 {
        if let Some((gradient, by_value)) = &mut self.gradient
            && let Some(log_likelihood) = gradient(&self.values, by_value)
        {
            self.plan.gradient_through_ties(point, by_value, by_free);
            return log_likelihood;
        }
        by_free.fill(f64::NAN);
        (self.likelihood)(&self.values)
    }

    fn with_triangle(&mut self, point: &[f64], entries: &mut [f64]) -> f64 {
        // A trial step may well leave the domain of the curve, which is no fault of the likelihood.
        let log_likelihood = (self.likelihood)(&self.values).max(f64::NEG_INFINITY);
        if let Some(lineariser) = self.lineariser.as_mut().filter(|_| log_likelihood.is_finite()) {
            entries.copy_from_slice(lineariser.triangle(point).entries());
        }
        log_likelihood
    }
}

impl Evaluator for SerialEvaluator<'_> {
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()> {
        if order == Order::Gradient && self.gradient.is_none() {
            self.gradient = Some((self.target.gradient()?, self.values.clone()));
        }
        if order == Order::Triangle && self.lineariser.is_none() {
            self.lineariser = Some(Lineariser::new(self.plan, self.target)?);
        }
        let (dim, mut current) = (self.plan.dim(), &[][..]);
        let (began, mut may_go_on) = (Instant::now(), Ok(()));
        let all_below_infinity = catch_unwind(AssertUnwindSafe(|| {
            points.chunks_exact(dim).zip(out.chunks_exact_mut(order.width(dim))).all(
                |(point, row)| {
                    if let Err(error) = interrupt::check_batch(began) {
                        may_go_on = Err(error);
                        return false;
                    }
                    current = point;
                    self.plan.expand(point, &mut self.values);
                    row[0] = match order {
                        Order::Value => (self.likelihood)(&self.values),
                        Order::Gradient => self.with_gradient(point, &mut row[1..]),
                        Order::Triangle => self.with_triangle(point, &mut row[1..]),
                    };
                    row[0] != f64::INFINITY
                },
            )
        }));
        may_go_on?;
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
