//! What passes between a search and the driver. `autofit::algorithm` makes it public.

mod algorithm;
mod outcome;
mod request;
mod saved;
mod space;

pub use algorithm::{Algorithm, Progress, State};
pub use outcome::Outcome;
pub(crate) use outcome::{FEWEST_EFFECTIVE_SAMPLES, ModeCoverage};
pub use request::{Evaluations, Request};
pub use saved::SavedState;
pub(crate) use saved::encode;
pub use space::ParameterSpace;
