//! A set of stored fits that SQL can search: a database, or an index of folders.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};

use super::database::{Database, Reader};
use super::folder::{Found, scan};
use super::import::{Added, Importer};
use super::index::Index;
use super::{Models, StoredFit};
use crate::error::{Error, Result};

/// A page of fits ends early once it holds this many estimates, so large models stay within memory.
const PAGE_ESTIMATES: usize = 50_000;

#[derive(Clone)]
pub(crate) enum Catalog {
    Database(Database),
    Index(Arc<RwLock<Index>>),
}

/// How much of each fit's record to read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    /// Leaves out the settings, the info and the run, which take longer than all the rest.
    Summary,
    Whole,
}

/// Where fits are taken from, to be added to a catalog.
pub(crate) enum Source<'a> {
    Directory(&'a Path),
    Database(&'a Path),
}

impl Catalog {
    pub fn open_database(path: &Path) -> Result<Self> {
        existing_database(path).map(Self::Database)
    }

    pub fn create_database(path: &Path) -> Result<Self> {
        let database = Database::at(path)?;
        database.create()?;
        Ok(Self::Database(database))
    }

    pub fn index_directory(path: &Path) -> Result<Self> {
        let catalog = Self::Index(Arc::new(RwLock::new(Index::new(path))));
        catalog.add(&Source::Directory(path))?;
        Ok(catalog)
    }

    pub fn path(&self) -> Arc<Path> {
        match self {
            Self::Database(database) => database.path().into(),
            Self::Index(index) => read(index).path.clone(),
        }
    }

    pub fn reader(&self) -> Result<Reader> {
        match self {
            Self::Database(database) => database.reader(),
            Self::Index(index) => read(index).reader(),
        }
    }

    /// Whether some fits have a row with an address and nothing else.
    pub fn has_damaged_fits(&self) -> bool {
        matches!(self, Self::Index(index) if read(index).has_damaged_fits())
    }

    /// The fits of the first few `ids`: at least one, if there is one.
    pub fn page(
        &self,
        ids: &[i64],
        depth: Depth,
        models: &mut Models,
    ) -> Result<Vec<Result<StoredFit>>> {
        let database = match self {
            Self::Index(index) => return Ok(ids.iter().map(|&id| read(index).fit(id)).collect()),
            Self::Database(database) => database,
        };
        let reader = database.reader()?;
        let (mut page, mut estimates) = (Vec::with_capacity(ids.len()), 0);
        for &id in ids {
            let fit = reader.fit(database, id, depth, models);
            let summary = fit.as_ref().ok().and_then(|fit| fit.record.summary.as_ref());
            estimates += summary.map_or(0, |summary| summary.numbers().values.len());
            page.push(fit);
            if estimates > PAGE_ESTIMATES {
                break;
            }
        }
        Ok(page)
    }

    pub fn add(&self, source: &Source) -> Result<Added> {
        match self {
            Self::Index(index) => index.write().unwrap_or_else(PoisonError::into_inner).add(source),
            Self::Database(database) => {
                let mut importer = Importer::new(database);
                source.for_each(&mut |found| importer.take(found))?;
                importer.finish()
            }
        }
    }
}

impl Source<'_> {
    pub(super) fn for_each(&self, visit: &mut dyn FnMut(Found) -> Result<()>) -> Result<()> {
        let path = match self {
            Self::Directory(path) => return scan(path, visit),
            Self::Database(path) => path,
        };
        let catalog = Catalog::open_database(path)?;
        let file = std::fs::canonicalize(path).map_err(|cause| Error::io("read", path, cause))?;
        let ids: Vec<i64> = catalog.reader()?.column("SELECT id FROM fits ORDER BY id", &[])?;
        let (mut done, mut models) = (0, Models::default());
        while done < ids.len() {
            for fit in
                catalog.page(&ids[done..ids.len().min(done + 256)], Depth::Whole, &mut models)?
            {
                let origin = format!("{}#{}", file.display(), ids[done]);
                visit(Found { origin, fit: fit.map_err(|error| (Default::default(), error)) })?;
                done += 1;
            }
        }
        Ok(())
    }
}

fn existing_database(path: &Path) -> Result<Database> {
    match std::fs::metadata(path) {
        Ok(facts) if facts.is_dir() => Err(Error::store(format!(
            "{} is a folder. Read it with from_directory",
            path.display()
        ))),
        Ok(_) => Database::at(path).and_then(|database| database.reader().map(|_| database)),
        Err(cause) => {
            let remedy = "Check the path, or make a new database with Aggregator::create_database";
            Err(Error::io("read", path, format!("{cause}. {remedy}")))
        }
    }
}

fn read(index: &RwLock<Index>) -> std::sync::RwLockReadGuard<'_, Index> {
    index.read().unwrap_or_else(PoisonError::into_inner)
}
