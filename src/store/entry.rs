//! A fit encoded for writing. Building one writes no file.

use itertools::Itertools;

use super::layout::{self, Files, is_attachment};
use super::samples::{SamplesEncoding, covariance_file, read_covariance, samples_files};
use super::{Checkpoint, CheckpointSlot, FitRecord, Store, StoredFit, folder};
use crate::error::Result;
use crate::samples::{Samples, WarningKind};

/// With more free parameters the covariance is larger than the samples, so it is computed on
/// reading instead.
const MAX_STORED_COVARIANCE_DIM: usize = 500;

pub(crate) struct EncodedFit {
    pub(super) record: FitRecord,
    pub(super) files: Files,
    /// Whether to keep the attachments already stored, as when a fit resumes.
    pub(super) keeps_attachments: bool,
}

/// What an entry holds besides its record.
pub(crate) struct FitContents<'a> {
    pub samples: Option<&'a Samples>,
    pub stores_samples: bool,
    pub attachments: Files,
    pub keeps_attachments: bool,
    /// The text whose hash is the identifier.
    pub identity: &'a str,
    /// The text of `model.results` and `search.summary`. Only folders hold these.
    pub texts: Option<[String; 2]>,
}

impl EncodedFit {
    pub fn new(store: &Store, mut record: FitRecord, contents: FitContents) -> Result<Self> {
        // The refit warning is not stored, since it is added whenever an old fit is read.
        if let Some(run) = record.run.as_mut().filter(|run| run.is_unchecked()) {
            run.warnings.retain(|warning| warning.kind() != WarningKind::Unchecked);
        }
        let mut files = contents.attachments;
        let mut encoding = SamplesEncoding::Binary;
        if store.is_folder() {
            encoding = SamplesEncoding::Text;
            files.extend(folder::record_files(&record)?);
            files.insert(layout::IDENTIFIER.into(), contents.identity.into());
            let names = [layout::MODEL_RESULTS, layout::SEARCH_SUMMARY].map(String::from);
            let texts = contents.texts.into_iter().flatten();
            files.extend(names.into_iter().zip(texts.map(String::into_bytes)));
        }
        if let Some(samples) = contents.samples {
            files.extend(samples_files(samples, contents.stores_samples.then_some(encoding))?);
            if samples.plan().dim() <= MAX_STORED_COVARIANCE_DIM {
                files.insert(layout::COVARIANCE.into(), covariance_file(&samples.covariance()));
            }
        }
        Ok(Self { record, files, keeps_attachments: contents.keeps_attachments })
    }

    /// Adds a checkpoint, which is then written atomically with the fit.
    pub fn add_checkpoint(&mut self, slot: CheckpointSlot, checkpoint: &Checkpoint) {
        self.files.insert(slot.file().into(), checkpoint.encode());
    }

    /// A full copy of a stored fit, encoded for this store.
    pub(super) fn copy_of(fit: &StoredFit, store: &Store) -> Result<Self> {
        let encoding =
            if store.is_folder() { SamplesEncoding::Text } else { SamplesEncoding::Binary };
        let mut files = match fit.samples_if_stored()? {
            Some(samples) => samples_files(&samples, Some(encoding))?,
            None => Files::new(),
        };
        let mut source = fit.place.open()?;
        if let Some(covariance) = read_covariance(&mut source, &fit.record.model)? {
            files.insert(layout::COVARIANCE.into(), covariance_file(&covariance));
        }
        for name in source.list()? {
            let is_ours = layout::STATES.contains(&name.as_str())
                || (name == layout::SAMPLES_INFO && fit.record.run.is_some());
            if !files.contains_key(&name) && (is_attachment(&name) || is_ours) {
                files.extend(source.read(&name)?.map(|content| (name, content)));
            }
        }
        files.extend(source.read(layout::FIRST_TAG)?.map(|text| (layout::FIRST_TAG.into(), text)));
        if store.is_folder() {
            let record = &fit.record;
            files.extend(folder::record_files(record)?);
            files.extend(
                record.identity_text().map(|text| (layout::IDENTIFIER.into(), text.into())),
            );
            if let Some(summary) = &record.summary {
                let warnings =
                    fit.warnings().iter().map(|warning| format!("warning: {warning}\n")).join("");
                let texts = [format!("{warnings}{summary}\n"), format!("{}\n", record.search)];
                // A database does not hold these, and PyAutoFit's are about its own files.
                for (name, text) in
                    [layout::MODEL_RESULTS, layout::SEARCH_SUMMARY].into_iter().zip(texts)
                {
                    let own = source.read(name)?.filter(|_| record.run.is_some());
                    files.insert(name.into(), own.unwrap_or(text.into()));
                }
            }
        }
        Ok(Self { record: FitRecord::clone(&fit.record), files, keeps_attachments: false })
    }

    pub(super) fn size(&self) -> usize {
        self.files.values().map(Vec::len).sum()
    }
}
