//! The driver's link to the store: loading, resuming, checkpoints and the analysis's hooks.

mod hooks;
mod identity;
mod keeper;
mod pending;
mod probes;
mod recall;

pub(crate) use hooks::Hook;
pub(super) use keeper::fit;
pub(crate) use pending::Fitted;
