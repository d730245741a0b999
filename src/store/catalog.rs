//! A set of stored fits that SQL can search: a database, or an index of what is elsewhere.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use super::database::{Database, OpenDatabase};
use super::import::{Added, Importer};
use super::index::MemoryIndex;
use super::pyautofit_database::is_pyautofit_database;
use super::{ImportSource, ModelCache, ReadDepth, StoredFit};
use crate::error::Result;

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
                database.take_in_waiting_fits();
                database.reader()
            }
            Self::Index(index) => read(index).reader(),
        }
    }

    /// Whether any fit was unreadable, and so is indexed by its address alone.
    pub fn has_damaged_fits(&self) -> bool {
        matches!(self, Self::Index(index) if read(index).has_damaged_fits())
    }

    /// The fits of the first few `ids`: at least one, if there is one.
    pub fn page(
        &self,
        ids: &[i64],
        depth: ReadDepth,
        models: &mut ModelCache,
    ) -> Result<Vec<Result<StoredFit>>> {
        match self {
            Self::Index(index) => Ok(ids.iter().map(|&id| read(index).fit(id)).collect()),
            Self::Database(database) => database.page(ids, depth, models),
        }
    }

    pub fn add(&self, source: &ImportSource) -> Result<Added> {
        match self {
            Self::Index(index) => index.write().unwrap_or_else(PoisonError::into_inner).add(source),
            Self::Database(database) => {
                let mut importer = Importer::new(database);
                let why_empty = source.for_each(&mut |found| importer.add(found))?;
                importer.finish(why_empty)
            }
        }
    }
}

fn read(index: &RwLock<MemoryIndex>) -> std::sync::RwLockReadGuard<'_, MemoryIndex> {
    index.read().unwrap_or_else(PoisonError::into_inner)
}
