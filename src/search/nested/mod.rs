//! Nested sampling (Skilling 2006), static and dynamic (Higson et al. 2019; Speagle 2020).
//!
//! Every point is recorded with the likelihood floor above which it was drawn. That is all that the
//! integral needs, so a static run is one sweep up the likelihood, a dynamic run is several, and
//! merging them is sorting.

mod chains;
mod format1;
mod genealogy;
mod goal;
mod integral;
mod known_modes;
mod live;
mod mixing;
mod points;
mod precision;
mod proposer;
mod ranks;
mod settings;
mod state;

pub(crate) use goal::Goal;
pub(crate) use settings::NestedSettings;
pub use settings::Proposal;
pub(super) use settings::{Aims, check_live_points};
pub(super) use state::Nested;
