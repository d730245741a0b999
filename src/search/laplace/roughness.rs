//! The ways in which a peak can be too rough for short finite differences.

use serde::{Deserialize, Serialize};

/// What the differences at a peak must allow for. The default is a smooth peak.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Roughness {
    /// The standard deviation of the rounding noise.
    pub noise: f64,
    /// Along some axis the top is a kink or is flat, so its curvature is no guide to its width.
    pub has_odd_top: bool,
    /// For each axis, the sigma that its width implies, if the height falls along it.
    pub sigmas: Vec<Option<f64>>,
    /// The axes along which the likelihood is level and then falls, with the ends of the peak.
    pub plateaus: Vec<(usize, [f64; 2])>,
    pub is_single_point: bool,
}
