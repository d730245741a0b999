//! A set of stored fits that SQL can search: a database, or an index of what is elsewhere.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use serde_json::Value;

use super::attachments::{find_value, plain_json};
use super::database::{Database, OpenDatabase};
use super::folder::{self, FoundFit};
use super::import::{Added, ImportMode, Importer};
use super::index::MemoryIndex;
use super::layout::FIT;
use super::pyautofit_database::is_pyautofit_database;
use super::{FitLocation, ImportSource, ModelCache, ReadDepth, Store, StoredFit};
use crate::error::{Error, Result};
use crate::samples::SamplesSummary;

/// The most fits that are read at once.
const PAGE_FITS: usize = 512;

#[derive(Clone)]
pub(crate) enum Catalog {
    Database(Database),
    Index(Arc<RwLock<MemoryIndex>>),
}

impl Catalog {
    pub fn open_database(path: &Path) -> Result<Self> {
        if is_pyautofit_database(path) {
            return Self::index(path, &ImportSource::Database(path));
        }
        Database::existing(path).map(Self::Database)
    }

    pub fn create_database(path: &Path) -> Result<Self> {
        let database = Database::at(path)?;
        database.create()?;
        Ok(Self::Database(database))
    }

    pub fn index_directory(path: &Path) -> Result<Self> {
        Self::index(path, &ImportSource::Directory(path))
    }

    fn index(path: &Path, source: &ImportSource) -> Result<Self> {
        let catalog = Self::Index(Arc::new(RwLock::new(MemoryIndex::new(path))));
        catalog.add(source)?;
        Ok(catalog)
    }

    /// The reason, if this is an index of a place that had no fit.
    pub fn why_empty(&self) -> Option<String> {
        match self {
            Self::Database(_) => None,
            Self::Index(index) => read(index).why_empty.clone(),
        }
    }

    pub fn path(&self) -> Arc<Path> {
        match self {
            Self::Database(database) => database.path().into(),
            Self::Index(index) => read(index).path.clone(),
        }
    }

    pub fn reader(&self) -> Result<OpenDatabase> {
        match self {
            Self::Database(database) => {
                database.take_in_or_report_waiting_fits();
                database.reader()
            }
            Self::Index(index) => read(index).reader(),
        }
    }

    /// Whether any fit was unreadable, and so is indexed by its address alone.
    pub fn has_damaged_fits(&self) -> bool {
        matches!(self, Self::Index(index) if read(index).has_damaged_fits())
    }

    /// Where else this fit was found, if it was.
    pub(super) fn place_of_copy(&self, id: i64) -> Option<String> {
        let Self::Index(index) = self else { return None };
        read(index).copies.get(&id).cloned()
    }

    /// The fits of the first few `ids`: at least one, if there is one.
    pub fn page(
        &self,
        ids: &[i64],
        depth: ReadDepth,
        models: &mut ModelCache,
    ) -> Result<Vec<Result<StoredFit>>> {
        let ids = &ids[..ids.len().min(PAGE_FITS)];
        match self {
            Self::Index(index) => Ok(ids.iter().map(|&id| read(index).fit(id)).collect()),
            Self::Database(database) => database.page(ids, depth, models),
        }
    }

    /// Visits each of these fits, read whole.
    pub(super) fn for_each(
        &self,
        mut ids: &[i64],
        visit: &mut dyn FnMut(i64, Result<StoredFit>) -> Result<()>,
    ) -> Result<()> {
        let mut models = ModelCache::default();
        while !ids.is_empty() {
            let page = self.page(ids, ReadDepth::Whole, &mut models)?;
            let visited = ids.split_off(..page.len()).unwrap_or_default();
            visited.iter().zip(page).try_for_each(|(&id, fit)| visit(id, fit))?;
        }
        Ok(())
    }

    /// The summaries of the first few `ids`: at least one, if there is one.
    pub fn summaries(&self, ids: &[i64]) -> Result<Vec<Result<SamplesSummary>>> {
        match self {
            Self::Database(database) => database.summaries(ids),
            Self::Index(index) => {
                Ok(ids.iter().take(PAGE_FITS).map(|&id| read(index).fit(id)?.summary()).collect())
            }
        }
    }

    /// What a fit saved as JSON under `name`, if anything. `reader` is this catalog's.
    pub fn saved_json(&self, reader: &OpenDatabase, id: i64, name: &str) -> Result<Option<Value>> {
        match self {
            Self::Index(index) => {
                let fit = read(index).fit(id)?;
                let mut files = fit.place.open()?;
                let file =
                    find_value(files.list()?, name).map_err(|error| error.within(&fit.place))?;
                file.map(|file| files.required(&file, plain_json)).transpose()
            }
            Self::Database(database) => {
                let value = || {
                    let Some(file) = find_value(reader.file_names(id)?, name)? else {
                        return Ok(None);
                    };
                    let value = reader.file(id, &file)?.map(|text| plain_json(&text));
                    value.transpose().map_err(|error| error.within(file))
                };
                value().or_else(|error: Error| {
                    let (database, address) = (database.clone(), reader.address(id)?);
                    Err(error.within(FitLocation::Database { database, id, address }))
                })
            }
        }
    }

    pub fn add(&self, source: &ImportSource) -> Result<Added> {
        match self {
            Self::Index(index) => index.write().unwrap_or_else(PoisonError::into_inner).add(source),
            Self::Database(database) => {
                let store = Store::Database(database.clone());
                let mut importer = Importer::new(&store, ImportMode::Follow);
                let why_empty = source.for_each(&mut |found| importer.add(found))?;
                importer.finish(why_empty)
            }
        }
    }

    /// Copies these fits to a store, which is made even if there are none.
    pub fn copy(&self, ids: &[i64], store: &Store) -> Result<Added> {
        match store {
            Store::Database(database) => database.create()?,
            Store::Folder(root) => {
                std::fs::create_dir_all(root).map_err(|cause| Error::io("create", root, cause))?
            }
        }
        let mut importer = Importer::new(store, ImportMode::Copy);
        self.for_each(ids, &mut |_, fit| {
            let origin = fit.as_ref().map(|fit| fit.place.to_string()).unwrap_or_default();
            let fit = fit.and_then(|fit| self.up_to_date(fit));
            importer.add(FoundFit { origin, fit: fit.map_err(|error| (Default::default(), error)) })
        })?;
        importer.finish(None)
    }

    /// An index holds the records that it once found, which must not be joined to newer samples.
    fn up_to_date(&self, fit: StoredFit) -> Result<StoredFit> {
        match (self, &fit.place) {
            (Self::Index(_), FitLocation::Database { .. }) => fit.place.fit(),
            (_, FitLocation::Folder(path))
                if fit.record.run.is_some() || folder::read(path, FIT)?.is_some() =>
            {
                fit.place.fit()
            }
            _ => Ok(fit),
        }
    }

    /// Takes note that these fits have been deleted, or have become others.
    pub(super) fn replace(&self, changes: Vec<(i64, Option<StoredFit>)>) -> Result<()> {
        match self {
            Self::Index(index) => {
                index.write().unwrap_or_else(PoisonError::into_inner).replace(changes)
            }
            Self::Database(_) => Ok(()),
        }
    }
}

fn read(index: &RwLock<MemoryIndex>) -> std::sync::RwLockReadGuard<'_, MemoryIndex> {
    index.read().unwrap_or_else(PoisonError::into_inner)
}
