//! The folder or database whose fits are added to a catalog.

use std::path::Path;

use super::database::Database;
use super::folder::{FoundFit, scan};
use super::{ModelCache, ReadDepth};
use crate::error::{Error, Result};

pub(crate) enum ImportSource<'a> {
    Directory(&'a Path),
    Database(&'a Path),
}

impl ImportSource<'_> {
    pub(super) fn for_each(&self, visit: &mut dyn FnMut(FoundFit) -> Result<()>) -> Result<()> {
        let path = match self {
            Self::Directory(path) => return scan(path, visit),
            Self::Database(path) => path,
        };
        let database = Database::existing(path)?;
        let file = std::fs::canonicalize(path).map_err(|cause| Error::io("read", path, cause))?;
        let ids: Vec<i64> = database.reader()?.column("SELECT id FROM fits ORDER BY id", &[])?;
        let (mut done, mut models) = (0, ModelCache::default());
        while done < ids.len() {
            for fit in database.page(
                &ids[done..ids.len().min(done + 256)],
                ReadDepth::Whole,
                &mut models,
            )? {
                let origin = format!("{}#{}", file.display(), ids[done]);
                visit(FoundFit { origin, fit: fit.map_err(|error| (Default::default(), error)) })?;
                done += 1;
            }
        }
        Ok(())
    }
}
