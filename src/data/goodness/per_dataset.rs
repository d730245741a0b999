//! Runs the tests on one dataset.

use super::blocks::Blocks;
use super::statistic::Statistic;
use super::structure::{self, Level, Structure};
use crate::data::noise::Scatter;
use crate::data::residuals::Residuals;

/// The residuals of one dataset at the best fit.
pub(crate) struct FittedData {
    /// Empty unless the fit has several.
    pub name: String,
    pub residuals: Residuals,
    pub fits_noise: bool,
}

pub(super) struct Tested<'a> {
    pub data: &'a FittedData,
    pub statistic: Statistic,
    pub structure: Option<Structure>,
    pub level: Level,
}

impl<'a> Tested<'a> {
    pub fn new(data: &'a FittedData, free_share: f64) -> Self {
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
    pub fn least_p_value(&self) -> f64 {
        let of_structure = self.structure.map_or(1.0, |structure| structure.p_value);
        self.statistic.p_value(0).unwrap_or(1.0).min(of_structure)
    }
}
