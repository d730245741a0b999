//! The driver's link to the store: loading, resuming, checkpoints and the analysis's hooks.

mod check;
mod checkpointer;
mod continuation;
mod hooks;
mod identity;
mod load;
mod pending;
mod probes;
mod retagged;
mod unnamed;

pub(super) use checkpointer::load_or_run;
pub(crate) use pending::FinishedFit;
pub(crate) use retagged::retagged_seed;
