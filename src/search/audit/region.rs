//! The region round one local maximum of the posterior.

use crate::search::laplace::{GaussianDraw, Laplace};
use crate::search::optimise::{EvaluatedPoint, OptimiserSpace};

/// A run that is less than this above a known peak has found nothing new.
const SAME_VALUE: f64 = 0.1;
/// A run is beside a peak if it is within so many standard deviations on every axis: of the whole fit,
/// and of that peak's Gaussian. Either can be far too wide alone.
const BESIDE: [f64; 2] = [0.2, 3.0];

/// The points that are close to a peak both in Mahalanobis distance and in log posterior.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct ModeRegion {
    pub laplace: Laplace,
}

impl ModeRegion {
    pub fn contains(&self, space: &OptimiserSpace, position: &[f64], value: f64) -> bool {
        let squared_radius = squared_radius(space);
        value > self.laplace.peak.value - squared_radius
            && self.laplace.gaussian().squared_distance(&space.axes, position) < squared_radius
    }

    /// Whether the two overlap, as neighbours along one ridge do.
    pub fn overlaps(&self, space: &OptimiserSpace, other: &ModeRegion) -> bool {
        let is_shared = |(draw, _, value): (&GaussianDraw, f64, f64)| {
            [self, other].iter().all(|region| region.contains(space, &draw.position, value))
        };
        self.laplace.gaussian().squared_distance(&space.axes, &other.laplace.peak.position)
            < 4.0 * squared_radius(space)
            && other.laplace.allowed().any(is_shared)
    }

    /// Whether a run that has reached this point will end at this peak, or at an equally good one.
    pub fn attracts(&self, space: &OptimiserSpace, position: &[f64], value: f64) -> bool {
        // No run changes an integer.
        let peak = &self.laplace.peak;
        let mut integers = (0..space.dim()).filter(|&axis| space.plan.is_integer(axis));
        value < peak.value + SAME_VALUE
            && integers.all(|axis| position[axis].round() == peak.position[axis].round())
            && self.contains(space, position, value)
    }

    /// Whether a run ended so near this peak that weighing it too would add nothing. That saves a
    /// mass estimate for each run that stops short on one ridge.
    pub fn is_beside(
        &self,
        space: &OptimiserSpace,
        point: &EvaluatedPoint,
        spreads: &[f64],
    ) -> bool {
        let (peak, gaussian) = (&self.laplace.peak, self.laplace.gaussian());
        let is_near = |axis: usize| {
            let distance =
                space.axes[axis].between(peak.position[axis], point.position[axis]).abs();
            distance < (BESIDE[0] * spreads[axis]).min(BESIDE[1] * gaussian.spread(axis))
        };
        point.value < peak.value + 1.0 && (0..space.dim()).all(is_near)
    }

    /// The log of the region's part of the evidence, before any assertion renormalises the prior,
    /// and the effective sample size of that estimate.
    pub fn log_mass(&self, space: &OptimiserSpace) -> (f64, f64) {
        self.laplace.log_mass(|position, value| self.contains(space, position, value))
    }
}

/// About 99% of a Gaussian's mass is within this squared Mahalanobis distance, where its log
/// density has dropped by half this number.
fn squared_radius(space: &OptimiserSpace) -> f64 {
    let dim = space.dim() as f64;
    dim + 3.0 * (2.0 * dim).sqrt() + 2.0
}
