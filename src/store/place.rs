//! Where a fit's files are, and reading them by name.

use std::fmt;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use zip::ZipArchive;
use zip::result::ZipError;

use super::database::{Database, OpenDatabase};
use super::encoding::{binary_format_version, damaged, parse_python_json};
use super::layout::{CHECKPOINT, FIT, OVERWRITE_CHECKPOINT, check_format};
use super::{Address, folder};
use crate::error::{Error, Result};

/// The most that one entry of a zip may unpack to, in bytes.
const MAX_ZIP_ENTRY_BYTES: u64 = 1 << 30;

#[derive(Clone)]
pub(crate) enum FitLocation {
    Folder(PathBuf),
    /// `prefix` leads from the top of the archive to the fit. It is empty or ends in `/`.
    Zip {
        archive: PathBuf,
        prefix: String,
    },
    Database {
        database: Database,
        id: i64,
        address: Address,
    },
}

/// A fit's files, open for reading during one call.
pub(super) struct FitFiles<'a> {
    place: &'a FitLocation,
    backend: FileBackend<'a>,
}

enum FileBackend<'a> {
    Folder(&'a Path),
    Zip(ZipArchive<BufReader<File>>, &'a str),
    Database(OpenDatabase, i64),
}

impl FitLocation {
    pub(super) fn open(&self) -> Result<FitFiles<'_>> {
        let backend = match self {
            Self::Folder(path) => FileBackend::Folder(path),
            Self::Zip { archive, prefix } => FileBackend::Zip(open_zip(archive)?, prefix),
            Self::Database { database, id, address } => {
                let reader = database.reader()?;
                // If the database was deleted and created again, the id may belong to another fit.
                if !reader.ids_at(address)?.contains(id) {
                    return Err(Error::store(format!("{self}: this fit has been deleted")));
                }
                FileBackend::Database(reader, *id)
            }
        };
        Ok(FitFiles { place: self, backend })
    }
}

pub(super) fn open_zip(path: &Path) -> Result<ZipArchive<BufReader<File>>> {
    let file = File::open(path).map_err(|cause| Error::io("read", path, cause))?;
    ZipArchive::new(BufReader::new(file)).map_err(|cause| damaged(cause).within(path.display()))
}

impl fmt::Display for FitLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Folder(path) => path.display().fmt(f),
            Self::Zip { archive, prefix } if prefix.is_empty() => archive.display().fmt(f),
            Self::Zip { archive, prefix } => {
                write!(f, "{}/{}", archive.display(), prefix.trim_end_matches('/'))
            }
            Self::Database { database, address, .. } => {
                write!(f, "{}: {address}", database.path().display())
            }
        }
    }
}

impl FitFiles<'_> {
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

    pub fn is_in_database(&self) -> bool {
        matches!(self.backend, FileBackend::Database(..))
    }

    /// Turns any error about a stored file into a store error that names the file.
    pub fn file_error(&self, name: &str, error: Error) -> Error {
        Error::store(format!("{}/{name}: {error}", self.place)).with_source(error)
    }

    pub fn read(&mut self, name: &str) -> Result<Option<Vec<u8>>> {
        match &mut self.backend {
            FileBackend::Folder(path) => folder::read(path, name),
            FileBackend::Database(reader, id) => reader.file(*id, name),
            FileBackend::Zip(archive, prefix) => {
                read_zip_entry(archive, &format!("{prefix}{name}"))
                    .map_err(|error| self.file_error(name, error))
            }
        }
    }

    pub fn list(&mut self) -> Result<Vec<String>> {
        match &self.backend {
            FileBackend::Folder(path) => folder::list(path),
            FileBackend::Database(reader, id) => reader.file_names(*id),
            FileBackend::Zip(archive, prefix) => {
                let names = archive.file_names().flatten();
                let mut names: Vec<_> =
                    names.filter_map(|name| name.strip_prefix(prefix).map(str::to_owned)).collect();
                names.sort();
                Ok(names)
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

/// Entries are only read into memory, never extracted, so their names cannot cause path traversal.
fn read_zip_entry(
    archive: &mut ZipArchive<BufReader<File>>,
    name: &str,
) -> Result<Option<Vec<u8>>> {
    let entry = match archive.by_name(name) {
        Err(ZipError::FileNotFound) => return Ok(None),
        entry => entry.map_err(damaged)?,
    };
    let size = entry.size();
    if size > MAX_ZIP_ENTRY_BYTES {
        return Err(Error::store(
            "it unpacks to more than 1 GiB. Unzip the archive and read the folder",
        ));
    }
    let mut content = Vec::new();
    entry.take(size + 1).read_to_end(&mut content).map_err(damaged)?;
    if content.len() as u64 != size {
        return Err(damaged("its size is not the one that the archive states"));
    }
    Ok(Some(content))
}
