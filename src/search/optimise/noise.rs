//! The numerical noise in an objective, which sets finite-difference steps and tolerances.

use serde::{Deserialize, Serialize};

/// The rounding error to expect in a height of this size.
pub(crate) fn rounding(height: f64) -> f64 {
    4.0 * f64::EPSILON * height.abs()
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Noise {
    /// The standard deviation: 0 if it is too small to matter.
    pub sd: f64,
    /// The height at which it was measured, for an ascent that starts far below that.
    pub measured_at: Option<f64>,
}

impl Noise {
    /// A rounded model's share of χ² grows with the residuals, as the root of χ². This takes the
    /// best χ² to be 20: the steps that it sets need be right only to a factor of a few.
    pub fn at(&self, height: f64) -> f64 {
        let depth = self.measured_at.map_or(0.0, |top| (top - height).clamp(0.0, 1e12));
        self.sd * (1.0 + depth / 10.0).sqrt()
    }
}
