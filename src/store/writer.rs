//! Locks, finds and writes fits in a store, for the driver.

use std::path::{Path, PathBuf};

use super::database;
use super::encoding::from_json;
use super::layout::{FIT, Files, LOCK, SEARCH, is_attachment, is_part_of_fit, is_standard};
use super::{
    Address, Checkpoint, CheckpointSlot, EncodedFit, FitLocation, Lock, ModelCache, ReadDepth,
    Store, StoredFit, folder,
};
use crate::error::{Error, Result};

impl Store {
    /// Takes the exclusive lock for writing one fit, and completes what an earlier writer left undone.
    pub fn lock(&self, address: &Address) -> Result<Lock> {
        match self {
            Self::Folder(root) => {
                let lock = Lock::acquire(&self.lock_path(address), address)?;
                folder::recover(&address.folder(root)).map(|()| lock)
            }
            Self::Database(database) => {
                database.take_in_waiting_fits();
                Lock::acquire(&self.lock_path(address), address)
            }
        }
    }

    /// Like [`lock`](Self::lock), but `None` at once if the fit is running, or has yet to be moved
    /// into its database.
    pub(super) fn lock_if_free(&self, address: &Address) -> Result<Option<Lock>> {
        let path = self.lock_path(address);
        let lock = if Lock::is_held(&path) { None } else { Lock::in_new_folder(&path)? };
        Ok(lock
            .filter(|_| !matches!(self, Self::Database(database) if database.has_waiting(address))))
    }

    pub(super) fn lock_path(&self, address: &Address) -> PathBuf {
        match self {
            Self::Folder(root) => address.folder(root).join(LOCK),
            Self::Database(database) => database.lock_path(address),
        }
    }

    /// The location of the fit at this address, even if it is damaged. A newer format is an error,
    /// and so is a folder that holds a fit of other names.
    pub fn find(&self, address: &Address) -> Result<Option<FitLocation>> {
        match self {
            Self::Folder(root) => find_folder(root, address),
            Self::Database(database) => database.find(address),
        }
    }

    /// Writes whole fits, whose locks the caller holds. Each replaces what was at its address,
    /// including any checkpoints.
    ///
    /// A database writes them all in one transaction, since a transaction is much of the cost of a
    /// quick fit.
    pub fn write(&self, entries: &[&EncodedFit]) -> Result<()> {
        match self {
            Self::Folder(root) => entries.iter().try_for_each(|entry| write_folder(root, entry)),
            Self::Database(database) => {
                let addresses = Vec::from_iter(entries.iter().map(|entry| &entry.record.address));
                database
                    .change_fits(&addresses, &|db, at| database::write_fit(db, entries[at], None))
            }
        }
    }

    /// Replaces the checkpoint of a fit that has been written.
    pub fn write_checkpoint(
        &self,
        address: &Address,
        slot: CheckpointSlot,
        checkpoint: &Checkpoint,
    ) -> Result<()> {
        let content = checkpoint.encode();
        match self {
            Self::Folder(root) => folder::commit(
                &address.folder(root),
                &Files::from([(slot.file().into(), content)]),
                &[],
            ),
            Self::Database(database) => database.change_fits(&[address], &|db, _| {
                let id = db.ids_at(address)?.first().copied();
                let id =
                    id.ok_or_else(|| Error::store(format!("the fit {address} has been deleted")))?;
                database::write_file_row(db, id, slot.file(), &content)
            }),
        }
    }
}

fn find_folder(root: &Path, address: &Address) -> Result<Option<FitLocation>> {
    let path = address.folder(root);
    let place = FitLocation::Folder(path.clone());
    let mut files = place.open()?;
    files.check_format_version()?;
    let record = files.read(FIT)?;
    let stored = record.as_ref().and_then(|text| from_json::<Address>(text).ok());
    if let Some(stored) = stored.filter(|stored| !stored.answers_to(address)) {
        return Err(Error::store(format!(
            "{} holds the fit {stored}, not {address}, and was left untouched. Either the folder \
             was renamed, or this file system ignores case or the form of accents. Give this fit \
             another name or path_prefix, or store it in a database",
            path.display()
        )));
    }
    let is_there = record.is_some() || files.read(SEARCH)?.is_some();
    drop(files);
    Ok((is_there && !folder::is_cut_short(&path)).then_some(place))
}

fn write_folder(root: &Path, entry: &EncodedFit) -> Result<()> {
    let path = entry.record.address.folder(root);
    let mut obsolete = folder::list(&path)?;
    obsolete.retain(|name| {
        !entry.files.contains_key(name)
            && (is_standard(name)
                || (is_attachment(name) && is_part_of_fit(name) && !entry.keeps_attachments))
    });
    folder::commit(&path, &entry.files, &obsolete)
}

impl FitLocation {
    /// The fit that [`Store::find`] found.
    pub fn fit(&self) -> Result<StoredFit> {
        let models = &mut ModelCache::default();
        match self {
            Self::Database { database, id, .. } => {
                database.reader()?.fit(database, *id, ReadDepth::Whole, models)
            }
            _ => Ok(StoredFit::new(folder::read_record(&mut self.open()?, models)?, self.clone())),
        }
    }

    pub fn checkpoint(&self, slot: CheckpointSlot) -> Result<Option<Checkpoint>> {
        self.open()?.optional(slot.file(), Checkpoint::decode)
    }
}
