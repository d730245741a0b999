//! Turns binned weights into a smooth density.
//!
//! The kernel is renormalised where it reaches past a limit, and one round of multiplicative bias
//! correction (Jones, Linton and Nielsen 1995) takes out the broadening and restores the slope at
//! the limit. Its width follows the size of the density's features, not of the whole.

use std::f64::consts::PI;

use itertools::izip;

use super::grid::Grid;

/// A kernel any narrower, in cells, calls for a finer grid.
const NARROWEST: f64 = 1.5;

pub(super) struct Binned {
    pub weights: Grid,
    /// The share of each node that lies within the limits, if any limit is near.
    pub allowed: Option<Grid>,
    pub effective_samples: f64,
    /// The standard deviation along each axis, in cells.
    pub spread: [f64; 2],
}

impl Binned {
    /// The kernel's widths, in cells.
    pub fn bandwidths(&self) -> [f64; 2] {
        let order = self.weights.dimensions() as f64 + 8.0;
        self.feature_sizes().map(|size| 1.1 * size * self.effective_samples.powf(-1.0 / order))
    }

    pub fn resolves(&self, bandwidths: [f64; 2]) -> bool {
        bandwidths[..self.weights.dimensions()].iter().all(|width| *width >= NARROWEST)
    }

    /// The weight per cell.
    pub fn density(&self, bandwidths: [f64; 2]) -> Grid {
        let widths = bandwidths.map(|width| width.max(1.0));
        let smooth = self.smoother(widths);
        let pilot = smooth(&self.weights);
        let correction = smooth(&self.weights.clone().combined(&pilot, ratio));
        pilot.combined(&correction, |pilot, correction| pilot * correction)
    }

    fn smoother(&self, widths: [f64; 2]) -> impl Fn(&Grid) -> Grid {
        let reach = self.allowed.as_ref().map(|allowed| allowed.blurred(widths));
        move |grid| match &reach {
            Some(reach) => {
                let renormalised = |value, reach| if reach > 0.01 { value / reach } else { 0.0 };
                grid.blurred(widths).combined(reach, renormalised)
            }
            None => grid.blurred(widths),
        }
    }

    /// The widths of the Gaussian that is as steep as the density, found by iterating a pilot
    /// estimate from which the pilot's own width and its expected noise are taken out.
    fn feature_sizes(&self) -> [f64; 2] {
        let dimensions = self.weights.dimensions();
        let shrinkage = self.effective_samples.powf(-1.0 / (dimensions as f64 + 4.0));
        let total = f64::from(self.weights.values.iter().sum::<f32>());
        let mut sizes = self.spread;
        for _ in 0..6 {
            let widths = sizes.map(|size| (size * shrinkage).max(1.0));
            let pilot = self.smoother(widths)(&self.weights);
            let area: f64 =
                widths[..dimensions].iter().map(|width| 2.0 * PI.sqrt() * width).product();
            let noise = total * total / (self.effective_samples * area);
            let height = (self.sum_of_squares(&pilot, None) - noise).max(0.0);
            let previous = sizes;
            for axis in 0..dimensions {
                let variance = widths[axis].powi(2);
                let steepness = self.sum_of_squares(&pilot, Some(axis)) - noise / (2.0 * variance);
                let size = (height / (2.0 * steepness.max(1e-300)) - variance).max(0.0).sqrt();
                sizes[axis] = size.max(previous[axis] / 3.0).min(1.5 * self.spread[axis]);
            }
            if izip!(sizes, previous).all(|(size, previous)| size >= 0.85 * previous) {
                break;
            }
        }
        sizes
    }

    /// Over the allowed nodes: of the values, or of their slopes along an axis.
    fn sum_of_squares(&self, grid: &Grid, slope_along: Option<usize>) -> f64 {
        let (offset, share) = slope_along.map_or((0, 0.0), |axis| ([1, grid.size[0]][axis], 1.0));
        let squares = izip!(&grid.values[offset..], &grid.values)
            .map(|(next, value)| f64::from(next - share * value).powi(2));
        let Some(allowed) = &self.allowed else { return squares.sum() };
        izip!(squares, &allowed.values[offset..], &allowed.values)
            .map(|(square, next, here)| square * f64::from(next.min(*here)))
            .sum()
    }
}

fn ratio(numerator: f32, denominator: f32) -> f32 {
    if denominator > 0.0 { numerator / denominator } else { 0.0 }
}
