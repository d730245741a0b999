//! The analysis, and the one driver that runs every search.

mod analysis;
mod audit;
mod auto;
mod autodiff;
mod calls;
mod checking;
mod closure;
mod conclude;
mod curve_fit;
mod driver;
mod erased;
mod evaluate;
mod formula_fit;
mod goodness;
mod gradient;
mod job;
mod linearise;
mod options;
mod pool;
mod prior_check;
mod progress;
#[cfg(feature = "mpi")]
pub(crate) mod ranks;
mod result;
mod reuse;
mod rewind;
mod run;
mod search;
mod searches;
mod second_opinion;
mod session;
mod stored;
mod threads;
mod unused_parameters;
mod worker;

pub use analysis::Analysis;
pub(crate) use analysis::{
    BatchLikelihood, DynAnalysis, Hook, Likelihood, LikelihoodGradient, TypedAnalysis,
};
pub use audit::{Audit, AuditOptions, MissedRegion};
pub use autodiff::{Autodiff, autodiff};
pub use checking::{FitReport, Loo, Predictive, ProfileInterval, ProfileLikelihood};
pub(crate) use checking::{InformationCriteria, PerPoint, confirm_analysis_of};
pub use closure::LikelihoodFn;
pub use formula_fit::curve_fit;
pub(crate) use job::{Job, SearchConfig, fresh_seed};
pub(crate) use options::FitOptions;
pub(crate) use pool::{ThreadPool, WorkCounter, cores};
pub(crate) use progress::{LivePlot, ProgressReporter, posterior_figure, print_line};
pub use result::{FitResult, Timing};
pub(crate) use reuse::LoadedFits;
pub(crate) use search::Configured;
pub use search::Search;
pub use searches::{
    AutoSearch, CustomSearch, DynestyDynamic, DynestyStatic, Emcee, Lbfgs, LeastSquares, Nautilus,
    Nuts, Smc,
};
pub(crate) use stored::{FinishedFit, retagged_seed};
pub(crate) use worker::Worker;
