//! Checks of a fitted model: its report, predictive draws, cross-validation and profile likelihoods.
//!
//! Each takes the analysis again, since a result does not keep it.

mod intervals;
mod loo;
mod maximum;
mod per_point;
mod predictive;
mod profile;
mod psis;
mod report;

pub use intervals::ProfileInterval;
pub use loo::Loo;
pub(crate) use maximum::{InformationCriteria, confirm_analysis_of};
pub(crate) use per_point::PerPoint;
pub use predictive::Predictive;
pub use profile::ProfileLikelihood;
pub use report::FitReport;

use super::FitResult;
use crate::samples::{Warning, WarningKind};

/// The fit's warnings that also put a check of it in doubt.
fn inherited_warnings(result: &FitResult, others: &[WarningKind]) -> Vec<Warning> {
    let mut warnings = result.warnings();
    warnings.retain(|warning| others.contains(&warning.kind()));
    if !result.converged() {
        let message = "The fit did not converge, so these numbers may be far off. Its own warnings \
                       say what to do.";
        warnings.insert(0, Warning::new(WarningKind::NotConverged, message));
    }
    warnings
}
