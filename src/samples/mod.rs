//! Weighted samples as columns, with their summaries, diagnostics, text and LaTeX.

mod arrays;
mod column;
mod degeneracy;
mod derived;
mod diagnose;
mod draws;
mod estimate;
mod latents;
mod latex;
mod marginal;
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
pub(crate) mod warning_collector;
mod weighted;

pub(crate) use column::Column;
pub(crate) use draws::{Chains, Draws, History, NestedRun};
pub use estimate::{Estimate, marginalize};
pub use latents::Latents;
pub use latex::{Latex, LatexNames};
pub(crate) use report::{evidence_text, with_error};
pub(crate) use run::Run;
pub use run::{StopReason, Warning, WarningKind};
pub use statistic::Statistic;
pub use summary::SamplesSummary;
pub(crate) use summary::{Spread, SummaryNumbers};
pub use weighted::Samples;
