//! Compares the priors of a fit with its data, before the search.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::DynAnalysis;
use crate::data::missed_data;
use crate::model::{Model, Plan};
use crate::samples::{Warning, WarningKind};

/// A warning if the priors plainly miss the data of an analysis that gives its residuals.
pub(super) fn warning(model: &Model, plan: &Plan, target: &dyn DynAnalysis) -> Option<Warning> {
    let applies = |index| !target.replaces_prior(index);
    let residuals_at = |values: &[f64]| target.residuals(values).unwrap_or_default();
    // The search reports a panic, with its point.
    let check = AssertUnwindSafe(|| missed_data(model, plan, &applies, &residuals_at));
    Some(Warning::new(WarningKind::PriorMissesData, catch_unwind(check).ok()??))
}
