//! An in-memory SQLite index of fits that stay in their folders, so that the same SQL can query
//! them.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use super::database::{self, DatabaseError, OpenDatabase};
use super::folder::FoundFit;
use super::import::{Added, ImportStatus};
use super::{FitLocation, ImportSource, StoredFit};
use crate::error::{Error, Result};

#[derive(Clone)]
pub(crate) struct MemoryIndex {
    pub(super) path: Arc<Path>,
    /// A database as plain bytes, which unlike a connection can pass between notebook cells.
    image: Vec<u8>,
    fits: HashMap<i64, Result<StoredFit>>,
    origins: HashMap<String, i64>,
    /// For a fit that was found twice, the place of the copy that is not shown.
    pub(super) copies: HashMap<i64, String>,
    /// Why the last source had no fit, for as long as there is none.
    pub(super) why_empty: Option<String>,
}

impl MemoryIndex {
    pub(super) fn new(path: &Path) -> Self {
        Self {
            path: path.into(),
            image: Vec::new(),
            fits: HashMap::new(),
            origins: HashMap::new(),
            copies: HashMap::new(),
            why_empty: None,
        }
    }

    pub(super) fn reader(&self) -> Result<OpenDatabase> {
        OpenDatabase::in_memory(&self.image, &self.path)
    }

    pub(super) fn has_damaged_fits(&self) -> bool {
        self.fits.values().any(Result::is_err)
    }

    pub(super) fn fit(&self, id: i64) -> Result<StoredFit> {
        let gone = || {
            Err(Error::store(
                "a fit was replaced, renamed or deleted after it was chosen. Choose again",
            ))
        };
        self.fits.get(&id).map_or_else(gone, Clone::clone)
    }

    /// Changes nothing if it fails.
    pub(super) fn add(&mut self, source: &ImportSource) -> Result<Added> {
        let (mut next, reader, mut added) = (self.clone(), self.reader()?, Added::empty());
        added.why_empty = source
            .for_each(&mut |found| reader.run(|_| next.add_fit(&reader, found, &mut added)))?;
        next.why_empty = added.why_empty.clone().filter(|_| next.fits.is_empty());
        *self = Self { image: reader.image()?, ..next };
        Ok(added)
    }

    /// Drops each of these fits, and adds what it has become.
    pub(super) fn replace(&mut self, changes: Vec<(i64, Option<StoredFit>)>) -> Result<()> {
        let reader = self.reader()?;
        let is_changed = |id: &i64| changes.iter().any(|(changed, _)| changed == id);
        let dropped = self.origins.extract_if(|_, id| is_changed(id));
        let mut origins: HashMap<_, _> = dropped.map(|(origin, id)| (id, origin)).collect();
        reader.run(|_| {
            for (id, fit) in changes {
                database::remove(&reader, id)?;
                self.fits.remove(&id);
                let Some(fit) = fit else { continue };
                let origin = match &fit.place {
                    FitLocation::Folder(path) => path.display().to_string(),
                    _ => origins.remove(&id).unwrap_or_default(),
                };
                self.add_fit(&reader, FoundFit { origin, fit: Ok(fit) }, &mut Added::empty())?;
            }
            Ok(())
        })?;
        self.image = reader.image()?;
        Ok(())
    }

    fn add_fit(
        &mut self,
        reader: &OpenDatabase,
        FoundFit { origin, fit }: FoundFit,
        added: &mut Added,
    ) -> Result<(), DatabaseError> {
        let mut earlier = self.origins.get(&origin).copied();
        // A row's address never changes. Drop the row if this origin now has another address, or
        // either version is damaged.
        if let Some(id) = earlier
            && !matches!((&fit, &self.fits[&id]), (Ok(new), Ok(old)) if new.record.address == old.record.address)
        {
            database::remove(reader, id)?;
            self.fits.remove(&id);
            self.copies.remove(&id);
            self.origins.remove(&origin);
            earlier = None;
        }
        let (id, fit) = match fit {
            Err((address, error)) => {
                added.skip(error.clone());
                (database::index_address(reader, &address)?, Err(error))
            }
            Ok(fit) => {
                let mut target = None;
                for id in earlier.into_iter().chain(reader.ids_at(&fit.record.address)?) {
                    let Ok(known) = &self.fits[&id] else { continue };
                    match ImportStatus::of(&fit.record, &known.record, earlier == Some(id))? {
                        ImportStatus::Duplicate => {
                            let is_changeable = matches!(
                                fit.place,
                                FitLocation::Folder(_) | FitLocation::Database { .. }
                            );
                            if is_changeable && fit.place.path() != known.place.path() {
                                self.copies.insert(id, origin);
                            }
                            added.count_known();
                            return Ok(());
                        }
                        ImportStatus::Supersedes => target = target.or(Some(id)),
                        // Two results under one address, in different folders: both are shown.
                        ImportStatus::Conflicts => {}
                    }
                }
                // The row now belongs to this origin, so forget its previous one.
                if target.is_some() && target != earlier {
                    self.origins.retain(|_, id| Some(*id) != target);
                }
                added.count_written(target.is_some());
                let id = database::index(reader, target, &fit.record)?;
                database::index_run(reader, id, &fit.record)?;
                (id, Ok(fit))
            }
        };
        self.fits.insert(id, fit);
        self.origins.insert(origin, id);
        Ok(())
    }
}
