//! The two kinds of store: a tree of folders, or a database.

use std::path::{Path, PathBuf};

use super::database::Database;
use crate::error::{Error, Result};

#[derive(PartialEq)]
pub(crate) enum Store {
    /// The folder above all path prefixes.
    Folder(PathBuf),
    Database(Database),
}

impl Store {
    pub fn folder(root: &Path) -> Result<Self> {
        let absolute = std::path::absolute(Path::new(".").join(root));
        absolute.map(Self::Folder).map_err(|cause| Error::io("find", root, cause))
    }

    pub fn database(path: &Path) -> Result<Self> {
        Database::at(path).map(Self::Database)
    }

    pub fn is_folder(&self) -> bool {
        matches!(self, Self::Folder(_))
    }
}
