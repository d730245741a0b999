//! Runs the tests on one dataset.

use super::blocks::ResidualBlocks;
use super::statistic::FitStatistic;
use super::structure::{self, NoiseLevel, StructurePValues};
use crate::data::noise::NoiseDistribution;
use crate::data::residuals::Residuals;

/// The rounding error of a computed curve, over its largest value: a few hundred last digits.
const ROUNDING: f64 = 1e-13;

/// The residuals of one dataset at the best fit.
pub(crate) struct FittedData {
    /// Empty unless the fit has several datasets.
    pub name: String,
    pub residuals: Residuals,
    pub fits_noise: bool,
}

pub(super) struct TestedDataset<'a> {
    pub data: &'a FittedData,
    pub statistic: FitStatistic,
    pub structure: Option<StructurePValues>,
    pub noise_level: NoiseLevel,
}

impl<'a> TestedDataset<'a> {
    pub fn new(data: &'a FittedData, dof_fraction: f64) -> Self {
        let Residuals { distribution, geometry, points, .. } = &data.residuals;
        let (blocks, mut statistic) =
            (ResidualBlocks::of(&data.residuals), FitStatistic::default());
        for (point, block) in points.iter().zip(&blocks.list) {
            statistic = statistic
                + match distribution {
                    NoiseDistribution::Poisson => FitStatistic::of_count(point.data, point.model),
                    _ => FitStatistic::of_square(block.chi_squared),
                };
        }
        // Fitting the noise brings χ² to the number of points, unless the noise is at its lower
        // limit.
        let is_known = !data.fits_noise || statistic.value < 0.5 * points.len() as f64;
        let noise_level = NoiseLevel { dof_fraction, is_known };
        // Noise that is fitted to exact data is their rounding, which may well have a pattern.
        let is_rounding = data.fits_noise && {
            let largest = points.iter().map(|point| point.data.abs()).fold(0.0, f64::max);
            points.iter().all(|point| (point.data - point.model).abs() <= ROUNDING * largest)
        };
        let structure = structure::test(blocks, geometry, noise_level).filter(|_| !is_rounding);
        Self { data, statistic, structure, noise_level }
    }

    /// The lower of the χ² and structure p-values. It does not subtract fitted parameters, since
    /// other datasets may share them.
    pub fn min_p_value(&self) -> f64 {
        let of_structure = self.structure.map_or(1.0, |structure| structure.p_value);
        self.statistic.p_value(0).unwrap_or(1.0).min(of_structure)
    }
}
