//! The folder or database whose fits are added to a catalog.

use std::path::Path;

use super::database::Database;
use super::folder::{Found, scan};
use super::{Depth, Models};
use crate::error::{Error, Result};

pub(crate) enum Source<'a> {
    Directory(&'a Path),
    Database(&'a Path),
}

impl Source<'_> {
    pub(super) fn for_each(&self, visit: &mut dyn FnMut(Found) -> Result<()>) -> Result<()> {
        let path = match self {
            Self::Directory(path) => return scan(path, visit),
            Self::Database(path) => path,
        };
        let database = Database::existing(path)?;
        let file = std::fs::canonicalize(path).map_err(|cause| Error::io("read", path, cause))?;
        let ids: Vec<i64> = database.reader()?.column("SELECT id FROM fits ORDER BY id", &[])?;
        let (mut done, mut models) = (0, Models::default());
        while done < ids.len() {
            for fit in
                database.page(&ids[done..ids.len().min(done + 256)], Depth::Whole, &mut models)?
            {
                let origin = format!("{}#{}", file.display(), ids[done]);
                visit(Found { origin, fit: fit.map_err(|error| (Default::default(), error)) })?;
                done += 1;
            }
        }
        Ok(())
    }
}
