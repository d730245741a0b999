//! Gaussian-process noise, which is added to a model as `WhiteNoise` is.

use std::f64::consts::TAU;

use super::Profile;
use super::profile::scale_or_nan;
use crate::Component;
use crate::data::NoiseKernel;

/// Correlated noise that is rough on every scale, also known as a damped random walk. Its
/// covariance at a distance d along x is σ² exp(−d/ℓ).
///
/// It adds nothing to the curve. [`CurveFit`](crate::CurveFit) fits it in time linear in the number
/// of points.
///
/// ```
/// use autofit::prelude::*;
///
/// let truth = (Constant { level: 3.0 }, ExponentialNoise { sigma: 1.0, length: 20.0 });
/// let data = Dataset::simulate(&truth, Array1::range(0.0, 100.0, 1.0), 0.1, 1)?;
/// let analysis = CurveFit::new(&data)?;
/// assert!(analysis.log_likelihood(&truth) > analysis.log_likelihood(&truth.0));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct ExponentialNoise {
    /// The standard deviation σ, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub sigma: f64,
    /// The correlation length ℓ, by default log-uniform from 0.1 to 1,000.
    #[prior(log_uniform(0.1, 1e3))]
    pub length: f64,
}

/// Correlated noise that varies smoothly. Its covariance at a distance d is
/// σ² (1 + √3 d/ℓ) exp(−√3 d/ℓ).
///
/// It is used as [`ExponentialNoise`] is.
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct Matern32Noise {
    /// The standard deviation σ, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub sigma: f64,
    /// The correlation length ℓ, by default log-uniform from 0.1 to 1,000.
    #[prior(log_uniform(0.1, 1e3))]
    pub length: f64,
}

/// Correlated noise that is nearly periodic: the motion of a damped harmonic oscillator that white
/// noise drives (Foreman-Mackey et al. 2017).
///
/// It is used as [`ExponentialNoise`] is. In that paper's terms, ω₀ = 2π/P and S₀ = σ²/(ω₀Q).
#[derive(Component, Clone, Copy, Debug, PartialEq)]
pub struct OscillatorNoise {
    /// The standard deviation σ, by default log-uniform from 1e-6 to 1e6.
    #[prior(log_uniform(1e-6, 1e6))]
    pub sigma: f64,
    /// The undamped period P, by default log-uniform from 2 to 1,000.
    #[prior(log_uniform(2.0, 1e3))]
    pub period: f64,
    /// The quality factor Q, by default log-uniform from 0.1 to 100. Above ½ the noise rings, for
    /// about Q/π periods.
    #[prior(log_uniform(0.1, 100.0))]
    pub quality: f64,
}

impl ExponentialNoise {
    fn kernel(&self, sigma: f64) -> NoiseKernel {
        NoiseKernel::exponential(sigma, scale_or_nan(self.length))
    }
}

impl Matern32Noise {
    /// It is a critically damped oscillator.
    fn kernel(&self, sigma: f64) -> NoiseKernel {
        NoiseKernel::oscillator(sigma, 3f64.sqrt() / scale_or_nan(self.length), 0.5)
    }
}

impl OscillatorNoise {
    fn kernel(&self, sigma: f64) -> NoiseKernel {
        NoiseKernel::oscillator(sigma, TAU / scale_or_nan(self.period), scale_or_nan(self.quality))
    }
}

macro_rules! noise_profile {
    ($name:ident: $($field:ident),+) => {
        impl Profile for $name {
            fn add_to(&self, _: &[f64], _: &mut [f64]) {}

            fn noise_kernels(&self) -> Vec<NoiseKernel> {
                Vec::from_iter((self.sigma != 0.0).then(|| self.kernel(scale_or_nan(self.sigma))))
            }

            /// Its own derivatives are left to differences.
            fn add_gradient(&self, _: &[f64], _: &[f64], _: f64, gradient: &mut Self) -> bool {
                $(gradient.$field = f64::NAN;)+
                true
            }
        }
    };
}

noise_profile!(ExponentialNoise: sigma, length);
noise_profile!(Matern32Noise: sigma, length);
noise_profile!(OscillatorNoise: sigma, period, quality);
