//! The `LeastSquares` search: a trust-region descent of χ², with Gaussian errors from its Jacobian.
//!
//! The driver answers each point with a triangle of `numeric::qr`, so the search never sees the
//! data. Only `starts`, which finds the starting points of a formula, does. Positions are in the
//! coordinates of `optimise`.

mod descent;
mod errors;
mod linearity;
mod problem;
mod settings;
mod starts;
mod state;
mod warnings;

pub(crate) use self::problem::SumOfSquares;
pub(crate) use self::settings::LeastSquaresSettings;
pub(crate) use self::starts::{Hint, Starts, find_starts};
pub(crate) use self::state::LeastSquaresState;
