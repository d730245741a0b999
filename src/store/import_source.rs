//! The folder or database whose fits are added to a catalog.

use std::path::{Path, PathBuf};

use super::Catalog;
use super::database::Database;
use super::folder::{FoundFit, scan};
use super::pyautofit_database::{self, is_pyautofit_database};
use crate::error::{Error, Result};

pub(crate) enum ImportSource<'a> {
    Directory(&'a Path),
    Database(&'a Path),
}

impl ImportSource<'_> {
    /// Returns the reason, if there was no fit.
    pub(super) fn for_each(
        &self,
        visit: &mut dyn FnMut(FoundFit) -> Result<()>,
    ) -> Result<Option<String>> {
        let mut is_empty = true;
        let visit = &mut |found| {
            is_empty = false;
            visit(found)
        };
        let reason = match self {
            Self::Directory(path) => scan(path, visit)?,
            Self::Database(path) if is_pyautofit_database(path) => {
                pyautofit_database::scan(&real_path(path)?, visit)?;
                format!("There is no fit in {}: PyAutoFit has stored none there.", path.display())
            }
            Self::Database(path) => {
                scan_database(path, visit)?;
                format!("There is no fit in {}: none has been stored there.", path.display())
            }
        };
        Ok(is_empty.then_some(reason))
    }
}

fn scan_database(path: &Path, visit: &mut dyn FnMut(FoundFit) -> Result<()>) -> Result<()> {
    let (database, file) = (Database::existing(path)?, real_path(path)?);
    let ids: Vec<i64> = database.reader()?.column("SELECT id FROM fits ORDER BY id", &[])?;
    Catalog::Database(database).for_each(&ids, &mut |id, fit| {
        let origin = format!("{}#{id}", file.display());
        visit(FoundFit { origin, fit: fit.map_err(|error| (Default::default(), error)) })
    })
}

fn real_path(path: &Path) -> Result<PathBuf> {
    std::fs::canonicalize(path).map_err(|cause| Error::io("read", path, cause))
}
