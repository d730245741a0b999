//! A fit that has ended, with its record made but not yet written.

use crate::error::{Error, Result};
use crate::fit::FitResult;
use crate::fit::reuse::Coverage;
use crate::samples::{Warning, WarningKind};
use crate::store::{EncodedFit, Lock, Store};

pub(crate) struct FinishedFit {
    pub(in crate::fit) result: FitResult,
    /// What the check of the likelihood covered, if the fit was loaded.
    pub(crate) coverage: Option<Coverage>,
    /// None if there is nothing to write.
    pub(super) pending: Option<Result<PendingWrite>>,
}

pub(super) struct PendingWrite {
    pub(super) store: Store,
    pub(super) entry: EncodedFit,
    /// Held until the fit is written.
    pub(super) _lock: Lock,
}

impl FinishedFit {
    pub(in crate::fit) fn unstored(result: FitResult) -> Self {
        Self { result, coverage: None, pending: None }
    }

    /// Writes the record. If that fails, the result is still returned, with a warning.
    pub fn write(self) -> FitResult {
        Self::write_all(vec![self]).remove(0)
    }

    /// Writes consecutive fits that share a database in one transaction, since a transaction is
    /// much of the cost of a quick fit.
    pub fn write_all(fits: Vec<Self>) -> Vec<FitResult> {
        let mut results = Vec::with_capacity(fits.len());
        for group in fits.chunk_by(|a, b| a.store() == b.store()) {
            let entries: Vec<_> =
                group.iter().filter_map(|fit| Some(&fit.writable()?.entry)).collect();
            let is_written = entries.len() > 1
                && group[0].store().is_some_and(|store| store.write(&entries).is_ok());
            // If the joint write fails, each fit is written alone, so that one bad fit does not
            // lose the rest.
            for fit in group {
                let failure = match &fit.pending {
                    Some(Ok(pending)) if !is_written => {
                        pending.store.write(&[&pending.entry]).err()
                    }
                    Some(Err(error)) => Some(error.clone()),
                    _ => None,
                };
                results.push(with_warnings(&fit.result, failure.as_ref().map(not_stored_warning)));
            }
        }
        results
    }

    fn store(&self) -> Option<&Store> {
        self.writable().map(|pending| &pending.store)
    }

    fn writable(&self) -> Option<&PendingWrite> {
        self.pending.as_ref()?.as_ref().ok()
    }
}

fn not_stored_warning(error: &Error) -> Warning {
    let message = format!(
        "This result is in memory only, and what was stored before is unchanged: {error}. Put that \
         right or give another place, and fit again; or keep the samples with save_csv."
    );
    Warning::new(WarningKind::NotStored, message)
}

pub(super) fn with_warnings(
    result: &FitResult,
    warnings: impl IntoIterator<Item = Warning>,
) -> FitResult {
    let mut run = result.run().clone();
    run.warnings.extend(warnings);
    FitResult::new(result.samples(), run).with_final_state(result.final_state())
}
