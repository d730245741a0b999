//! What a batch keeps in memory of each fit.

use crate::fit::FitResult;
use crate::samples::{Run, SamplesSummary, StopReason, WarningKind};

pub(super) struct RetainedFit {
    pub summary: SamplesSummary,
    pub run: Run,
    /// `None` if the samples can be read from the store instead.
    pub result: Option<FitResult>,
}

impl RetainedFit {
    pub fn new(result: FitResult, is_stored: bool) -> Self {
        let run = result.run().clone();
        let is_in_store = is_stored
            && run.stop_reason != StopReason::Interrupted
            && run.warnings.iter().all(|w| w.kind() != WarningKind::NotStored);
        Self { summary: result.samples().summary(), run, result: (!is_in_store).then_some(result) }
    }
}
