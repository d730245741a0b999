//! Chaining: a part of one fit's result as a part of the next model.

use itertools::{Itertools, izip};
use ndarray::Array2;

use crate::error::{Error, Result};
use crate::model::{Assignment, Model, Prior, param};
use crate::samples::{Column, Samples, SamplesSummary, Statistic};

/// Says what becomes of each free parameter when [`Samples::carry`] takes it from a result into the
/// model of the next fit.
///
/// All but `Prior` use the data twice if the next fit is to the same data. Its evidence is then too
/// high, and cannot be compared with any other. An integer keeps its prior unless it is fixed.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// // Hold the first peak where it was found, and look for a second.
/// let mut next = Model::<(Gaussian, Gaussian)>::new();
/// next.put("0", result.samples().carry("", Carry::Fixed)?)?;
/// assert_eq!(next.paths(), ["1.centre", "1.normalization", "1.sigma"]);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Carry {
    /// It is fixed at the best fit.
    Fixed,
    /// It keeps the prior that it had.
    Prior,
    /// It gets a Gaussian prior of this sigma about its median, inside its old limits.
    AbsoluteWidth(f64),
    /// The same, with a sigma of this fraction of the median's size. Since a median may be 0, the
    /// sigma is never less than the parameter's larger 1σ error.
    RelativeWidth(f64),
    /// All get one multivariate normal prior, with the result's mean and correlations, and its
    /// standard deviations times this factor. Their old limits become assertions.
    ///
    /// With a factor of 1, a fit to new data then approximates a fit to the old and new together.
    Correlated(f64),
}

impl<T> Samples<T> {
    /// The component or parameter at `path` as a model, to [`put`](Model::put) or
    /// [`add`](Model::add) into the next. The empty path is the whole model.
    ///
    /// Fixed values, ties and assertions come along, as they do with [`Model::part`].
    ///
    /// # Errors
    /// If the path is unknown, or a width is not a positive number.
    pub fn carry(&self, path: impl AsRef<str>, how: Carry) -> Result<Model> {
        carry(&self.summary().untyped(), Some(&self.untyped()), path.as_ref(), how)
    }
}

impl<T> SamplesSummary<T> {
    /// As [`Samples::carry`], but [`Carry::Correlated`] is an error: a summary holds no covariance.
    pub fn carry(&self, path: impl AsRef<str>, how: Carry) -> Result<Model> {
        carry(&self.untyped(), None, path.as_ref(), how)
    }
}

fn carry(
    summary: &SamplesSummary,
    samples: Option<&Samples>,
    path: &str,
    how: Carry,
) -> Result<Model> {
    if let Carry::AbsoluteWidth(width) | Carry::RelativeWidth(width) | Carry::Correlated(width) =
        how
        && !(width > 0.0 && width.is_finite())
    {
        return Err(Error::setting(format!("the width of a prior must be above 0, not {width}")));
    }
    let (mut part, origins) = summary.model().part_with_origins(path)?;
    let plan = part.plan_allowing_no_free()?;
    if how == Carry::Prior {
        return Ok(part);
    }
    part.constrain_vectors_explicitly()?;
    // No Gaussian describes an integer, so it keeps its prior unless it is fixed.
    let changed = (0..plan.dim()).filter(|index| how == Carry::Fixed || !plan.is_integer(*index));
    let parameters = changed.map(|index| CarriedParameter {
        path: &plan.free_paths()[index],
        origin: &origins[plan.free_slots()[index]],
        prior: &plan.priors()[index],
    });
    match (how, samples) {
        (Carry::Correlated(factor), Some(samples)) => {
            correlate(&mut part, samples, &parameters.collect_vec(), factor)?;
        }
        (Carry::Correlated(_), None) => {
            return Err(Error::setting(
                "a summary holds no correlations: call `carry` on the samples for Carry::Correlated",
            ));
        }
        _ => {
            for CarriedParameter { path, origin, prior } in parameters {
                part.set(path, assignment(summary, origin, prior, how)?)?;
            }
        }
    }
    Ok(part)
}

struct CarriedParameter<'a> {
    /// In the new model.
    path: &'a String,
    /// Its path in the result.
    origin: &'a String,
    prior: &'a Prior,
}

/// Gives the parameters one multivariate normal prior, and asserts their old limits.
fn correlate(
    part: &mut Model,
    samples: &Samples,
    parameters: &[CarriedParameter],
    factor: f64,
) -> Result<()> {
    if parameters.is_empty() {
        return Ok(());
    }
    let columns: Vec<_> = parameters.iter().map(|own| samples.find(own.origin)).try_collect()?;
    let (mean, weights) = (columns.iter().map(Column::mean).collect_vec(), &columns[0].weights);
    let deviations = Array2::from_shape_fn((columns.len(), weights.len()), |(row, at)| {
        (columns[row].values[at] - mean[row]) * weights[at].sqrt()
    });
    // The same correction for a small sample as in `Samples::covariance`.
    let freedom: f64 = weights.iter().map(|weight| weight * (1.0 - weight)).sum();
    let scale = if freedom > 0.0 { factor * factor / freedom } else { 0.0 };
    let covariance = Array2::from_shape_fn((columns.len(), columns.len()), |(i, j)| {
        scale * deviations.row(i).dot(&deviations.row(j))
    });
    for (CarriedParameter { path, prior, .. }, mean) in izip!(parameters, &mean) {
        let (low, high) = limits_about(prior, *mean);
        if low.is_finite() {
            part.add_assertion(param(path).gt(low))?;
        }
        if high.is_finite() {
            part.add_assertion(param(path).lt(high))?;
        }
    }
    let paths = parameters.iter().map(|own| own.path.clone()).collect_vec();
    part.set_correlated(&paths, mean, covariance).map_err(|error| {
        error.within("the samples are too few or too alike for Carry::Correlated; carry a width")
    })
}

/// A periodic prior keeps its period, but wraps opposite the peak so that a Gaussian is not split.
fn limits_about(prior: &Prior, centre: f64) -> (f64, f64) {
    let (low, high) = prior.limits();
    let half_period = (high - low) / 2.0;
    if prior.is_periodic() { (centre - half_period, centre + half_period) } else { (low, high) }
}

fn assignment(
    summary: &SamplesSummary,
    path: &str,
    prior: &Prior,
    how: Carry,
) -> Result<Assignment> {
    let sigma = match how {
        Carry::Prior | Carry::Correlated(_) => unreachable!("these treat all parameters at once"),
        Carry::Fixed => return summary.value(path, Statistic::MaxLogLikelihood).map(Into::into),
        Carry::AbsoluteWidth(sigma) => sigma,
        Carry::RelativeWidth(fraction) => {
            let estimate = summary.estimate(path, 1.0)?;
            let (minus, plus) = estimate.errors();
            match (fraction * estimate.median().abs()).max(minus).max(plus) {
                // A single sample at 0 leaves only the old prior to give a scale.
                0.0 => fraction * (prior.value_at(0.84) - prior.value_at(0.16)) / 2.0,
                sigma => sigma,
            }
        }
    };
    let median = summary.value(path, Statistic::MedianPdf)?;
    let (low, high) = limits_about(prior, median);
    let centred = Prior::gaussian(median, sigma).with_limits(low, high);
    Ok(Assignment::Free(if prior.is_periodic() { centred.periodic() } else { centred }))
}
