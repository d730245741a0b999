//! Copies fits into a store, without duplicates and without losing a result.

use std::fmt;

use super::folder::{FoundFit, summary_document};
use super::layout::{FINAL_STATE, STATES, is_attachment};
use super::{
    EncodedFit, FitLocation, FitRecord, Lock, ModelCache, ReadDepth, Store, StoredFit, database,
};
use crate::error::{Error, ErrorKind, Result};
use crate::text::{Report, Topic, grouped};

/// A transaction ends at this many bytes, so that other writers get their turn.
const BATCH_BYTES: usize = 16 << 20;

/// What came of adding a folder or a database to an [`Aggregator`](crate::Aggregator), or of
/// copying its fits.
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
        let reasons = self.skipped.iter().take(10).map(ToString::to_string);
        for reason in reasons.chain(self.why_empty.clone()) {
            report.warning(Topic::SkippedFits.warning(reason));
        }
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

/// What is done about another finished result under the names of an incoming fit.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ImportMode {
    /// It is replaced if it is an earlier copy from the same place.
    Follow,
    /// It is never replaced.
    Copy,
}

pub(super) struct Importer<'a> {
    store: &'a Store,
    mode: ImportMode,
    models: ModelCache,
    batch: Vec<Incoming>,
    added: Added,
}

struct Incoming {
    entry: EncodedFit,
    origin: String,
    is_update: bool,
    _lock: Lock,
}

impl<'a> Importer<'a> {
    pub fn new(store: &'a Store, mode: ImportMode) -> Self {
        Self {
            store,
            mode,
            models: ModelCache::default(),
            batch: Vec::new(),
            added: Added::empty(),
        }
    }

    pub fn add(&mut self, FoundFit { origin, fit }: FoundFit) -> Result<()> {
        let fit: StoredFit = match fit {
            Ok(fit) => fit,
            Err((_, error)) => {
                self.added.skip(error);
                return Ok(());
            }
        };
        let address = &fit.record.address;
        if self.batch.iter().any(|earlier| earlier.entry.record.address == *address) {
            self.flush()?;
        }
        // Checked before the lock is taken too, so that a fit that is not needed causes no writing.
        if self.should_write(&fit, &origin)?.is_none() {
            return Ok(());
        }
        let mut entry = match EncodedFit::copy_of(&fit, self.store) {
            Ok(entry) => entry,
            Err(error) => {
                self.added.skip(error);
                return Ok(());
            }
        };
        let Some(_lock) = self.store.lock_if_free(address)? else {
            self.added.skip(Error::store(format!(
                "{origin} has the same names as a fit that is running. Wait for that one to end"
            )));
            return Ok(());
        };
        if let Some(is_update) = self.should_write(&fit, &origin)? {
            // What is in a folder with no fit is the user's.
            entry.keeps_attachments = !is_update;
            self.batch.push(Incoming { entry, origin, is_update, _lock });
        }
        let bytes: usize = self.batch.iter().map(|incoming| incoming.entry.size()).sum();
        if self.batch.len() >= Lock::MOST_HELD || bytes >= BATCH_BYTES {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self, why_empty: Option<String>) -> Result<Added> {
        self.flush()?;
        self.added.why_empty = why_empty;
        Ok(self.added)
    }

    fn flush(&mut self) -> Result<()> {
        let batch = std::mem::take(&mut self.batch);
        match self.store {
            _ if batch.is_empty() => {}
            Store::Database(database) => database.transaction(&mut |db| {
                batch.iter().try_for_each(|Incoming { entry, origin, .. }| {
                    let origin = (self.mode == ImportMode::Follow).then_some(origin.as_str());
                    database::write_fit(db, entry, origin)
                })
            })?,
            Store::Folder(_) => {
                self.store.write(&Vec::from_iter(batch.iter().map(|incoming| &incoming.entry)))?
            }
        }
        batch.iter().for_each(|incoming| self.added.count_written(incoming.is_update));
        Ok(())
    }

    /// `Some(is_update)` if the fit should be written. Otherwise counts it as known or skipped, and
    /// returns `None`.
    fn should_write(&mut self, fit: &StoredFit, origin: &str) -> Result<Option<bool>> {
        let record = &*fit.record;
        let (existing, has_same_origin) = match self.store.find(&record.address) {
            Ok(None) => return Ok(Some(false)),
            Ok(Some(FitLocation::Database { database, id, .. })) => {
                let reader = database.reader()?;
                let is_followed = reader.origin(id)?.as_deref() == Some(origin);
                let existing = reader.fit(&database, id, ReadDepth::Whole, &mut self.models);
                (existing, is_followed && self.mode == ImportMode::Follow)
            }
            Ok(Some(place)) => (place.fit(), false),
            Err(error) if self.store.is_folder() && error.kind() == ErrorKind::Store => {
                (Err(error), false)
            }
            Err(error) => return Err(error),
        };
        let existing = match existing {
            Ok(existing) => existing,
            Err(_) if has_same_origin => return Ok(Some(true)),
            // The unreadable fit's samples may be intact, and the only copy.
            Err(error) => {
                self.added.skip(Error::store(format!(
                    "{origin} has the same names as a fit that cannot be read ({error}). That one \
                     is kept: delete it to replace it"
                )));
                return Ok(None);
            }
        };
        let has_other_info = self.mode == ImportMode::Copy && record.info != existing.record.info;
        let difference = match ImportStatus::of(record, &existing.record, has_same_origin)? {
            ImportStatus::Supersedes => return Ok(Some(true)),
            ImportStatus::Conflicts => "another result",
            ImportStatus::Duplicate if has_other_info => "other info",
            ImportStatus::Duplicate
                if self.mode == ImportMode::Copy && has_more(fit, &existing)? =>
            {
                "samples, files or progress which the other lacks"
            }
            ImportStatus::Duplicate => {
                self.added.count_known();
                return Ok(None);
            }
        };
        self.added.skip(Error::store(format!(
            "{origin} has the same names as {}, but {difference}. That one is kept: delete it, or \
             give one of them another name or tag",
            existing.place
        )));
        Ok(None)
    }
}

/// Whether deleting `incoming` would lose something, though `existing` has the same result or a later one.
fn has_more(incoming: &StoredFit, existing: &StoredFit) -> Result<bool> {
    if existing.record.has_ended() && !incoming.record.has_ended() {
        return Ok(false);
    }
    let (mut source, mut target) = (incoming.place.open()?, existing.place.open()?);
    let there = target.list()?;
    for name in source.list()? {
        let is_state = STATES.contains(&name.as_str());
        let is_missing = (is_state || is_attachment(&name)) && !there.contains(&name);
        if is_missing
            || (is_state && name != FINAL_STATE && source.read(&name)? != target.read(&name)?)
        {
            return Ok(true);
        }
    }
    Ok(existing.samples_if_stored()?.is_none() && incoming.samples_if_stored()?.is_some())
}
