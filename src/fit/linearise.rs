//! The residuals of an analysis and their Jacobian, reduced to a triangle for `LeastSquares`.

use std::borrow::Cow;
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
        for (axis, value) in free.iter().enumerate() {
            columns.push(match Some(axis) == self.noise_axis {
                true => vec![0.0; residuals.len()],
                false => self.derivative(&point, axis, steps.at(axis, *value), &residuals),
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

    /// A difference whose step suits the curve, and not only the prior.
    fn derivative(&mut self, point: &[f64], axis: usize, mut step: f64, own: &[f64]) -> Vec<f64> {
        const TRIES: usize = 8;
        let (data, least) = (self.sum.data_squares.sqrt(), 16.0 * f64::EPSILON * point[axis].abs());
        let (mut column, mut has_shrunk) = (vec![f64::NAN; own.len()], false);
        for _ in 0..TRIES {
            // Without a stencil, the step has left the curve's domain on both sides.
            let mut factor = 1e-3;
            if let Some((run, [low, middle, high])) = self.stencil(point, axis, step, own) {
                let (mut change, mut bend) = (0.0, 0.0);
                for (slope, low, middle, high) in izip!(&mut column, &*low, &*middle, &*high) {
                    // Residuals fall as the model rises.
                    *slope = (low - high) / run;
                    change += (high - low).powi(2);
                    bend += (high - middle + low - middle).powi(2);
                }
                let (change, bend) = (f64::sqrt(change), f64::sqrt(bend));
                let resolving = MIN_CHANGE * data / change;
                factor = match bend > MAX_BEND * change + 1e-13 * data {
                    // It has jumped over a whole feature.
                    true if bend > 0.5 * change => 1e-3,
                    true => (0.3 * MAX_BEND * change / bend).max(resolving).min(1.0),
                    false if resolving > 1.0 && !has_shrunk => (10.0 * resolving).min(1e3),
                    false => 1.0,
                };
            }
            let next = (step * factor).max(least);
            if (0.5..2.0).contains(&(next / step)) {
                break;
            }
            (step, has_shrunk) = (next, has_shrunk || factor < 1.0);
        }
        column
    }

    /// The residuals at three points a step apart, and the distance that those span. They lie to
    /// one side if the other is beyond a limit, or the curve is not finite there.
    fn stencil<'r>(
        &mut self,
        point: &[f64],
        axis: usize,
        step: f64,
        own: &'r [f64],
    ) -> Option<(f64, [Cow<'r, [f64]>; 3])> {
        let (at, prior) = (point[axis], &self.plan.priors()[axis]);
        let (lower, upper) =
            if prior.is_periodic() { (f64::MIN, f64::MAX) } else { prior.limits() };
        // A step that is exact as a float keeps the points evenly spaced.
        let step = (at + step) - at;
        let mut moved = |steps: f64| {
            let (mut point, mut residuals) = (point.to_vec(), Vec::new());
            point[axis] += steps * step;
            (lower < point[axis] && point[axis] < upper).then_some(())?;
            self.residuals(&point, &mut residuals);
            residuals.iter().all(|residual| residual.is_finite()).then_some(Cow::Owned(residuals))
        };
        let three = match (moved(-1.0), moved(1.0)) {
            (Some(low), Some(high)) => [low, own.into(), high],
            (Some(middle), None) => [moved(-2.0)?, middle, own.into()],
            (None, middle) => [own.into(), middle?, moved(2.0)?],
        };
        Some((2.0 * step, three))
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
