//! Nested sampling (Skilling 2006), static and dynamic (Higson et al. 2019; Speagle 2020).
//!
//! Every point is recorded with the likelihood threshold above which it was drawn, which is all
//! that the integral needs. A static run is one pass up the likelihood. A dynamic run is a baseline
//! pass and several added batches, which are merged by sorting their points.
//!
//! `proposer` finds each new point. It draws from ellipsoids, trimmed by `screen`, while that is
//! cheap, and otherwise runs `chains`, whose `legs` walk on a surrogate. `integral` gives the weights,
//! and an error of ln Z that sums the unknown shrinkage at each dead point. The effective sample size
//! is that of the parameter whose mean is least certain. `genealogy` corrects both for correlation.
//!
//! A run that fails the rank test or the second opinion gets one fresh attempt, with longer chains and
//! no ellipsoids or surrogate. Its chains try to jump to any mode that was missed.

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
