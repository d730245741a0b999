//! Reading and simulating datasets; profiles, convolution and their vector kernels; goodness of fit.

mod blur;
mod curve_fit;
mod dataset;
mod fits;
mod goodness;
mod image;
mod image_fit;
pub mod kernels;
mod likelihood;
mod noise;
mod optional_columns;
mod profiles;
mod read;
mod required;
mod residuals;
mod scratch;
mod simulate;
mod write;

pub use blur::{Blur, ImageBlur};
pub use curve_fit::CurveFit;
pub use dataset::Dataset;
pub use fits::{ExtensionChoice, FitsFile, FitsHeader, HeaderValue};
pub(crate) use fits::{FitsColumn, FitsValues};
pub use goodness::GoodnessOfFit;
pub(crate) use goodness::{FittedData, ParameterCounts, assess_fit};
pub use image::Image;
pub use image_fit::ImageFit;
pub use profiles::{
    AnyProfile, Constant, Decay, Exponential, Gaussian, Gaussian2d, ImageProfile, Logistic,
    Lorentzian, Polynomial, PowerLaw, Profile, Sine, Step, Voigt, WhiteNoise,
};
pub use read::{ColumnChoice, DataFile};
pub(crate) use required::required_parameters;
pub use residuals::Residuals;
