//! One fit of a series, reduced to its medians and its covariance.

use itertools::Itertools;
use ndarray::{Array1, Array2, Axis};

use crate::error::{Error, Result};
use crate::fit::FitResult;
use crate::model::{Model, Plan};
use crate::samples::{Run, SamplesSummary};
use crate::text::compact;

/// The free parameters and their covariance.
#[derive(Clone)]
pub(super) struct Moments {
    pub centre: Array1<f64>,
    pub covariance: Array2<f64>,
}

impl Moments {
    pub fn deviation(&self, index: usize) -> f64 {
        self.covariance[[index, index]].sqrt()
    }
}

pub(super) struct Epoch {
    /// For messages: `day = 3`.
    pub name: String,
    pub coordinate: f64,
    /// With each integer parameter fixed at its median.
    pub model: Model,
    pub plan: Plan,
    pub moments: Moments,
    pub summary: SamplesSummary,
    /// PyAutoFit's fits have none.
    pub run: Option<Run>,
    pub is_gaussian: bool,
}

pub(super) fn describe(label: &str, coordinate: f64) -> String {
    format!("{label} = {}", compact(coordinate, 15))
}

impl Epoch {
    pub fn of_result(label: &str, coordinate: f64, result: &FitResult) -> Result<Self> {
        let (samples, run) = (result.samples(), Some(result.run().clone()));
        Self::new(label, coordinate, samples.summary(), &samples.covariance(), run)
            .map_err(|error| error.within(format!("the fit at {}", describe(label, coordinate))))
    }

    pub fn new(
        label: &str,
        coordinate: f64,
        summary: SamplesSummary,
        covariance: &Array2<f64>,
        run: Option<Run>,
    ) -> Result<Self> {
        if !coordinate.is_finite() {
            return Err(Error::data("a coordinate must be finite"));
        }
        let mut model = summary.model();
        let fitted = model.plan()?;
        let (mut kept, mut centre, mut is_gaussian) = (Vec::new(), Vec::new(), true);
        for (index, path) in fitted.free_paths().iter().enumerate() {
            let estimate = summary.estimate(path, 1.0)?;
            let deviation = covariance[[index, index]].sqrt();
            if fitted.is_integer(index) {
                if estimate.lower() != estimate.upper() {
                    return Err(Error::data(format!(
                        "`{path}` is an integer that the fit leaves in doubt, which no curve can \
                         follow: fix it in each fit"
                    )));
                }
                model.set(path, estimate.median())?;
            } else if deviation > 0.0 && deviation.is_finite() {
                kept.push(index);
                centre.push(estimate.median());
                is_gaussian &=
                    looks_gaussian(estimate.errors(), deviation, summary.effective_sample_size());
            } else {
                return Err(Error::data(format!(
                    "`{path}` has a standard deviation of {deviation}, so it cannot be given errors: \
                     fit it again, or leave this fit out"
                )));
            }
        }
        let covariance = covariance.select(Axis(0), &kept).select(Axis(1), &kept);
        let (name, plan) = (describe(label, coordinate), model.plan()?);
        let moments = Moments { centre: centre.into(), covariance };
        Ok(Self { name, coordinate, model, plan, moments, summary, run, is_gaussian })
    }

    /// The limits of a free parameter, if it is periodic.
    pub fn circle(&self, index: usize) -> Option<(f64, f64)> {
        let prior = &self.plan.priors()[index];
        prior.is_periodic().then(|| prior.limits())
    }

    /// The gradient of the log prior density at the medians, or 0 where it has none.
    pub fn prior_slope(&self) -> Vec<f64> {
        let (mut point, mut slope) = (self.moments.centre.to_vec(), vec![0.0; self.plan.dim()]);
        self.wrap(&mut point);
        self.plan.log_prior_gradient(&point, &mut slope);
        slope.into_iter().map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect_vec()
    }

    /// Brings each periodic parameter within this fit's limits.
    pub fn wrap(&self, free: &mut [f64]) {
        for (index, value) in free.iter_mut().enumerate() {
            if let Some((low, high)) = self.circle(index) {
                *value = low + (*value - low).rem_euclid(high - low);
            }
        }
    }
}

/// Whether both 1σ errors are near the standard deviation. Skew parts the two errors, and a second
/// mode or a long tail parts their mean from the deviation.
///
/// A fifth is about where a 1σ interval's coverage is off by a tenth. The sampling noise of either
/// measure is about 1.1/√ess, so the second limit is four times that.
fn looks_gaussian((minus, plus): (f64, f64), deviation: f64, ess: f64) -> bool {
    let tolerance = f64::max(0.2, 4.5 / ess.sqrt());
    let (skew, spread) = ((plus - minus) / (plus + minus), (2.0 * deviation / (plus + minus)).ln());
    // PyAutoFit's summaries may lack the limits.
    (plus + minus).is_nan() || (skew.abs() <= tolerance && spread.abs() <= tolerance)
}
