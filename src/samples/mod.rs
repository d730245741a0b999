//! Weighted samples as columns, with their summaries, diagnostics, text and LaTeX.

mod draws;
mod run;

pub(crate) use draws::{Chains, Draws, History, NestedRun};
pub(crate) use run::Run;
pub use run::{StopReason, Warning, WarningKind};
