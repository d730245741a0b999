//! Reading and simulating datasets; profiles, convolution and their vector kernels.

mod blur;
mod curve_fit;
mod dataset;
mod image;
mod image_fit;
pub mod kernels;
mod likelihood;
mod profiles;
mod read;
mod scratch;
mod simulate;
mod write;

pub use blur::{Blur, ImageBlur};
pub use curve_fit::CurveFit;
pub use dataset::Dataset;
pub use image::Image;
pub use image_fit::ImageFit;
pub use profiles::*;
pub use read::{ColumnChoice, DataFile};
