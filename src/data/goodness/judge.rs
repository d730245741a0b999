//! Puts the tests of one or more datasets together.

use super::advice;
use super::per_dataset::{FittedData, Tested};
use super::{FALSE_ALARMS, GoodnessOfFit};
use crate::data::noise::Scatter;

/// What the fit has spent on the data.
pub(crate) struct Parameters {
    pub free: usize,
    /// How many of them have lowered χ² at the best point, which its p-value allows for. It is
    /// `None` if the likelihood has other terms, so that this cannot be told.
    pub effective: Option<usize>,
}

/// The goodness of fit and, if it is poor, the words of a warning.
///
/// `fits` is the number of fits, this one among them, that make up one result.
pub(crate) fn judge(
    datasets: &[FittedData],
    parameters: &Parameters,
    fits: usize,
) -> Option<(GoodnessOfFit, Option<String>)> {
    let points: usize = datasets.iter().map(|data| data.residuals.points.len()).sum();
    let left = points.saturating_sub(parameters.free);
    let (degrees_of_freedom, free_share) = match parameters.effective {
        Some(_) => (left, left as f64 / points as f64),
        // The other terms may have any number of the parameters to themselves.
        None => (points, (left as f64 / points as f64).max(0.5)),
    };
    let tested: Vec<_> = datasets.iter().map(|data| Tested::new(data, free_share)).collect();
    let worst = tested.iter().min_by(|a, b| a.least_p_value().total_cmp(&b.least_p_value()))?;
    let total = |includes: fn(Scatter) -> bool| {
        let included = tested.iter().filter(|one| includes(one.data.residuals.scatter));
        included.map(|one| one.statistic).reduce(|sum, next| sum + next)
    };

    let (limit, count) = (FALSE_ALARMS / fits as f64, tested.len() as f64);
    let fits_noise = datasets.iter().any(|data| data.fits_noise);
    let p_value = match fits_noise {
        // χ² then says nothing, unless the noise could not grow large enough.
        true => total(|_| true)?.p_value(0).filter(|p_value| *p_value < limit),
        false => total(|_| true)?.p_value(parameters.effective.unwrap_or(0)),
    };
    let structures = tested.iter().filter_map(|one| Some(one.structure?.p_value));
    let structure_p_value = structures.reduce(f64::min).map(|least| (least * count).min(1.0));
    // One bad dataset can hide in the sum over many.
    let has_culprit = worst.least_p_value() * count < limit;
    let goodness = GoodnessOfFit {
        chi_squared: total(|scatter| scatter != Scatter::Poisson).map(|sum| sum.value),
        deviance: total(|scatter| scatter == Scatter::Poisson).map(|sum| sum.value),
        degrees_of_freedom,
        p_value,
        structure_p_value,
        is_poor: has_culprit || p_value.is_some_and(|p_value| p_value < limit),
        fits_noise,
    };
    let warning = goodness.is_poor.then(|| match has_culprit && tested.len() > 1 {
        true => advice::on_dataset(worst, limit / count),
        false => advice::on_whole(worst, &goodness, limit / count),
    });
    Some((goodness, warning))
}
