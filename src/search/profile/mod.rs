//! The maximum of the likelihood near a fit's best point, and its profile along a parameter.
//!
//! The priors only say which points are allowed. Positions and values are those of `optimise`.

mod curve;
mod maximiser;
mod walk;

pub use self::curve::IntervalEnd;
pub(crate) use self::curve::{LEVELS, ProfileCurve};
pub(crate) use self::maximiser::Maximiser;
pub(crate) use self::walk::{Profiles, profiles};
