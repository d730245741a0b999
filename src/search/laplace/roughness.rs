//! The ways in which a peak can be too rough for short finite differences.

use serde::{Deserialize, Serialize};

/// What finite differences at a peak must allow for. The default is a smooth peak.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Roughness {
    /// The standard deviation of the rounding noise.
    pub noise: f64,
    /// Along some axis the top is a kink or is flat, so its curvature does not give its width.
    pub has_non_quadratic_top: bool,
    /// For each axis, the sigma that the peak's width implies, if the objective drops along that
    /// axis.
    pub sigmas: Vec<Option<f64>>,
    /// The axes along which the likelihood is constant and then drops, each with the two ends of
    /// the peak.
    pub plateaus: Vec<(usize, [f64; 2])>,
    pub is_single_point: bool,
}
