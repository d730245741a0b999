//! Copies fits into a database, without duplicates and without losing a result.

use std::fmt;

use super::database::{self, Database, DatabaseError, OpenDatabase};
use super::folder::{FoundFit, summary_document};
use super::{EncodedFit, FitRecord, ModelCache, ReadDepth, StoredFit};
use crate::error::{Error, Result};
use crate::text::{Report, grouped};

/// A transaction ends at this many fits or bytes, so that other writers get their turn.
const BATCH_FITS: usize = 256;
const BATCH_BYTES: usize = 16 << 20;

/// What came of adding a folder or a database to an [`Aggregator`](crate::Aggregator).
#[derive(Clone, Debug)]
pub struct Added {
    new: usize,
    updated: usize,
    known: usize,
    skipped: Vec<Error>,
    /// The reason, if the source had no fit at all.
    pub(crate) why_empty: Option<String>,
}

impl Added {
    /// How many fits were not there before.
    pub fn new_fits(&self) -> usize {
        self.new
    }

    /// How many replaced an unfinished version of themselves, or an earlier copy from the same place.
    pub fn updated_fits(&self) -> usize {
        self.updated
    }

    /// How many were there already.
    pub fn known_fits(&self) -> usize {
        self.known
    }

    /// Why each of the rest was left out: it is damaged, or another fit has its names.
    pub fn skipped(&self) -> Vec<Error> {
        self.skipped.clone()
    }

    pub(super) fn empty() -> Self {
        Self { new: 0, updated: 0, known: 0, skipped: Vec::new(), why_empty: None }
    }

    pub(super) fn count_written(&mut self, is_update: bool) {
        *(if is_update { &mut self.updated } else { &mut self.new }) += 1;
    }

    pub(super) fn count_known(&mut self) {
        self.known += 1;
    }

    pub(super) fn skip(&mut self, reason: Error) {
        self.skipped.push(reason);
    }

    pub(crate) fn report(&self) -> Report {
        let [new, updated, known, skipped] =
            [self.new, self.updated, self.known, self.skipped.len()]
                .map(|count| grouped(count as u64));
        let mut report = Report::default();
        report.paragraph(format!(
            "Fits: {new} new, {updated} updated, {known} there already, {skipped} skipped."
        ));
        self.skipped.iter().take(10).for_each(|reason| report.warning(reason.to_string()));
        self.why_empty.iter().for_each(|reason| report.warning(reason.clone()));
        report
    }
}

impl fmt::Display for Added {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

/// How an incoming fit relates to the one already at its address.
pub(super) enum ImportStatus {
    Duplicate,
    Supersedes,
    Conflicts,
}

impl ImportStatus {
    pub fn of(incoming: &FitRecord, existing: &FitRecord, has_same_origin: bool) -> Result<Self> {
        let result = |record: &FitRecord| record.summary.as_ref().map(summary_document).transpose();
        let is_same =
            incoming.has_ended() == existing.has_ended() && result(incoming)? == result(existing)?;
        // A fit rerun with the same seed can have the same summary but newer checks.
        let checks = |record: &FitRecord| {
            record.run.as_ref().map(|run| (run.checks, run.goodness_of_fit.is_some()))
        };
        let has_changes = has_same_origin
            && (incoming.info != existing.info || checks(incoming) > checks(existing));
        let is_older = !incoming.has_ended() && (existing.has_ended() || !has_same_origin);
        Ok(if (is_same && !has_changes) || is_older {
            Self::Duplicate
        } else if has_same_origin || !existing.has_ended() {
            Self::Supersedes
        } else {
            Self::Conflicts
        })
    }
}

pub(super) struct Importer<'a> {
    database: &'a Database,
    models: ModelCache,
    batch: Vec<(EncodedFit, String)>,
    added: Added,
}

impl<'a> Importer<'a> {
    pub fn new(database: &'a Database) -> Self {
        Self { database, models: ModelCache::default(), batch: Vec::new(), added: Added::empty() }
    }

    pub fn add(&mut self, FoundFit { origin, fit }: FoundFit) -> Result<()> {
        let fit: StoredFit = match fit {
            Ok(fit) => fit,
            Err((_, error)) => {
                self.added.skip(error);
                return Ok(());
            }
        };
        // Check before the transaction too, to avoid reading the samples of a fit that is not
        // needed.
        if self.should_write(&self.database.reader()?, &fit.record, &origin)?.is_some() {
            match EncodedFit::copy_of(&fit) {
                Ok(entry) => self.batch.push((entry, origin)),
                Err(error) => self.added.skip(error),
            }
        }
        let bytes: usize = self.batch.iter().map(|(entry, _)| entry.size()).sum();
        if self.batch.len() >= BATCH_FITS || bytes >= BATCH_BYTES { self.flush() } else { Ok(()) }
    }

    pub fn finish(mut self, why_empty: Option<String>) -> Result<Added> {
        self.flush()?;
        self.added.why_empty = why_empty;
        Ok(self.added)
    }

    fn flush(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        if batch.is_empty() {
            return Ok(());
        }
        self.database.transaction(&mut |reader| -> Result<(), DatabaseError> {
            for (entry, origin) in &batch {
                if let Some(is_update) = self.should_write(reader, &entry.record, origin)? {
                    database::write_fit(reader, entry, Some(origin))?;
                    self.added.count_written(is_update);
                }
            }
            Ok(())
        })
    }

    /// `Some(is_update)` if the fit should be written. Otherwise counts it as known or skipped, and
    /// returns `None`.
    fn should_write(
        &mut self,
        reader: &OpenDatabase,
        record: &FitRecord,
        origin: &str,
    ) -> Result<Option<bool>> {
        let Some(&id) = reader.ids_at(&record.address)?.first() else { return Ok(Some(false)) };
        let has_same_origin = reader.origin(id)?.as_deref() == Some(origin);
        let existing = match reader.fit(self.database, id, ReadDepth::Whole, &mut self.models) {
            Ok(existing) => existing,
            Err(_) if has_same_origin => return Ok(Some(true)),
            // The unreadable fit's samples may be intact, and the only copy.
            Err(error) => {
                self.added.skip(Error::store(format!(
                    "{origin} has the same names as a fit that cannot be read ({error}). The \
                     database keeps its own: delete that row of its table fits to replace it"
                )));
                return Ok(None);
            }
        };
        match ImportStatus::of(record, &existing.record, has_same_origin)? {
            ImportStatus::Supersedes => return Ok(Some(true)),
            ImportStatus::Duplicate => self.added.count_known(),
            ImportStatus::Conflicts => self.added.skip(Error::store(format!(
                "{origin} has the same names as {}, but another result. The database keeps its own: \
                 give one of them another unique_tag or path_prefix",
                existing.place
            ))),
        }
        Ok(None)
    }
}
