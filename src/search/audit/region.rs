//! The neighbourhood of one summit of the posterior.

use crate::search::laplace::{Draw, Laplace};
use crate::search::optimise::Space;

/// A climb that stops this little above a summit has found nothing new.
const SAME_HEIGHT: f64 = 0.1;

/// What is near a summit both in its Gaussian's metric and in height.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Region(pub Laplace);

impl Region {
    pub fn contains(&self, space: &Space, position: &[f64], height: f64) -> bool {
        let reach = reach(space);
        height > self.0.summit.height - reach
            && self.0.gaussian().squared_distance(&space.axes, position) < reach
    }

    /// Whether the two overlap, as neighbours along one ridge do.
    pub fn touches(&self, space: &Space, other: &Region) -> bool {
        let is_shared = |(draw, _, height): (&Draw, f64, f64)| {
            [self, other].iter().all(|region| region.contains(space, &draw.position, height))
        };
        self.0.gaussian().squared_distance(&space.axes, &other.0.summit.position)
            < 4.0 * reach(space)
            && other.0.allowed().any(is_shared)
    }

    /// Whether an ascent that has got here will end on this summit, or one as good as it.
    pub fn claims(&self, space: &Space, position: &[f64], height: f64) -> bool {
        height < self.0.summit.height + SAME_HEIGHT && self.contains(space, position, height)
    }

    /// The log of its part of the evidence, before any assertion renormalises the prior, and the
    /// effective number of draws behind that.
    pub fn log_mass(&self, space: &Space) -> (f64, f64) {
        self.0.log_mass(|position, height| self.contains(space, position, height))
    }
}

/// About 99% of a Gaussian is within this squared distance, and half as far down in height.
fn reach(space: &Space) -> f64 {
    let dim = space.dim() as f64;
    dim + 3.0 * (2.0 * dim).sqrt() + 2.0
}
