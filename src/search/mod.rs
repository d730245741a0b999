//! The algorithms: serialisable states that ask for likelihoods and are told them.

mod algorithm;
mod audit;
mod bounds;
mod emcee;
mod lbfgs;
mod mcmc;
mod nautilus;
mod nested;
mod options;
mod prior_draws;
mod saved;
mod slice;
mod start_point;

use algorithm::options_accessors;
pub(crate) use algorithm::{Algorithm, Outcome, Progress, State};
pub(crate) use audit::{Auditor, Budget, Effort, Findings, Missed};
pub use emcee::{Emcee, Move};
pub use lbfgs::Lbfgs;
pub use nautilus::Nautilus;
pub use nested::{DynestyDynamic, DynestyStatic, Proposal};
pub(crate) use options::FitOptions;
pub(crate) use prior_draws::PriorDraws;

pub(crate) use saved::{Saved, decode, decode_first, encode, format_of};
pub(crate) use start_point::StartPoint;

#[cfg(test)]
mod tests;
