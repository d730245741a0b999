//! Nested sampling (Skilling 2006), static and dynamic (Higson et al. 2019; Speagle 2020).
//!
//! Every point is recorded with the likelihood threshold above which it was drawn, which is all
//! that the integral needs. A static run is one pass up the likelihood. A dynamic run is a baseline
//! pass and several added batches, which are merged by sorting their points.

mod chains;
mod format1;
mod genealogy;
mod goal;
mod integral;
mod known_modes;
mod legs;
mod live;
mod points;
mod precision;
mod proposer;
mod ranks;
mod running_chain;
mod screen;
mod settings;
mod state;
mod status;

pub(crate) use goal::Goal;
pub(crate) use settings::NestedSettings;
pub use settings::Proposal;
pub(super) use settings::{DelegatedSettings, check_live_points};
pub(super) use state::NestedState;
