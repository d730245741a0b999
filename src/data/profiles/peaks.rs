//! Built-in peaks.

use super::profile::{Profile, add_each, check_scale, scale_or_nan};
use crate::Component;
use crate::data::kernels;

/// A Gaussian peak whose area is N: N/(σ√2π) · exp(−(x − c)²/2σ²).
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// assert!((result.samples().max_log_likelihood().centre - 50.0).abs() < 0.5);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Gaussian {
    /// c, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre: f64,
    /// The area N, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub normalization: f64,
    /// The standard deviation σ, by default uniform from 0 to 25.
    #[prior(uniform(0.0, 25.0))]
    pub sigma: f64,
}

impl Profile for Gaussian {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if check_scale(self.sigma, out) {
            kernels::add_gaussian(self.centre, self.normalization, self.sigma, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.centre, self.normalization, scale_or_nan(self.sigma)];
        let Self { centre, normalization, sigma } = gradient;
        add_each(
            [centre, normalization, sigma],
            kernels::gaussian_gradient(parameters, x, weights),
        );
        true
    }
}

/// A peak that falls off exponentially on both sides of its centre: N · r · exp(−r |x − c|). For a
/// decay in time, see [`Decay`](crate::Decay).
///
/// ```
/// use autofit::prelude::*;
///
/// let peak = Exponential { centre: 5.0, normalization: 3.0, rate: 2.0 };
/// let y = peak.evaluate(&array![4.0, 5.0, 6.0]);
/// assert!((y[1] - 6.0).abs() < 1e-12 && (y[0] - y[2]).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Exponential {
    /// c, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre: f64,
    /// The area N of each side, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub normalization: f64,
    /// The decay rate r, by default uniform from 0 to 10.
    #[prior(uniform(0.0, 10.0))]
    pub rate: f64,
}

impl Profile for Exponential {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if check_scale(self.rate, out) {
            kernels::add_exponential(
                self.centre,
                self.normalization * self.rate,
                self.rate,
                x,
                out,
            );
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.centre, self.normalization, scale_or_nan(self.rate)];
        let Self { centre, normalization, rate } = gradient;
        add_each(
            [centre, normalization, rate],
            kernels::exponential_gradient(parameters, x, weights),
        );
        true
    }
}

/// A Lorentzian peak whose area is N and whose half width at half maximum is γ:
/// N/π · γ/((x − c)² + γ²).
///
/// ```
/// use autofit::prelude::*;
///
/// let peak = Lorentzian { centre: 5.0, normalization: 1.0, gamma: 2.0 };
/// let y = peak.evaluate(&array![5.0, 7.0]);
/// assert!((y[1] / y[0] - 0.5).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Lorentzian {
    /// c, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre: f64,
    /// The area N, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub normalization: f64,
    /// The half width at half maximum γ, by default uniform from 0 to 25.
    #[prior(uniform(0.0, 25.0))]
    pub gamma: f64,
}

impl Profile for Lorentzian {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        if check_scale(self.gamma, out) {
            kernels::add_lorentzian(self.centre, self.normalization, self.gamma, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let parameters = [self.centre, self.normalization, scale_or_nan(self.gamma)];
        let Self { centre, normalization, gamma } = gradient;
        add_each(
            [centre, normalization, gamma],
            kernels::lorentzian_gradient(parameters, x, weights),
        );
        true
    }
}

/// The shape of a spectral line: a [`Lorentzian`] convolved with a [`Gaussian`]. It is exact to
/// 1e-14 of its peak.
///
/// Either width may be 0, which leaves the other shape.
///
/// ```
/// use autofit::prelude::*;
///
/// let x = array![4.0];
/// let line = Voigt { centre: 5.0, normalization: 1.0, sigma: 2.0, gamma: 0.0 };
/// let gaussian = Gaussian { centre: 5.0, normalization: 1.0, sigma: 2.0 };
/// assert!((line.evaluate(&x)[0] - gaussian.evaluate(&x)[0]).abs() < 1e-12);
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Voigt {
    /// The position of the peak, by default uniform from 0 to 100.
    #[prior(uniform(0.0, 100.0))]
    pub centre: f64,
    /// The area, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub normalization: f64,
    /// The Gaussian's standard deviation, by default uniform from 0 to 25.
    #[prior(uniform(0.0, 25.0))]
    pub sigma: f64,
    /// The Lorentzian's half width at half maximum, by default uniform from 0 to 25.
    #[prior(uniform(0.0, 25.0))]
    pub gamma: f64,
}

impl Voigt {
    /// Whether the two shapes agree to the last digit. γ/σ could overflow there.
    fn is_lorentzian(&self) -> bool {
        (0.0..1e-9 * self.gamma).contains(&self.sigma)
    }
}

impl Profile for Voigt {
    fn add_to(&self, x: &[f64], out: &mut [f64]) {
        let Self { centre, normalization, sigma, gamma } = *self;
        if gamma == 0.0 {
            Gaussian { centre, normalization, sigma }.add_to(x, out);
        } else if self.is_lorentzian() {
            Lorentzian { centre, normalization, gamma }.add_to(x, out);
        } else if check_scale(sigma, out) && check_scale(gamma, out) {
            kernels::add_voigt(centre, normalization, sigma, gamma, x, out);
        }
    }

    fn add_gradient(&self, x: &[f64], weights: &[f64], _: f64, gradient: &mut Self) -> bool {
        let Self { centre, normalization, sigma, gamma } = gradient;
        let width = if self.gamma == 0.0 { 0.0 } else { scale_or_nan(self.gamma) };
        if self.is_lorentzian() {
            let parameters = [self.centre, self.normalization, width];
            let derivatives = kernels::lorentzian_gradient(parameters, x, weights);
            add_each([centre, normalization, gamma], derivatives);
        } else {
            let parameters = [self.centre, self.normalization, scale_or_nan(self.sigma), width];
            let derivatives = kernels::voigt_gradient(parameters, x, weights);
            add_each([centre, normalization, sigma, gamma], derivatives);
        }
        true
    }
}
