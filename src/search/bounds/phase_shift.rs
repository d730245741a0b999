//! Coordinates in which no cluster straddles the seam of a periodic axis.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::numeric::circle::widest_gap;

/// A shift of each periodic axis of the unit cube that puts its ends in the points' widest gap.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PhaseShift {
    seams: Vec<(usize, f64)>,
}

impl PhaseShift {
    pub fn around(plan: &Plan, points: &[f64]) -> Self {
        let seam = |axis: usize| {
            let values = points.iter().skip(axis).step_by(plan.dim()).copied();
            (axis, widest_gap(values, 1.0).map_or(0.0, |(middle, _)| middle))
        };
        Self { seams: plan.priors().iter().positions(|p| p.is_periodic()).map(seam).collect() }
    }

    /// From the unit cube to the shifted coordinates.
    #[inline]
    pub fn apply(&self, point: &mut [f64]) {
        self.rotate(point, -1.0);
    }

    /// From the shifted coordinates to the unit cube.
    #[inline]
    pub fn undo(&self, point: &mut [f64]) {
        self.rotate(point, 1.0);
    }

    #[inline]
    fn rotate(&self, point: &mut [f64], sign: f64) {
        for &(axis, seam) in &self.seams {
            point[axis] = (point[axis] + sign * seam).rem_euclid(1.0);
        }
    }
}
