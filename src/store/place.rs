//! Where a fit's files are, and reading them by name.

use std::fmt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::archive::{Archive, ArchivePath};
use super::database::{Database, OpenDatabase};
use super::encoding::{binary_format_version, parse_python_json};
use super::layout::{CHECKPOINT, FIT, OVERWRITE_CHECKPOINT, check_format};
use super::pyautofit_database::{PyAutoFitFiles, PyAutoFitRow};
use super::{Address, folder};
use crate::error::{Error, Result};

#[derive(Clone)]
pub(crate) enum FitLocation {
    Folder(PathBuf),
    /// `prefix` leads from the top of the archive to the fit. It is empty or ends in `/`.
    Zip {
        archive: ArchivePath,
        prefix: String,
    },
    Database {
        database: Database,
        id: i64,
        address: Address,
    },
    PyAutoFitDatabase(Arc<PyAutoFitRow>),
}

/// A fit's files, open for reading during one call.
pub(super) struct FitFiles<'a> {
    place: &'a FitLocation,
    backend: FileBackend<'a>,
}

enum FileBackend<'a> {
    Folder(&'a Path),
    Zip(Rc<Archive>, &'a str),
    Database(OpenDatabase, i64),
    PyAutoFitDatabase(PyAutoFitFiles<'a>),
}

impl FitLocation {
    /// The folder, zip or database.
    pub(super) fn path(&self) -> &Path {
        match self {
            Self::Folder(path) => path,
            Self::Zip { archive, .. } => &archive.file,
            Self::PyAutoFitDatabase(row) => &row.database,
            Self::Database { database, .. } => database.path(),
        }
    }

    pub(super) fn open(&self) -> Result<FitFiles<'_>> {
        let backend = match self {
            Self::Folder(path) => FileBackend::Folder(path),
            Self::Zip { archive, prefix } => {
                FileBackend::Zip(Archive::open(archive)?.into(), prefix)
            }
            Self::PyAutoFitDatabase(row) => {
                FileBackend::PyAutoFitDatabase(PyAutoFitFiles::open(row)?)
            }
            Self::Database { database, id, address } => {
                let reader = database.reader()?;
                // If the database was deleted and created again, the id may belong to another fit.
                if !reader.ids_at(address)?.contains(id) {
                    return Err(Error::store(format!(
                        "{self}: this fit has been deleted or renamed"
                    )));
                }
                FileBackend::Database(reader, *id)
            }
        };
        Ok(FitFiles { place: self, backend })
    }
}

impl fmt::Display for FitLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(path) => path.display().fmt(f),
            Self::Zip { archive, prefix } if prefix.is_empty() => archive.fmt(f),
            Self::PyAutoFitDatabase(row) => {
                write!(f, "{}: {}", row.database.display(), row.identifier)
            }
            Self::Zip { archive, prefix } => {
                write!(f, "{archive}/{}", prefix.trim_end_matches('/'))
            }
            Self::Database { database, address, .. } => {
                write!(f, "{}: {address}", database.path().display())
            }
        }
    }
}

impl<'a> FitFiles<'a> {
    /// For a zip that is open already.
    pub fn in_archive(place: &'a FitLocation, archive: Rc<Archive>, prefix: &'a str) -> Self {
        Self { place, backend: FileBackend::Zip(archive, prefix) }
    }

    /// Decodes a file, if it is there. An error names the file.
    pub fn optional<T>(
        &mut self,
        name: &str,
        decode: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<Option<T>> {
        let content = self.read(name)?;
        content
            .map(|content| decode(&content).map_err(|error| self.file_error(name, error)))
            .transpose()
    }

    pub fn required<T>(
        &mut self,
        name: &str,
        decode: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        self.optional(name, decode)?
            .ok_or_else(|| self.file_error(name, Error::store("it is missing")))
    }

    /// Turns any error about a stored file into a store error that names the file.
    pub fn file_error(&self, name: &str, error: Error) -> Error {
        Error::store(format!("{}/{name}: {error}", self.place)).with_source(error)
    }

    pub fn read(&mut self, name: &str) -> Result<Option<Vec<u8>>> {
        match &mut self.backend {
            FileBackend::Folder(path) => folder::read(path, name),
            FileBackend::Database(reader, id) => reader.file(*id, name),
            FileBackend::PyAutoFitDatabase(files) => {
                files.read(name).map_err(|error| self.file_error(name, error))
            }
            FileBackend::Zip(archive, prefix) => archive
                .read(&format!("{prefix}{name}"))
                .map_err(|error| self.file_error(name, error)),
        }
    }

    pub fn list(&mut self) -> Result<Vec<String>> {
        match &self.backend {
            FileBackend::Folder(path) => folder::list(path),
            FileBackend::Database(reader, id) => reader.file_names(*id),
            FileBackend::PyAutoFitDatabase(files) => Ok(files.list()),
            FileBackend::Zip(archive, prefix) => {
                Ok(archive.names(prefix).map(String::from).collect())
            }
        }
    }

    /// Fails if a newer format was written here. Damaged files pass, since they may be overwritten.
    pub fn check_format_version(&mut self) -> Result<()> {
        for name in [FIT, CHECKPOINT, OVERWRITE_CHECKPOINT] {
            self.optional(name, |content| {
                let format = binary_format_version(content)
                    .or_else(|| parse_python_json(content).ok()?["format"].as_u64());
                format.map_or(Ok(()), check_format)
            })?;
        }
        Ok(())
    }
}
