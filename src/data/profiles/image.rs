//! Profiles in two dimensions.

use std::f64::consts::TAU;

use super::{Constant, Gaussian, Profile, WhiteNoise};
use crate::Component;

/// A brightness over the plane, in the pixel coordinates of an [`Image`](crate::Image).
///
/// Tuples, arrays, `Vec`s and collections of them are the sum of their members.
pub trait ImageProfile {
    /// Adds (with `+=`) the brightness at each (`x`, `y`) to `out`, which is as long as `x`.
    fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]);

    /// Variance that the model adds to that of every pixel, as in [`Profile::extra_variance`].
    fn extra_pixel_variance(&self) -> f64 {
        0.0
    }
}

/// A round Gaussian: N/(2πσ²) · exp(−r²/2σ²), at a distance r from the centre.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Gaussian2d {
    /// The column of the centre, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre_x: f64,
    /// The row of the centre, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre_y: f64,
    /// The total flux N, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub normalization: f64,
    /// The standard deviation σ, by default uniform from 0 to 25.
    #[prior(uniform(0.0, 25.0))]
    pub sigma: f64,
}

impl ImageProfile for Gaussian2d {
    fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
        let Self { centre_x, centre_y, normalization, sigma } = *self;
        let share = (-0.5 * ((y - centre_y) / sigma).powi(2)).exp() / (sigma * TAU.sqrt());
        Gaussian { centre: centre_x, normalization: normalization * share, sigma }.add_to(x, out);
    }
}

impl ImageProfile for Constant {
    fn add_to_row(&self, x: &[f64], _: f64, out: &mut [f64]) {
        self.add_to(x, out);
    }
}

impl ImageProfile for WhiteNoise {
    fn add_to_row(&self, _: &[f64], _: f64, _: &mut [f64]) {}

    fn extra_pixel_variance(&self) -> f64 {
        self.extra_variance()
    }
}
