//! Reads a zip, which may be inside other zips.
//!
//! Entries are only read into memory, never extracted, so their names cannot cause path traversal.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::PathBuf;

use zip::ZipArchive;

use super::encoding::damaged;
use super::layout::{COMMITTED, REMOVE, STAGED, WRITE};
use crate::error::{Error, Result};

/// The most that one entry of a zip may unpack to, in bytes.
pub(super) const MAX_ENTRY_BYTES: u64 = 1 << 30;

/// A zip on the disk, or one that is reached through it.
#[derive(Clone)]
pub(crate) struct ArchivePath {
    pub file: PathBuf,
    /// The name of each zip within the one before it.
    pub inner: Vec<String>,
}

impl ArchivePath {
    pub(super) fn of_file(file: PathBuf) -> Self {
        Self { file, inner: Vec::new() }
    }

    pub(super) fn join(&self, name: &str) -> Self {
        Self { file: self.file.clone(), inner: [&self.inner[..], &[name.into()]].concat() }
    }
}

impl fmt::Display for ArchivePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.file.display().fmt(f)?;
        self.inner.iter().try_for_each(|name| write!(f, "/{name}"))
    }
}

trait Bytes: Read + Seek {}

impl<T: Read + Seek> Bytes for T {}

pub(super) struct Archive {
    pub path: ArchivePath,
    zip: RefCell<ZipArchive<Box<dyn Bytes>>>,
    /// From each name with `/` between its parts, to the one that the zip has. Some programs on
    /// Windows write `\` there.
    names: BTreeMap<String, String>,
}

impl Archive {
    pub fn open(ArchivePath { file, inner }: &ArchivePath) -> Result<Self> {
        let bytes = File::open(file).map_err(|cause| Error::io("read", file, cause))?;
        let outer = Self::new(ArchivePath::of_file(file.clone()), Box::new(BufReader::new(bytes)))?;
        inner.iter().try_fold(outer, |archive, name| archive.open_inner(name))
    }

    pub fn open_inner(&self, name: &str) -> Result<Self> {
        let path = self.path.join(name);
        let bytes = self.read(name).and_then(|bytes| bytes.ok_or(Error::store("it is missing")));
        let bytes = bytes.map_err(|error| error.within(&path))?;
        Self::new(path, Box::new(Cursor::new(bytes)))
    }

    fn new(path: ArchivePath, bytes: Box<dyn Bytes>) -> Result<Self> {
        let zip = ZipArchive::new(bytes).map_err(|cause| damaged(cause).within(&path))?;
        let names = zip.file_names().flatten();
        let names = names.map(|name| (name.replace('\\', "/"), name.into_owned())).collect();
        Ok(Self { path, zip: RefCell::new(zip), names: as_committed(names) })
    }

    /// The entries under `prefix`, without it, in sorted order.
    pub fn names<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.names.range(prefix.to_owned()..).map_while(move |(name, _)| name.strip_prefix(prefix))
    }

    /// The size that an entry says it unpacks to, which [`read`](Self::read) holds it to.
    pub fn size(&self, name: &str) -> Option<u64> {
        Some(self.zip.borrow_mut().by_name(self.names.get(name)?).ok()?.size())
    }

    pub fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let Some(name) = self.names.get(name) else { return Ok(None) };
        let mut zip = self.zip.borrow_mut();
        let entry = zip.by_name(name).map_err(damaged)?;
        let size = entry.size();
        if size > MAX_ENTRY_BYTES {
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
}

/// Shows a fit that was zipped in the middle of a change as its folder would be read.
fn as_committed(mut names: BTreeMap<String, String>) -> BTreeMap<String, String> {
    let is_in_change = |name: &String, _: &mut String| {
        name.split('/').any(|part| [STAGED, COMMITTED].contains(&part))
    };
    for (name, entry) in Vec::from_iter(names.extract_if(.., is_in_change)) {
        let Some((fit, change)) = name.split_once(&format!("{COMMITTED}/")) else { continue };
        match change.split_once('/') {
            Some((REMOVE, file)) => names.remove(&format!("{fit}{file}")),
            Some((WRITE, file)) => names.insert(format!("{fit}{file}"), entry),
            _ => None,
        };
    }
    names
}
