//! The distributions that the noise of a measurement can have.

/// How measurements scatter about the model.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum NoiseDistribution {
    Gaussian,
    StudentT { freedom: f64 },
    Poisson,
}
