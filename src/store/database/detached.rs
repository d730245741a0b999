//! Reads a database that SQLite cannot open as usual, since that would mean writing beside it: in a
//! read-only folder, or on a full disk.

use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, PoisonError};
use std::time::SystemTime;

use rusqlite::{Connection, OpenFlags};

use super::journal::{JOURNAL, WAL};
use super::{Database, DatabaseError};
use crate::error::{Error, Result};
use crate::store::disk::none_if_missing;
use crate::text::print_line;

/// The suffixes of the files that hold a database's state.
const PARTS: [&str; 3] = ["", WAL, JOURNAL];
const COPY_NAME: &str = "copy.sqlite";

/// The length and time of a file, which change when it does.
#[derive(PartialEq)]
pub(super) struct Stamp(Option<(u64, Option<SystemTime>)>);

impl Stamp {
    pub fn of(path: &Path) -> Self {
        Self(fs::metadata(path).ok().map(|metadata| (metadata.len(), metadata.modified().ok())))
    }
}

pub(super) enum Detached {
    /// The file is read in place without locks, which is sound for as long as it does not change.
    Unlocked(Stamp),
    /// Its side files hold changes to be applied or undone, which is done in a copy.
    Copied { _copy: Arc<PrivateCopy> },
}

impl Detached {
    pub fn open(database: &Database) -> Result<(Connection, Self), DatabaseError> {
        // Taken first, so that a writer who is not seen below cannot have begun on the file.
        let stamp = Stamp::of(database.path());
        if !database.has_content_in(WAL) && !database.has_content_in(JOURNAL) {
            return Ok((open_immutable(database.path())?, Self::Unlocked(stamp)));
        }
        let mut cached = database.memory.copy.lock().unwrap_or_else(PoisonError::into_inner);
        let copy = match cached.take().filter(|copy| copy.stamps == stamps(database)) {
            Some(copy) => copy,
            None => Arc::new(PrivateCopy::of(database)?),
        };
        *cached = Some(copy.clone());
        Ok((Connection::open(copy.folder.join(COPY_NAME))?, Self::Copied { _copy: copy }))
    }

    /// Fails if what has been read from the database at `path` may be a mixture of two states.
    pub fn check(&self, path: &Path) -> Result<()> {
        match self {
            Self::Unlocked(stamp) if *stamp != Stamp::of(path) => Err(changed(path)),
            _ => Ok(()),
        }
    }
}

fn changed(path: &Path) -> Error {
    let cause =
        "it cannot be locked from here, and another program changed it meanwhile. Try again";
    Error::io("read", path, cause)
}

fn stamps(database: &Database) -> [Stamp; 3] {
    PARTS.map(|suffix| Stamp::of(&database.sibling_path(suffix)))
}

/// A database and its side files in a temporary folder, which is removed with this.
pub(super) struct PrivateCopy {
    folder: PathBuf,
    stamps: [Stamp; 3],
}

impl PrivateCopy {
    fn of(database: &Database) -> Result<Self> {
        let name = format!("autofit-{:016x}", RandomState::new().hash_one(database.path()));
        let (folder, file) = (std::env::temp_dir().join(name), database.path().display());
        print_line(&format!(
            "{file}: its {WAL} or {JOURNAL} file cannot be applied where it is, so it is copied to \
             {} and read there.",
            folder.display()
        ));
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder
            .recursive(false)
            .create(&folder)
            .map_err(|cause| Error::io("create", &folder, cause))?;
        let copy = Self { folder, stamps: stamps(database) };
        for suffix in PARTS {
            let from = database.sibling_path(suffix);
            // `fs::copy` would make the copy read-only too.
            let copied = File::open(&from).and_then(|mut original| {
                let to = copy.folder.join(format!("{COPY_NAME}{suffix}"));
                io::copy(&mut original, &mut File::create(to)?)
            });
            none_if_missing(copied).map_err(|cause| Error::io("copy", &from, cause))?;
        }
        if copy.stamps == stamps(database) { Ok(copy) } else { Err(changed(database.path())) }
    }
}

impl Drop for PrivateCopy {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.folder).ok();
    }
}

/// Opens the file at an absolute path without locks, recovery or side files.
pub(in crate::store) fn open_immutable(path: &Path) -> rusqlite::Result<Connection> {
    let bytes = path.as_os_str().as_encoded_bytes().iter();
    let encoded: String = bytes.map(|byte| format!("%{byte:02X}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Connection::open_with_flags(format!("file:{encoded}?immutable=1"), flags)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_during_an_unlocked_read_is_an_error() {
        let scratch = tempfile::tempdir().unwrap();
        let database = Database::at(&scratch.path().join("fits.sqlite")).unwrap();
        database.create().unwrap();
        let (_, detached) = Detached::open(&database).ok().unwrap();
        assert_eq!(detached.check(database.path()), Ok(()));
        Connection::open(database.path()).unwrap().execute_batch("CREATE TABLE t (x)").unwrap();
        assert_eq!(detached.check(database.path()), Err(changed(database.path())));
    }
}
