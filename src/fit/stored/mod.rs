//! The driver's link to the store: loading, resuming, checkpoints and the analysis's hooks.

mod checkpointer;
mod hooks;
mod identity;
mod load;
mod pending;
mod probes;

pub(super) use checkpointer::load_or_run;
pub(crate) use pending::FinishedFit;
