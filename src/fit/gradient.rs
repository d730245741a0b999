//! Finds out which derivatives an analysis gives, and checks them against differences.

use itertools::Itertools;

use super::evaluate::{Evaluator, Order};
use crate::error::{Error, Result};
use crate::model::{Plan, Prior};
use crate::search::ParameterSpace;
use crate::text::{compact, grouped, join_with_and};

/// The finite-difference step, as a fraction of the prior's interquartile range, or of the value
/// itself under a logarithmic prior. It suits posterior widths from that range down to a
/// ten-thousandth of it.
const RELATIVE_STEP: f64 = 1e-6;
/// The check tries these multiples of that step, until one gives the claimed derivative.
const STEP_FACTORS: [f64; 3] = [1.0, 100.0, 0.01];
/// A mistake in a formula is far larger than this, and the error of an ODE solver far smaller.
const RELATIVE_TOLERANCE: f64 = 0.01;
/// The rounding error of a log likelihood, as a fraction of it.
const ROUNDING: f64 = 1e-13;
const CHECKED_POINTS: usize = 3;
/// The most draws from the prior in search of those points.
const MAX_DRAWS: usize = 10_000;
/// In a larger model, each point checks only so many parameters, evenly spaced.
const MAX_CHECKED_PARAMETERS: usize = 3_000;

/// How the gradient of a fit's log likelihood is found.
#[derive(Clone)]
pub(super) struct GradientSource {
    /// The free parameters whose derivatives the analysis does not give.
    pub by_differences: Vec<usize>,
    pub steps: DifferenceSteps,
}

impl GradientSource {
    pub fn differences(plan: &Plan) -> Self {
        Self { by_differences: (0..plan.dim()).collect(), steps: DifferenceSteps::new(plan) }
    }

    /// For an analysis that has a gradient. The points are the same every time.
    pub fn checked(plan: &Plan, evaluator: &mut dyn Evaluator) -> Result<Self> {
        let (mut known_at, mut checked) = (vec![0; plan.dim()], 0);
        let (steps, mut output) = (DifferenceSteps::new(plan), vec![0.0; 1 + plan.dim()]);
        for point in plan.allowed_draws(0, 10 * MAX_DRAWS).take(MAX_DRAWS) {
            evaluator.evaluate(Order::Gradient, &point, &mut output)?;
            let (log_likelihood, gradient) = (output[0], &output[1..]);
            if !log_likelihood.is_finite() {
                continue;
            }
            known_at
                .iter_mut()
                .zip(gradient)
                .for_each(|(count, slope)| *count += usize::from(slope.is_finite()));
            let mut check = DerivativeCheck { plan, evaluator, point: &point, log_likelihood };
            check.value()?;
            let stride = plan.dim().div_ceil(MAX_CHECKED_PARAMETERS);
            for axis in (checked % stride..plan.dim())
                .step_by(stride)
                .filter(|axis| !plan.is_integer(*axis))
            {
                check.derivative(axis, gradient[axis], steps.at(axis, point[axis]))?;
            }
            checked += 1;
            if checked == CHECKED_POINTS {
                break;
            }
        }
        // One point far out in the prior may overflow, so the others can outvote it.
        let is_unknown = |axis: &usize| plan.is_integer(*axis) || 2 * known_at[*axis] <= checked;
        Ok(Self { by_differences: (0..plan.dim()).filter(is_unknown).collect(), steps })
    }

    /// Whether the analysis gives any derivative.
    pub fn is_given(&self) -> bool {
        self.by_differences.len() < self.steps.0.len()
    }

    pub fn calls_per_gradient(&self) -> usize {
        1 + 2 * self.by_differences.len()
    }

    /// What the differences cost, and how to avoid them.
    pub fn advice(&self, plan: &Plan) -> Option<String> {
        let calls = grouped(self.calls_per_gradient() as u64);
        let paths =
            self.by_differences.iter().map(|axis| format!("`{}`", plan.free_paths()[*axis]));
        let cause = match self.is_given() {
            _ if self.by_differences.is_empty() => return None,
            true => format!("gives no derivative by {}", join_with_and(&paths.collect_vec(), 3)),
            false => "gives no gradient".into(),
        };
        Some(format!(
            "The analysis {cause}, so differences are used, at {calls} likelihood calls for each \
             gradient. To need only one, make every parameter a Real and use autodiff, on one \
             thread and with no closure from an earlier cell."
        ))
    }
}

/// The step of a central difference along each axis.
#[derive(Clone)]
pub(super) struct DifferenceSteps(Vec<Option<f64>>);

impl DifferenceSteps {
    pub fn new(plan: &Plan) -> Self {
        let range = |prior: &Prior| prior.value_at(0.75) - prior.value_at(0.25);
        Self(
            plan.priors()
                .iter()
                .map(|p| (!p.is_logarithmic() && !p.is_unset()).then(|| range(p)))
                .collect(),
        )
    }

    pub fn at(&self, axis: usize, value: f64) -> f64 {
        let scale = self.0[axis].unwrap_or(if value == 0.0 { 1.0 } else { value.abs() });
        (RELATIVE_STEP * scale).max(1e3 * f64::EPSILON * value.abs())
    }
}

struct DerivativeCheck<'a> {
    plan: &'a Plan,
    evaluator: &'a mut dyn Evaluator,
    point: &'a [f64],
    /// As given with the gradient.
    log_likelihood: f64,
}

impl DerivativeCheck<'_> {
    fn evaluate(&mut self, point: &[f64]) -> Result<f64> {
        let mut value = [f64::NAN];
        if ParameterSpace::new(self.plan).allows(point) {
            self.evaluator.evaluate(Order::Value, point, &mut value)?;
        }
        Ok(value[0])
    }

    fn value(&mut self) -> Result<()> {
        let (given, plain) = (self.log_likelihood, self.evaluate(self.point)?);
        // A likelihood that is noisy gets a warning of its own.
        if (given - plain).abs() <= 1e-6 + 1e-10 * given.abs()
            || self.evaluate(self.point)? != plain
        {
            return Ok(());
        }
        Err(Error::likelihood(format!(
            "`log_likelihood_with_gradient` returned {given} where `log_likelihood` returned \
             {plain}, at {}. Make them return the same",
            self.plan.describe_briefly(self.point)
        )))
    }

    /// Fails only if two steps agree with each other and not with the claim. Rounding, noise or a
    /// kink would make them differ.
    fn derivative(&mut self, axis: usize, claimed: f64, step: f64) -> Result<()> {
        let (mut found, mut neighbour) = (Vec::new(), self.point.to_vec());
        for factor in STEP_FACTORS.iter().filter(|_| claimed.is_finite()) {
            let ends = [-1.0, 1.0].map(|sign| self.point[axis] + sign * factor * step);
            let [low, high] = ends.map(|end| {
                neighbour[axis] = end;
                self.evaluate(&neighbour)
            });
            let (rise, run) = (high? - low?, ends[1] - ends[0]);
            let allowed = RELATIVE_TOLERANCE * rise.abs()
                + ROUNDING * self.log_likelihood.abs().max(1.0) * factor.max(1.0);
            if (rise - claimed * run).abs() <= allowed && *factor >= 1.0 {
                return Ok(());
            }
            found.push((rise / run, allowed / run));
        }
        let [(usual, _), (long, _), (short, margin)] = found[..] else { return Ok(()) };
        let gap = (usual - claimed).abs();
        if (usual - long).abs() < 0.1 * gap && (usual - short).abs() < 0.1 * gap + margin {
            return Err(Error::likelihood(format!(
                "the derivative of the log likelihood by `{}` is given as {}, but differences give \
                 {}, at {}. Mend the gradient or, with autodiff, look for a `.value()` that hides \
                 this parameter",
                self.plan.free_paths()[axis],
                compact(claimed, 5),
                compact(usual, 5),
                self.plan.describe_briefly(self.point)
            )));
        }
        Ok(())
    }
}
