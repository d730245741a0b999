//! The numerical noise in an objective, which sets finite-difference steps and tolerances.

use serde::{Deserialize, Serialize};

/// The floating-point error to expect in a value of this size.
pub(crate) fn rounding_error(value: f64) -> f64 {
    4.0 * f64::EPSILON * value.abs()
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct ObjectiveNoise {
    /// The standard deviation: 0 if it is too small to matter.
    pub sd: f64,
    /// The value of the objective where the noise was measured, for runs that start far below it.
    pub measured_at: Option<f64>,
}

impl ObjectiveNoise {
    /// The standard deviation where the objective has this value. The noise that a rounded model
    /// adds to χ² grows with the residuals, as √χ². The best χ² is taken to be 20, which is enough
    /// because the finite-difference steps need only be right to a factor of a few.
    pub fn at(&self, value: f64) -> f64 {
        let depth = self.measured_at.map_or(0.0, |measured| (measured - value).clamp(0.0, 1e12));
        self.sd * (1.0 + depth / 10.0).sqrt()
    }
}
