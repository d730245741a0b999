//! Coordinates in which no cluster straddles the seam of a periodic axis.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::numeric::circle::widest_gap;

/// The unit cube, with each periodic axis turned so that its seam lies in the points' widest gap.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Chart {
    seams: Vec<(usize, f64)>,
}

impl Chart {
    pub fn around(plan: &Plan, points: &[f64]) -> Self {
        let seam = |axis: usize| {
            let values = points.iter().skip(axis).step_by(plan.dim()).copied();
            (axis, widest_gap(values, 1.0).map_or(0.0, |(middle, _)| middle))
        };
        Self { seams: plan.priors().iter().positions(|p| p.is_periodic()).map(seam).collect() }
    }

    /// From the unit cube to the chart.
    #[inline]
    pub fn enter(&self, point: &mut [f64]) {
        self.turn(point, -1.0);
    }

    /// From the chart to the unit cube.
    #[inline]
    pub fn leave(&self, point: &mut [f64]) {
        self.turn(point, 1.0);
    }

    #[inline]
    fn turn(&self, point: &mut [f64], sense: f64) {
        for &(axis, seam) in &self.seams {
            point[axis] = (point[axis] + sense * seam).rem_euclid(1.0);
        }
    }
}
