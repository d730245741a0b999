//! Combines the tests of one or more datasets.

use super::advice;
use super::per_dataset::{FittedData, TestedDataset};
use super::{FALSE_ALARM_RATE, GoodnessOfFit};
use crate::data::noise::NoiseDistribution;

/// The numbers of fitted parameters, which reduce the degrees of freedom.
pub(crate) struct ParameterCounts {
    pub free: usize,
    /// The effective number: how many have lowered χ² at the best point. The p-value allows for
    /// these. It is `None` if the likelihood has other terms, which make it unknown.
    pub effective: Option<usize>,
}

/// The goodness of fit and, if it is poor, the text of a warning.
///
/// `fits` is the number of fits in the same result, including this one. The false-alarm rate is
/// divided among them.
pub(crate) fn assess_fit(
    datasets: &[FittedData],
    parameters: &ParameterCounts,
    fits: usize,
) -> Option<(GoodnessOfFit, Option<String>)> {
    let points: usize = datasets.iter().map(|data| data.residuals.points.len()).sum();
    let remaining = points.saturating_sub(parameters.free);
    let (degrees_of_freedom, dof_fraction) = match parameters.effective {
        Some(_) => (remaining, remaining as f64 / points as f64),
        // Any number of the parameters may be constrained by the other terms alone.
        None => (points, (remaining as f64 / points as f64).max(0.5)),
    };
    let tested: Vec<_> =
        datasets.iter().map(|data| TestedDataset::new(data, dof_fraction)).collect();
    let worst = tested.iter().min_by(|a, b| a.min_p_value().total_cmp(&b.min_p_value()))?;
    let total = |includes: fn(NoiseDistribution) -> bool| {
        let included = tested.iter().filter(|one| includes(one.data.residuals.distribution));
        included.map(|one| one.statistic).reduce(|sum, next| sum + next)
    };

    let (limit, count) = (FALSE_ALARM_RATE / fits as f64, tested.len() as f64);
    let fits_noise = datasets.iter().any(|data| data.fits_noise);
    let p_value = match fits_noise {
        // With fitted noise, χ² is informative only if the noise could not grow large enough.
        true => total(|_| true)?.p_value(0).filter(|p_value| *p_value < limit),
        false => total(|_| true)?.p_value(parameters.effective.unwrap_or(0)),
    };
    let structures = tested.iter().filter_map(|one| Some(one.structure?.p_value));
    let structure_p_value = structures.reduce(f64::min).map(|least| (least * count).min(1.0));
    // One badly fitted dataset may not show in the sum over many, so each is also tested alone.
    let has_poor_dataset = worst.min_p_value() * count < limit;
    let goodness = GoodnessOfFit {
        chi_squared: total(|distribution| distribution != NoiseDistribution::Poisson)
            .map(|sum| sum.value),
        deviance: total(|distribution| distribution == NoiseDistribution::Poisson)
            .map(|sum| sum.value),
        degrees_of_freedom,
        p_value,
        structure_p_value,
        is_poor: has_poor_dataset || p_value.is_some_and(|p_value| p_value < limit),
        fits_noise,
    };
    let warning = goodness.is_poor.then(|| match has_poor_dataset && tested.len() > 1 {
        true => advice::dataset_warning(worst, limit / count),
        false => advice::overall_warning(worst, &goodness, limit / count),
    });
    Some((goodness, warning))
}
