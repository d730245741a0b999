//! The public searches. Each joins an algorithm's settings to the options that all searches share.

mod auto;
mod custom;
mod dynesty;
mod emcee;
mod lbfgs;
mod least_squares;
mod nautilus;
mod nuts;
mod smc;

pub use auto::AutoSearch;
pub use custom::CustomSearch;
pub use dynesty::{DynestyDynamic, DynestyStatic};
pub use emcee::Emcee;
pub use lbfgs::Lbfgs;
pub use least_squares::LeastSquares;
pub use nautilus::Nautilus;
pub use nuts::Nuts;
pub use smc::Smc;

#[cfg(test)]
mod tests;
