//! The `Lbfgs` search: the best fit by multi-start L-BFGS, with errors from the Laplace
//! approximation.
//!
//! It is built from `optimise` and `laplace`, which the audit also uses. `stages` gives the order
//! of the work. The search's iterations are its batches of calls.

mod cma_es;
mod format1;
mod noise_estimator;
mod polish;
mod settings;
mod smoothness;
mod stages;
mod state;
mod warnings;
mod widths;

pub(super) use self::polish::Polish;
pub(crate) use self::settings::LbfgsSettings;
