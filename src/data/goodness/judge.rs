//! Puts the tests of one or more datasets together.

use super::advice;
use super::blocks::Blocks;
use super::statistic::Statistic;
use super::structure::{self, Level, Structure};
use super::{FALSE_ALARMS, GoodnessOfFit};
use crate::data::likelihood::Scatter;
use crate::data::residuals::Residuals;

/// The residuals of one dataset at the best fit.
pub(crate) struct FittedData {
    /// Empty unless the fit has several.
    pub name: String,
    pub residuals: Residuals,
    pub fits_noise: bool,
}

/// What the fit has spent on the data.
pub(crate) struct Parameters {
    pub free: usize,
    /// How many of them have lowered χ² at the best point, which its p-value allows for. It is
    /// `None` if the likelihood has other terms, so that this cannot be told.
    pub effective: Option<usize>,
}

pub(super) struct Tested<'a> {
    pub data: &'a FittedData,
    pub statistic: Statistic,
    pub structure: Option<Structure>,
    pub level: Level,
}

impl<'a> Tested<'a> {
    fn new(data: &'a FittedData, free_share: f64) -> Self {
        let Residuals { scatter, layout, points, .. } = &data.residuals;
        let (blocks, mut statistic) = (Blocks::of(&data.residuals), Statistic::default());
        for (point, block) in points.iter().zip(&blocks.list) {
            statistic = statistic
                + match scatter {
                    Scatter::Poisson => Statistic::of_count(point.data, point.model),
                    _ => Statistic::of_score(block.score),
                };
        }
        // Fitting the noise brings χ² to the number of points, unless it is already at its least.
        let is_known = !data.fits_noise || statistic.value < 0.5 * points.len() as f64;
        let level = Level { free_share, is_known };
        Self { data, statistic, structure: structure::test(blocks, layout, level), level }
    }

    /// The lower of its own two p-values, with no allowance for parameters, which may be shared.
    fn least_p_value(&self) -> f64 {
        let of_structure = self.structure.map_or(1.0, |structure| structure.p_value);
        self.statistic.p_value(0).unwrap_or(1.0).min(of_structure)
    }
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
