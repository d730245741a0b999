//! Reading and simulating datasets; profiles, convolution and their vector kernels; goodness of fit.

mod blur;
mod choose;
mod curve_fit;
mod curve_noise;
mod dataset;
mod fits;
mod formula;
mod goodness;
mod image;
mod image_fit;
pub mod kernels;
mod likelihood;
mod multi_fit;
mod noise;
mod observed;
mod optional_columns;
mod priors;
mod profiles;
mod read;
mod required;
mod residuals;
mod scratch;
mod simulate;
mod table;
mod whitened;
mod write;

pub use blur::{Blur, ImageBlur};
pub use choose::Groups;
pub use curve_fit::CurveFit;
pub use dataset::Dataset;
pub use fits::{ExtensionChoice, FitsFile, FitsHeader, HeaderValue};
pub(crate) use fits::{FitsColumn, FitsValues};
pub use formula::Formula;
pub(crate) use formula::{BLOCK, Definition, Node, NodeId, Points, Program, Term, WeightedPoints};
pub use goodness::GoodnessOfFit;
pub(crate) use goodness::{FittedData, ParameterCounts, assess_fit, chi_squared_sf};
pub use image::Image;
pub use image_fit::ImageFit;
pub use multi_fit::{ComplexProfile, MultiFit, MultiProfile};
pub(crate) use noise::Reading;
pub use noise::{NoiseKernel, TrueX};
pub use observed::Observed;
pub(crate) use observed::{DataFingerprint, Layout};
pub use priors::ChosenPriors;
pub(crate) use priors::missed_data;
pub use profiles::{
    AnyProfile, Constant, Decay, Exponential, ExponentialNoise, Gaussian, Gaussian2d, ImageProfile,
    Logistic, Lorentzian, Matern32Noise, OscillatorNoise, Polynomial, PowerLaw, Profile, Sine,
    Step, Voigt, WhiteNoise,
};
pub use read::DataFile;
pub(crate) use required::required_parameters;
pub use residuals::Residuals;
pub(crate) use table::TimeAxis;
pub use table::{ColumnChoice, DataTable, TimeUnit};
