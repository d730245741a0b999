//! Weighted samples as columns, with their summaries, diagnostics, text and LaTeX.

mod arrays;
mod chains;
mod column;
mod convergence;
mod degeneracy;
mod derived;
mod diagnose;
mod draws;
mod estimate;
mod latents;
mod latex;
mod marginal;
mod measure;
mod modes;
mod periodic;
mod posterior;
mod reorder;
mod report;
mod resample;
mod run;
mod selection;
mod statistic;
mod summary;
mod tex;
mod warning_collector;
mod weighted;

pub(crate) use chains::ChainLayout;
pub use chains::ConvergenceTable;
#[cfg(test)]
pub(crate) use chains::tests as chain_tests;
pub(crate) use column::Column;
pub use convergence::Convergence;
pub(crate) use convergence::ConvergenceEstimator;
pub(crate) use draws::{Chains, Draws, History, NestedRun, Transition, Transitions};
pub use estimate::{Estimate, marginalize};
pub(crate) use estimate::{evidence_text, with_error};
pub use latents::Latents;
pub use latex::{Latex, LatexNames, LatexValues};
pub(crate) use run::{Diagnostics, Run};
pub use run::{StopReason, Warning, WarningKind};
pub(crate) use statistic::QuantitySummary;
pub use statistic::Statistic;
pub use summary::SamplesSummary;
pub(crate) use summary::SummaryNumbers;
pub(crate) use warning_collector::{WarningCollector, WarningGroup};
pub use weighted::Samples;
