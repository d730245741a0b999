//! Curves and images that a model predicts.

mod any;
mod continua;
mod correlated;
mod image;
mod peaks;
mod profile;
mod signals;
mod sums;

pub use any::AnyProfile;
pub use continua::{Constant, Polynomial, PowerLaw, WhiteNoise};
pub use correlated::{ExponentialNoise, Matern32Noise, OscillatorNoise};
pub use image::{Gaussian2d, ImageProfile};
pub use peaks::{Exponential, Gaussian, Lorentzian, Voigt};
pub use profile::Profile;
pub use signals::{Decay, Logistic, Sine, Step};
