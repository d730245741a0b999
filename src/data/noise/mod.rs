//! How measurements scatter about a model: alone, along x, or together.

mod correlated;
mod dense;
mod independent;
mod kernel;
mod point;
mod state_space;
mod true_x;
mod x_integral;

pub(super) use correlated::{CorrelatedNoise, CovarianceFactor};
pub(super) use dense::DenseCovariance;
pub(super) use independent::{IndependentNoise, Measurement};
pub use kernel::NoiseKernel;
pub(crate) use point::Reading;
pub use true_x::TrueX;
pub(super) use true_x::{Predict, XErrors};

/// How measurements scatter about the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NoiseDistribution {
    Gaussian,
    StudentT { freedom: f64 },
    Poisson,
}
