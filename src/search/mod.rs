//! The algorithms: serialisable states that ask for likelihoods and are told them.

mod audit;
mod bounds;
mod emcee;
mod hamiltonian;
mod interface;
mod laplace;
mod lbfgs;
mod least_squares;
mod mcmc;
mod nautilus;
mod nested;
mod nuts;
mod optimise;
mod prior_draws;
mod profile;
mod slice;
mod smc;
mod start_point;
mod tempering;

pub use audit::Findings;
pub(crate) use audit::{AuditBudget, Auditor, MissedMode, ModeSearchEffort};
pub(crate) use emcee::EmceeSettings;
pub use emcee::Move;
pub use interface::{
    Algorithm, Evaluations, Outcome, ParameterSpace, Progress, Request, SavedState, State,
};
pub(crate) use interface::{FEWEST_EFFECTIVE_SAMPLES, ModeCoverage, encode};
pub(crate) use lbfgs::LbfgsSettings;
pub(crate) use least_squares::{
    Hint, LeastSquaresSettings, LeastSquaresState, Starts, SumOfSquares, find_starts,
};
pub(crate) use nautilus::NautilusSettings;
pub use nested::Proposal;
pub(crate) use nested::{Goal, NestedSettings};
pub(crate) use nuts::NutsSettings;
pub(crate) use prior_draws::PriorDraws;
pub use profile::IntervalEnd;
pub(crate) use profile::{LEVELS, Maximiser, ProfileCurve, Profiles, profiles};
pub(crate) use smc::SmcSettings;
pub(crate) use start_point::StartPoint;
