//! Calls the likelihood on one thread, and turns its failures into errors.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use super::analysis::{BatchLikelihood, DynAnalysis, Likelihood, LikelihoodGradient};
use super::linearise::Lineariser;
use super::worker::Worker;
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
    pub worker: Worker,
    likelihood: Likelihood<'a>,
    /// Made once the analysis is seen to take batches.
    batch_likelihood: Option<BatchLikelihood<'a>>,
    /// Made when it is first needed, with room for the derivative by each value.
    gradient: Option<(LikelihoodGradient<'a>, Vec<f64>)>,
    lineariser: Option<Lineariser<'a>>,
    values: Vec<f64>,
}

impl<'a> SerialEvaluator<'a> {
    pub fn new(plan: &'a Plan, target: &'a dyn DynAnalysis) -> Result<Self> {
        let (values, worker) = (vec![0.0; plan.value_paths().len()], Worker::claim());
        Ok(Self {
            plan,
            target,
            likelihood: target.likelihood(worker.clone())?,
            worker,
            batch_likelihood: None,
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

    /// Whether the analysis is known to take all the points of this order at once.
    pub fn takes_batches(&self, order: Order) -> bool {
        self.worker.takes_batches() && order == Order::Value
    }

    /// Evaluates one point after another, until the analysis is seen to take batches. Returns how
    /// many that was.
    fn one_by_one(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<usize> {
        let (plan, began, mut done) = (self.plan, Instant::now(), 0);
        let (dim, width) = (plan.dim(), order.width(plan.dim()));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            for (point, row) in points.chunks_exact(dim).zip(out.chunks_exact_mut(width)) {
                if self.takes_batches(order) {
                    break;
                }
                interrupt::check_batch(began)?;
                plan.expand(point, &mut self.values);
                row[0] = match order {
                    Order::Value => (self.likelihood)(&self.values),
                    Order::Gradient => self.with_gradient(point, &mut row[1..]),
                    Order::Triangle => self.with_triangle(point, &mut row[1..]),
                };
                if row[0] == f64::INFINITY {
                    return Err(infinity_error(plan, point));
                }
                done += 1;
            }
            Ok(done)
        }));
        outcome.unwrap_or_else(|panic| Err(panic_error(plan, &points[done * dim..][..dim], panic)))
    }

    fn all_at_once(&mut self, points: &[f64], out: &mut [f64]) -> Result<()> {
        let (plan, width) = (self.plan, self.values.len());
        let likelihood = match &mut self.batch_likelihood {
            Some(likelihood) => likelihood,
            unmade => unmade.insert(self.target.batch_likelihood(self.worker.clone())?),
        };
        let mut rows = vec![0.0; out.len() * width];
        for (point, row) in points.chunks_exact(plan.dim()).zip(rows.chunks_exact_mut(width)) {
            plan.expand(point, row);
        }
        let mut panic_in = |part: &Range<usize>| {
            let (rows, out) = (&rows[part.start * width..part.end * width], &mut out[part.clone()]);
            catch_unwind(AssertUnwindSafe(|| likelihood(rows, out))).err()
        };
        let mut part = 0..points.len() / plan.dim();
        let Some(mut panic) = panic_in(&part) else {
            let infinite = out.iter().position(|log_l| *log_l == f64::INFINITY);
            let error = |at| infinity_error(plan, &points[at * plan.dim()..][..plan.dim()]);
            return infinite.map(error).map_or(Ok(()), Err);
        };
        // Halving the batch finds the point in a few more launches.
        while part.len() > 1 && !interrupt::is_requested() {
            let middle = part.start.midpoint(part.end);
            let mut halves = [part.start..middle, middle..part.end].into_iter();
            let Some(found) = halves.find_map(|half| Some((panic_in(&half)?, half))) else { break };
            (panic, part) = found;
        }
        Err(panic_error(plan, &points[part.start * plan.dim()..part.end * plan.dim()], panic))
    }
}

impl Evaluator for SerialEvaluator<'_> {
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()> {
        if order == Order::Gradient && self.gradient.is_none() {
            self.gradient = Some((self.target.gradient(self.worker.clone())?, self.values.clone()));
        }
        if order == Order::Triangle && self.lineariser.is_none() {
            self.lineariser = Some(Lineariser::new(self.plan, self.target)?);
        }
        let done = self.one_by_one(order, points, out);
        let done = self.worker.check_lengths().and(done)?;
        if done * self.plan.dim() == points.len() {
            return Ok(());
        }
        let outcome = self.all_at_once(&points[done * self.plan.dim()..], &mut out[done..]);
        self.worker.check_lengths().and(outcome)
    }
}

#[cold]
fn infinity_error(plan: &Plan, point: &[f64]) -> Error {
    Error::likelihood(format!(
        "the log likelihood is +∞ at {}. Look for a division by 0 or a wrong sign there, or keep \
         the priors away from it",
        plan.describe(point)
    ))
}

/// `points` are those of the call that panicked.
#[cold]
fn panic_error(plan: &Plan, points: &[f64], panic: Box<dyn Any + Send>) -> Error {
    let first = plan.describe(&points[..plan.dim()]);
    let place = match points.len() / plan.dim() {
        1 => format!("at {first}"),
        count => format!("on a batch of {count} points, the first of them at {first}"),
    };
    Error::likelihood(format!(
        "the likelihood panicked {place}: {}. Mend that fault or, if the point is meant to be \
         forbidden, return f64::NEG_INFINITY there",
        panic_message(&*panic)
    ))
}
