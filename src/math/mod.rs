//! Tools for writing likelihoods, on `f64` and on [`Real`] alike.
//!
//! The log densities are normalised, and are named as in Stan: `lpdf` for a measurement, and `lpmf`
//! for a count. The data come first.
//!
//! ```
//! use autofit::math::{log_sum_exp, normal_lpdf};
//! use autofit::prelude::*;
//!
//! // A measurement that is good to 0.1, unless it is one of the 5% that are outliers.
//! let mixture = |mean: Real| {
//!     let good = 0.95_f64.ln() + normal_lpdf(2.5, mean, 0.1);
//!     let outlier = 0.05_f64.ln() + normal_lpdf(2.5, mean, 10.0);
//!     log_sum_exp([good, outlier])
//! };
//! let (_, gradient) = Real::gradient(&[2.4], |x| mixture(x[0]));
//! assert!((gradient[0] - 10.0).abs() < 0.01);
//! ```
//!
//! | argument | may be |
//! |---|---|
//! | `Number` | an `f64`, a `Real` or any [`Scalar`] |
//! | `Count` | an integer, a `bool`, or an `f64` that is a whole number |
//! | `Vector` | a slice, an array, a `Vec`, or a one-dimensional ndarray array or view |
//! | `Matrix` | a two-dimensional ndarray array or view, or a slice, array or `Vec` of rows |
//!
//! A reference to any of these does as well. A `Promoted` result is a `Real` if any argument is
//! one, and otherwise an `f64`.
//!
//! An impossible parameter, such as a negative sigma, gives NaN, which a search treats as forbidden
//! and reports. Lengths that do not match cause a panic, which a search turns into an error.

mod arguments;
mod arrays;
mod cholesky;
mod continuous;
mod discrete;
mod float;
mod functions;
mod gamma_ratio;
mod multi_normal;
mod real;
mod reductions;
mod scalar;
mod tape;

pub use cholesky::Cholesky;
pub use continuous::{normal_lpdf, normal_lpdf_sum, student_t_lpdf};
pub use discrete::{
    bernoulli_logit_lpmf, binomial_lpmf, neg_binomial_lpmf, poisson_log_lpmf, poisson_lpmf,
};
pub use multi_normal::{multi_normal_cholesky_lpdf, multi_normal_lpdf};
pub use real::Real;
pub(crate) use real::Recorder;
pub use reductions::{dot, log_sum_exp, mat_vec};
pub use scalar::Scalar;
