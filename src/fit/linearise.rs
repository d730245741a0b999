//! The residuals of an analysis and their Jacobian, reduced to a triangle for `LeastSquares`.

use std::sync::Arc;

use itertools::{Itertools, izip};

use super::analysis::{Curve, DynAnalysis};
use super::gradient::DifferenceSteps;
use crate::data::{BLOCK, Definition, Program, WeightedPoints};
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::numeric::qr::Triangle;
use crate::search::SumOfSquares;

/// A central difference is good to about the square of its second difference over its first. Its
/// step is shortened if that ratio is above this.
const MAX_BEND: f64 = 1e-5;
/// It is lengthened if the residuals change by less than this share of the data.
const MIN_CHANGE: f64 = 1e-8;

pub(super) struct Lineariser<'a> {
    plan: &'a Plan,
    source: Source<'a>,
    /// The free parameter that is the noise of every point, if there is one. The residuals are then
    /// in the units of the data.
    pub noise_axis: Option<usize>,
    pub sum: SumOfSquares,
    values: Vec<f64>,
}

enum Source<'a> {
    /// Exact derivatives by the parameters at these slots. The program is the formula's own if none
    /// is fixed.
    Formula(Arc<Definition>, WeightedPoints<'a>, Vec<usize>, Option<Program>),
    /// Differences of a `CurveFit`.
    Curve(Curve<'a>),
    /// Differences of [`Analysis::residuals`](super::Analysis::residuals), which is slower.
    Residuals(&'a dyn DynAnalysis),
}

impl<'a> Lineariser<'a> {
    pub fn new(plan: &'a Plan, target: &'a dyn DynAnalysis) -> Result<Self> {
        let mut free = plan.allowed_draws(0, 100_000).next().unwrap_or_else(|| plan.medians());
        let mut values = vec![0.0; plan.value_paths().len()];
        plan.expand(&free, &mut values);
        let axis_of =
            |noise: f64| free.iter().position(|value| (value / noise - 1.0).abs() < 1e-14);

        let mut found = None;
        if let Some(mut curve) = target.curve()? {
            let (fit, profile) = (curve.fit, curve.profile.at(&values));
            let noise_axis = axis_of(profile.extra_variance().sqrt());
            if fit.is_sum_of_squares(profile)
                && fit.dataset().noise.is_some() != noise_axis.is_some()
            {
                let formula = profile.as_formula().map(|formula| formula.definition().clone());
                let exact = formula.and_then(|formula| exact_source(plan, &curve, formula));
                found =
                    Some((exact.unwrap_or(Source::Curve(curve)), noise_axis, fit.data_squares()));
            }
        }
        let (source, noise_axis, (points, data_squares)) = match found {
            Some(found) => found,
            None => {
                let datasets = target.residuals(&values)?;
                let scales = || datasets.iter().flat_map(|(_, residuals)| residuals.scales());
                let first = scales().next().ok_or_else(no_residuals_error)?;
                let noise_axis = axis_of(first).filter(|_| scales().all(|scale| scale == first));
                noise_axis.into_iter().for_each(|axis| free[axis] = 1.0);
                plan.expand(&free, &mut values);
                let datasets = target.residuals(&values)?;
                let data = datasets.iter().flat_map(|(_, residuals)| residuals.whitened());
                let squares =
                    data.map(|(_, datum)| datum * datum).filter(|square| square.is_finite());
                (Source::Residuals(target), noise_axis, (scales().count(), squares.sum()))
            }
        };
        let sum = SumOfSquares {
            points,
            freedom: (points + noise_axis.iter().len()).saturating_sub(plan.dim()),
            data_squares,
            is_noise_known: noise_axis.is_none(),
            has_exact_derivatives: matches!(source, Source::Formula(..)),
        };
        Ok(Self { plan, source, noise_axis, sum, values })
    }

    /// That of the Jacobian of the model by the free parameters, and of the residuals.
    pub fn triangle(&mut self, free: &[f64]) -> Triangle {
        let Source::Formula(formula, points, slots, program) = &self.source else {
            return self.by_differences(free);
        };
        self.plan.expand(free, &mut self.values);
        let program = program.as_ref().unwrap_or_else(|| formula.jacobian());
        let by_value = points.triangle(program, slots.len(), &self.values);
        if slots == self.plan.free_slots() {
            return by_value;
        }
        let mut by_free = Triangle::new(free.len() + 1);
        for row in by_value.entries().chunks(by_value.size()) {
            let (mut spread, mut own) = (vec![0.0; self.values.len()], vec![0.0; free.len()]);
            izip!(slots, row).for_each(|(slot, entry)| spread[*slot] = *entry);
            self.plan.gradient_through_ties(free, &spread, &mut own);
            own.push(row[slots.len()]);
            by_free.add_rows(&mut own);
        }
        by_free
    }

    fn by_differences(&mut self, free: &[f64]) -> Triangle {
        let (mut point, steps) = (free.to_vec(), DifferenceSteps::new(self.plan));
        self.noise_axis.into_iter().for_each(|axis| point[axis] = 1.0);
        let mut residuals = Vec::new();
        self.residuals(&point, &mut residuals);
        let mut columns = Vec::new();
        for axis in 0..free.len() {
            columns.push(match Some(axis) == self.noise_axis {
                true => vec![0.0; residuals.len()],
                false => self.derivative(&mut point, axis, steps.at(axis, free[axis]), &residuals),
            });
        }
        columns.push(residuals);
        let (mut triangle, mut block) = (Triangle::new(columns.len()), Vec::new());
        for start in (0..self.sum.points).step_by(BLOCK) {
            let rows = start..self.sum.points.min(start + BLOCK);
            block.clear();
            columns.iter().for_each(|column| block.extend_from_slice(&column[rows.clone()]));
            triangle.add_rows(&mut block);
        }
        triangle
    }

    /// A central difference whose step suits the curve, and not only the prior. It is one-sided
    /// beside a limit, or where the curve is not finite.
    fn derivative(
        &mut self,
        point: &mut [f64],
        axis: usize,
        mut step: f64,
        centre: &[f64],
    ) -> Vec<f64> {
        const TRIES: usize = 8;
        let (at, prior) = (point[axis], &self.plan.priors()[axis]);
        let (lower, upper) =
            if prior.is_periodic() { (f64::MIN, f64::MAX) } else { prior.limits() };
        let (mut sides, mut ends) = ([Vec::new(), Vec::new()], [at; 2]);
        let mut has_shrunk = false;
        for _ in 0..TRIES {
            for (side, end, sign) in izip!(&mut sides, &mut ends, [-1.0, 1.0]) {
                point[axis] = at + sign * step;
                let is_inside = lower < point[axis] && point[axis] < upper;
                if is_inside {
                    self.residuals(point, side);
                }
                *end = point[axis];
                if !is_inside || !side.iter().all(|residual| residual.is_finite()) {
                    centre.clone_into(side);
                    *end = at;
                }
            }
            let (mut change, mut bend) = (0.0, 0.0);
            for (low, middle, high) in izip!(&sides[0], centre, &sides[1]) {
                change += (high - low).powi(2);
                bend += (high - middle + low - middle).powi(2);
            }
            let (change, bend, data) =
                (f64::sqrt(change), f64::sqrt(bend), self.sum.data_squares.sqrt());
            let least = 16.0 * f64::EPSILON * at.abs();
            let is_bent = bend > MAX_BEND * change + 1e-13 * data && !ends.contains(&at);
            let factor = if ends == [at; 2] || (is_bent && bend > change) {
                // The step has left the curve's domain, or has jumped over a whole feature.
                1e-3
            } else if is_bent {
                // The change must stay well above rounding, even at a kink.
                (0.3 * MAX_BEND * change / bend).max(MIN_CHANGE * data / change).min(1.0)
            } else if change < MIN_CHANGE * data && !has_shrunk {
                (10.0 * MIN_CHANGE * data / change).min(1e3)
            } else {
                1.0
            };
            let next = (step * factor).max(least);
            if (0.5..2.0).contains(&(next / step)) {
                break;
            }
            (step, has_shrunk) = (next, has_shrunk || factor < 1.0);
        }
        point[axis] = at;
        let ([mut column, high], run) = (sides, ends[1] - ends[0]);
        // Residuals fall as the model rises.
        izip!(&mut column, high).for_each(|(low, high)| *low = (*low - high) / run);
        column
    }

    fn residuals(&mut self, free: &[f64], out: &mut Vec<f64>) {
        self.plan.expand(free, &mut self.values);
        match &mut self.source {
            Source::Curve(Curve { fit, profile }) => {
                fit.whitened_residuals(profile.at(&self.values), out)
            }
            Source::Residuals(target) => {
                let datasets = target.residuals(&self.values).unwrap_or_default();
                *out =
                    datasets.iter().flat_map(|(_, own)| own.whitened().map(|(r, _)| r)).collect();
                if out.len() != self.sum.points {
                    *out = vec![f64::NAN; self.sum.points];
                }
            }
            Source::Formula(..) => unreachable!("a formula has exact derivatives"),
        }
    }
}

fn exact_source<'a>(
    plan: &Plan,
    curve: &Curve<'a>,
    formula: Arc<Definition>,
) -> Option<Source<'a>> {
    let (points, _) = curve.fit.weighted_points(&formula).filter(|(_, is_exact)| *is_exact)?;
    // A fixed parameter need have no derivative, as a whole power of a negative number has none.
    let slots = (0..formula.parameters.len()).filter(|slot| !plan.is_fixed(*slot)).collect_vec();
    let program =
        (slots.len() < formula.parameters.len()).then(|| formula.differentiated_by(&slots));
    Some(Source::Formula(formula, points, slots, program))
}

fn no_residuals_error() -> Error {
    Error::setting(
        "the analysis gives no residuals to square. Use a CurveFit or an ImageFit, pass on \
         `Analysis::residuals` from one, or fit with Lbfgs",
    )
}
