//! Locks, finds and writes fits in a store, for the driver.

use std::path::Path;

use super::database;
use super::layout::{FIT, Files, SEARCH, SUMMARY, is_attachment, is_standard};
use super::{
    Address, Checkpoint, CheckpointSlot, EncodedFit, FitLocation, Lock, ModelCache, ReadDepth,
    Store, StoredFit, digest, folder,
};
use crate::error::{Error, Result};

impl Store {
    /// Takes the exclusive lock for writing one fit.
    pub fn lock(&self, address: &Address) -> Result<Lock> {
        let path = match self {
            Self::Folder(root) => address.folder(root).join(".lock"),
            Self::Database(database) => {
                let hash = digest(address.to_string().as_bytes());
                database.sibling_path(&format!("-{}.lock", &hash[..16]))
            }
        };
        Lock::acquire(&path, address)
    }

    /// The location of the fit at this address, even if it is damaged. A newer format is an error.
    pub fn find(&self, address: &Address) -> Result<Option<FitLocation>> {
        match self {
            Self::Folder(root) => {
                let place = FitLocation::Folder(address.folder(root));
                let mut files = place.open()?;
                files.check_format_version()?;
                let is_there = files.read(FIT)?.is_some() || files.read(SEARCH)?.is_some();
                drop(files);
                Ok(is_there.then_some(place))
            }
            Self::Database(database) if !database.path().exists() => Ok(None),
            Self::Database(database) => {
                let id = database.reader()?.ids_at(address)?.first().copied();
                Ok(id.map(|id| FitLocation::Database {
                    database: database.clone(),
                    id,
                    address: address.clone(),
                }))
            }
        }
    }

    /// Writes whole fits. Each replaces what was at its address, including any checkpoints.
    ///
    /// A database writes them all in one transaction, since a transaction is much of the cost of a
    /// quick fit.
    pub fn write(&self, entries: &[&EncodedFit]) -> Result<()> {
        match self {
            Self::Folder(root) => entries.iter().try_for_each(|entry| write_folder(root, entry)),
            Self::Database(database) => database.transaction(&mut |db| {
                entries.iter().try_for_each(|entry| database::write_fit(db, entry, None))
            }),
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
                true,
            ),
            Self::Database(database) => database.transaction(&mut |db| {
                let id = db.ids_at(address)?.first().copied();
                let id =
                    id.ok_or_else(|| Error::store(format!("the fit {address} has been deleted")))?;
                database::write_file_row(db, id, slot.file(), &content)
            }),
        }
    }
}

fn write_folder(root: &Path, entry: &EncodedFit) -> Result<()> {
    let path = entry.record.address.folder(root);
    let mut obsolete = folder::list(&path)?;
    let replaces_a_result = obsolete.iter().any(|name| name == SUMMARY);
    obsolete.retain(|name| {
        !entry.files.contains_key(name)
            && (is_standard(name) || (is_attachment(name) && !entry.keeps_attachments))
    });
    // For a quick fit, syncing to disk costs more than running it again after a power cut.
    let was_slow = entry.record.run.as_ref().is_some_and(|run| run.wall_time.as_secs() > 0);
    folder::commit(&path, &entry.files, &obsolete, was_slow || replaces_a_result)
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
