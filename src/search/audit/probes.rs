//! Starts for a fit that may have stopped on a plateau, where part of the model has no effect.
//!
//! A rate whose uniform prior is a million times too wide leaves such a plateau, and so does an
//! integer that switches a component off. Draws from the prior land on it, and have no slope to climb.

use itertools::Itertools;

use crate::search::optimise::OptimiserSpace;

/// A parameter is unmeasured if its standard deviation is this share of its prior's width. A uniform
/// posterior has 0.29.
const UNMEASURED_SPREAD: f64 = 0.1;
/// A scan shrinks parameters by so many factors of ten, with so many points for each.
const DECADES: usize = 12;
const POINTS_PER_DECADE: usize = 3;
/// Each integer gives two starts.
const MAX_INTEGERS: usize = 4;

/// The axes that the fit left about as wide as their priors.
fn unmeasured_axes(space: &OptimiserSpace, spreads: &[f64]) -> Vec<usize> {
    let axes = space.axes.iter().zip(spreads);
    axes.positions(|(axis, spread)| *spread > UNMEASURED_SPREAD * axis.width).collect()
}

pub(super) fn may_be_plateau(space: &OptimiserSpace, spreads: &[f64]) -> bool {
    !unmeasured_axes(space, spreads).is_empty()
        || (0..space.dim()).any(|axis| space.plan.is_integer(axis))
}

/// Groups of positions, each of which may give one start: a scan of the unmeasured parameters
/// towards 0, singly and together, and the neighbours of each integer.
pub(super) fn around(space: &OptimiserSpace, peak: &[f64], spreads: &[f64]) -> Vec<Vec<f64>> {
    let (plan, axes) = (space.plan, &space.axes);
    // A logarithmic prior has drawn from every decade already.
    let mut scaled = unmeasured_axes(space, spreads);
    scaled.retain(|&axis| {
        !(axes[axis].is_periodic || plan.priors()[axis].is_logarithmic() || plan.is_integer(axis))
    });
    let together = (scaled.len() > 1).then_some(&scaled[..]);
    let mut scan = Vec::new();
    for moved in scaled.chunks(1).chain(together) {
        for step in 1..=DECADES * POINTS_PER_DECADE {
            let (factor, start) =
                (0.1_f64.powf(step as f64 / POINTS_PER_DECADE as f64), scan.len());
            scan.extend_from_slice(peak);
            for &axis in moved {
                let end = axes[axis].clamp(0.0);
                scan[start + axis] = end + factor * (peak[axis] - end);
            }
        }
    }

    let integers = (0..space.dim()).filter(|&axis| plan.is_integer(axis)).take(MAX_INTEGERS);
    let neighbours = integers.cartesian_product([-1.0, 1.0]).filter_map(|(axis, step)| {
        let mut position = peak.to_vec();
        position[axis] += step;
        (axes[axis].clamp(position[axis]) == position[axis]).then_some(position)
    });
    neighbours.chain((!scan.is_empty()).then_some(scan)).collect()
}
