//! Tests the Gaussian errors against χ² itself, 2σ to each side of each parameter.
//!
//! One call there usually settles it. If χ² has risen by more or less than 4, the other parameters
//! are fitted again, which gives the profile likelihood (Bates and Watts 1988, chapter 6).

use serde::{Deserialize, Serialize};

use super::errors::Errors;
use crate::search::optimise::OptimiserSpace;

const SIGMAS: f64 = 2.0;
/// An error is poor if the profile puts 2σ this factor nearer or further. A posterior is more skewed
/// than its profile, so at 1.25 a sixth of the poor errors of `benches/curve_fit.rs` passed.
const MAX_STRETCH: f64 = 1.15;
/// A straight line to within this factor needs no profile.
const MAX_STRAIGHT_STRETCH: f64 = 1.1;
/// The valley is curved if the straight line rises as high as this many sigma would.
const CURVED_SIGMAS: f64 = 4.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Probe {
    pub axis: usize,
    pub position: Vec<f64>,
    /// The rise of χ², in units of the variance, at `position` and at the best point with the same
    /// value along `axis`.
    pub straight_rise: f64,
    pub rise: f64,
}

pub(super) enum Nonlinearity {
    /// The errors of these axes are poor.
    Skewed(Vec<usize>),
    /// Each error is good, but the Gaussian cuts across a bend.
    Curved,
}

impl Probe {
    /// Those within the limits, for each of these axes.
    pub fn around(errors: &Errors, space: &OptimiserSpace, axes: &[usize]) -> Vec<Self> {
        let probe = |(&axis, sigmas): (&usize, f64)| {
            let mut position = errors.along(axis, sigmas);
            let is_inside = space.axes[axis].clamp(position[axis]) == position[axis];
            position.iter_mut().zip(&space.axes).for_each(|(at, own)| *at = own.clamp(*at));
            is_inside.then_some(Self { axis, position, straight_rise: 0.0, rise: 0.0 })
        };
        itertools::iproduct!(axes, [-SIGMAS, SIGMAS]).filter_map(probe).collect()
    }

    pub fn needs_profile(&self) -> bool {
        stretch(self.straight_rise) > MAX_STRAIGHT_STRETCH
    }
}

fn stretch(rise: f64) -> f64 {
    let ratio = rise.max(0.0).sqrt() / SIGMAS;
    ratio.max(ratio.recip())
}

pub(super) fn nonlinearity(probes: &[Probe]) -> Option<Nonlinearity> {
    let poor = probes.iter().filter(|probe| stretch(probe.rise) > MAX_STRETCH);
    let mut axes = Vec::from_iter(poor.map(|probe| probe.axis));
    axes.dedup();
    if !axes.is_empty() {
        return Some(Nonlinearity::Skewed(axes));
    }
    let is_curved = probes.iter().any(|probe| probe.straight_rise > CURVED_SIGMAS.powi(2));
    is_curved.then_some(Nonlinearity::Curved)
}
