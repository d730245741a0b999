//! The Laplace approximation at a local maximum of the posterior.
//!
//! The `Lbfgs` search takes its errors from it, and the audit uses it as the proposal for
//! importance sampling of a mode's mass. Positions and values are as in `optimise`.

mod approximation;
mod gaussian;
mod hessian;
mod roughness;

pub(super) use self::approximation::{Laplace, NonGaussianity, check_effort};
pub(super) use self::gaussian::{GaussianDraw, TruncatedGaussian};
pub(super) use self::roughness::Roughness;
