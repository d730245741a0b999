//! Profiles in two dimensions.

use std::f64::consts::TAU;

use super::profile::scale_or_nan;
use super::{Constant, Gaussian, Profile, WhiteNoise};
use crate::Component;
use crate::data::kernels;

/// A brightness over the plane, in the pixel coordinates of an [`Image`](crate::Image). Give your
/// own struct the one required method and [`ImageFit`](crate::ImageFit) can fit it.
///
/// Tuples, arrays, `Vec`s and collections of them are the sum of their members.
///
/// ```
/// use autofit::prelude::*;
///
/// struct Tilt { along_x: f64, along_y: f64 }
///
/// impl ImageProfile for Tilt {
///     fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]) {
///         for (x, out) in x.iter().zip(out) {
///             *out += self.along_x * x + self.along_y * y;
///         }
///     }
/// }
///
/// let analysis = ImageFit::new(&Image::new(Array2::zeros((2, 2)), None)?.with_noise(1.0)?)?;
/// let pixels = analysis.model_data(&Tilt { along_x: 1.0, along_y: 10.0 });
/// assert_eq!(pixels, array![[0.0, 1.0], [10.0, 11.0]]);
/// # Ok::<(), autofit::Error>(())
/// ```
pub trait ImageProfile {
    /// Adds (with `+=`) the brightness at each (`x`, `y`) to `out`, which is as long as `x`.
    fn add_to_row(&self, x: &[f64], y: f64, out: &mut [f64]);

    /// Variance that the model adds to that of every pixel, as in [`Profile::extra_variance`].
    fn extra_pixel_variance(&self) -> f64 {
        0.0
    }

    /// Gives [`ImageFit`](crate::ImageFit) a gradient, one row at a time, as
    /// [`Profile::add_gradient`] does for a curve. The default returns `false`, for none.
    #[expect(unused_variables, reason = "the names are documentation")]
    fn add_row_gradient(
        &self,
        x: &[f64],
        y: f64,
        weights: &[f64],
        variance_weight: f64,
        gradient: &mut Self,
    ) -> bool
    where
        Self: Sized,
    {
        false
    }
}

/// A round Gaussian for images: N/(2πσ²) · exp(−r²/2σ²), at a distance r from the centre.
/// [`ImageFit`](crate::ImageFit) has an example.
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

    fn add_row_gradient(
        &self,
        x: &[f64],
        y: f64,
        weights: &[f64],
        _: f64,
        gradient: &mut Self,
    ) -> bool {
        let Self { centre_x, centre_y, normalization, sigma } = *self;
        let offset = (y - centre_y) / sigma;
        let share = (-0.5 * offset * offset).exp() / (sigma * TAU.sqrt());
        let row = [centre_x, normalization * share, scale_or_nan(sigma)];
        let [by_centre, by_area, by_sigma] = kernels::gaussian_gradient(row, x, weights);
        let scale = by_area * share * normalization / sigma;
        gradient.centre_x += by_centre;
        gradient.centre_y += scale * offset;
        gradient.normalization += by_area * share;
        gradient.sigma += by_sigma + scale * offset * offset - scale;
        true
    }
}

impl ImageProfile for Constant {
    fn add_to_row(&self, x: &[f64], _: f64, out: &mut [f64]) {
        self.add_to(x, out);
    }

    fn add_row_gradient(
        &self,
        x: &[f64],
        _: f64,
        weights: &[f64],
        variance_weight: f64,
        gradient: &mut Self,
    ) -> bool {
        self.add_gradient(x, weights, variance_weight, gradient)
    }
}

impl ImageProfile for WhiteNoise {
    fn add_to_row(&self, _: &[f64], _: f64, _: &mut [f64]) {}

    fn extra_pixel_variance(&self) -> f64 {
        self.extra_variance()
    }

    fn add_row_gradient(
        &self,
        x: &[f64],
        _: f64,
        weights: &[f64],
        variance_weight: f64,
        gradient: &mut Self,
    ) -> bool {
        self.add_gradient(x, weights, variance_weight, gradient)
    }
}
