//! Checks a finished fit by independent methods.
//!
//! - `shape` runs Markov chains from the fit's samples, and tests whether they drift away.
//! - `bridge` estimates the evidence again, by bridge sampling.
//! - `mode_search` runs multi-start L-BFGS on the posterior. It estimates the mass of each new mode
//!   by importance sampling from the mode's Laplace approximation.
//! - `probes` adds starts for a fit that may have stopped on a plateau.
//! - `missed_modes` compares each of those masses with the fit's own weight in the same region.
//! - `analogy` weighs a peak beyond all the samples against the fit's own, if nothing else was missed.

mod analogy;
mod audited_fit;
mod auditor;
mod bridge;
mod budget;
mod findings;
mod missed_modes;
mod mode_search;
mod probes;
mod region;
mod shape;

pub(crate) use self::auditor::Auditor;
pub(crate) use self::budget::{AuditBudget, ModeSearchEffort};
pub use self::findings::Findings;
pub(crate) use self::findings::MissedMode;
