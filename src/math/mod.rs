//! Tools for writing likelihoods, on `f64` and on [`Real`](crate::Real) alike.

mod float;
mod functions;
mod real;
mod scalar;
mod tape;

pub use real::Real;
pub(crate) use real::Recorder;
pub use scalar::Scalar;
