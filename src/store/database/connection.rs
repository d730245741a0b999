//! Opening the database, for one call at a time.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::detached::{Detached, PrivateCopy};
use super::errors::{Blocker, DatabaseError};
use super::journal::{JournalMode, SHM, WAL};
use crate::error::{Error, Result};
use crate::store::layout::{FORMAT, check_format};
use crate::store::wait::Wait;

/// "AFIT", which marks a SQLite file as ours.
const APPLICATION_ID: i64 = 0x4146_4954;
const SCHEMA: &str = include_str!("schema.sql");
/// How long to wait for other programs, when there is no other way on.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(120);
/// How long one try waits, in milliseconds. A writer that waits for readers keeps new ones out, so it
/// soon lets go of its locks and tries again.
const TRY_MS: i32 = 10;
/// Time for a rival to take the database out of write-ahead mode, before it is read without locks.
const MODE_CHANGE_TIME: Duration = Duration::from_secs(1);

/// The path of a database. It holds no connection, since one cannot pass between notebook cells.
#[derive(Clone)]
pub(crate) struct Database {
    path: Arc<Path>,
    pub(super) memory: Arc<Memory>,
}

/// What a database's handles keep from one call to the next.
#[derive(Default)]
pub(super) struct Memory {
    /// A large database is slow to copy.
    pub copy: Mutex<Option<Arc<PrivateCopy>>>,
    /// How many the user was last warned of.
    pub waiting_fits: AtomicUsize,
}

impl PartialEq for Database {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path
    }
}

/// A connection to a database or an in-memory index. It gives one consistent view, and lasts for
/// one call.
pub(crate) struct OpenDatabase {
    pub(super) connection: Connection,
    /// The path shown in errors.
    pub(super) path: Arc<Path>,
    detached: Option<Detached>,
}

impl Database {
    pub fn at(path: &Path) -> Result<Self> {
        // An absolute path survives a change of directory, and SQLite cannot mistake it for a URI.
        let absolute = std::path::absolute(path).map_err(|cause| Error::io("find", path, cause))?;
        // A wrong setting is reported now, rather than when a fit has ended.
        JournalMode::requested()?;
        Ok(Self { path: absolute.into(), memory: Arc::default() })
    }

    /// The database at `path`, which must exist and be readable.
    pub fn existing(path: &Path) -> Result<Self> {
        match std::fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => Err(Error::store(format!(
                "{} is a folder. Read it with from_directory",
                path.display()
            ))),
            Ok(_) => {
                let database = Self::at(path)?;
                database.reader()?;
                database.take_in_or_report_waiting_fits();
                Ok(database)
            }
            Err(cause) => {
                let remedy =
                    "Check the path, or make a new database with Aggregator::create_database";
                Err(Error::io("read", path, format!("{cause}. {remedy}")).with_source(cause))
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The database's path with `suffix` appended. Links are followed first, as SQLite does.
    pub fn sibling_path(&self, suffix: &str) -> PathBuf {
        let real = std::fs::canonicalize(&self.path).unwrap_or_else(|_| self.path.to_path_buf());
        let mut name = real.into_os_string();
        name.push(suffix);
        name.into()
    }

    /// Never creates the file.
    pub fn reader(&self) -> Result<OpenDatabase> {
        self.open_reader(JournalMode::of(self)?)
            .map_err(|error| error.into_error("read", &self.path))
    }

    fn open_reader(&self, mode: JournalMode) -> Result<OpenDatabase, DatabaseError> {
        use ErrorCode::{CannotOpen, DiskFull, PermissionDenied, ReadOnly, SystemIoFailure};
        let mut wait = Wait::begin();
        loop {
            // Opened for writing where that is allowed, to recover after a writer that was killed.
            let opened = self.connect(mode, OpenFlags::empty());
            let error = match opened.and_then(|connection| self.begin_reading(connection, None)) {
                Ok(reader) => return Ok(reader),
                Err(error) => error,
            };
            let needs_detaching = match error.code() {
                Some(CannotOpen | ReadOnly | PermissionDenied | SystemIoFailure | DiskFull) => {
                    self.path.is_file()
                }
                _ => {
                    error.is_busy()
                        && wait.elapsed() > MODE_CHANGE_TIME
                        && self.is_kept_in_wal_mode(mode)
                }
            };
            if needs_detaching {
                let (connection, detached) = Detached::open(self)?;
                return self.begin_reading(connection, Some(detached));
            }
            if !error.is_busy() {
                return Err(error);
            }
            if !self.pause(&mut wait, LONGEST_WAIT, Blocker::Writer) {
                return Err(Blocker::Writer.into_error("read", &self.path).into());
            }
        }
    }

    fn begin_reading(
        &self,
        connection: Connection,
        detached: Option<Detached>,
    ) -> Result<OpenDatabase, DatabaseError> {
        connection.execute_batch("BEGIN")?;
        let connection =
            if self.has_schema(&connection)? { connection } else { empty_in_memory()? };
        Ok(OpenDatabase { connection, path: self.path.clone(), detached })
    }

    /// Makes the tables if the file is still empty. `connection` holds a write transaction.
    pub(super) fn begin_writing(
        &self,
        connection: Connection,
    ) -> Result<OpenDatabase, DatabaseError> {
        if !self.has_schema(&connection)? {
            connection.execute_batch(SCHEMA)?;
            connection.pragma_update(None::<&str>, "application_id", APPLICATION_ID)?;
            connection.pragma_update(None::<&str>, "user_version", FORMAT)?;
        }
        Ok(OpenDatabase { connection, path: self.path.clone(), detached: None })
    }

    pub(super) fn pause(&self, wait: &mut Wait, patience: Duration, blocker: Blocker) -> bool {
        wait.pause(patience, &|| format!("{}: {}", self.path.display(), blocker.cause()))
    }

    /// One short try, which fails as busy if another connection is in the way.
    pub(super) fn connect(
        &self,
        mode: JournalMode,
        extra: OpenFlags,
    ) -> Result<Connection, DatabaseError> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX | extra;
        let mut connection = Connection::open_with_flags(&self.path, flags)?;
        // SQLite's own busy handler backs off, which starves the connections that have waited
        // longest.
        connection.busy_handler(Some(|tries| {
            std::thread::sleep(Duration::from_millis(1));
            tries < TRY_MS
        }))?;
        let is_read_only = connection.is_readonly("main")?;
        if is_read_only && extra.contains(OpenFlags::SQLITE_OPEN_CREATE) {
            return Err(Error::io("write", &self.path, "it is read-only").into());
        }
        // Side files that were made for a read-only database would stay, and be read-only too.
        let has_side_files = || [WAL, SHM].iter().all(|side| self.sibling_path(side).exists());
        let avoids_wal = mode == JournalMode::Rollback || (is_read_only && !has_side_files());
        if avoids_wal {
            // In this mode a write-ahead log is opened without shared memory, or not at all.
            connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE")?;
        }
        // Readers need these too, since the last connection to close empties the log.
        connection.execute_batch(
            "PRAGMA fullfsync = ON; PRAGMA synchronous = EXTRA; PRAGMA foreign_keys = ON",
        )?;
        if avoids_wal {
            self.set_journal_mode(&connection, JournalMode::Rollback)?;
            connection.execute_batch("PRAGMA locking_mode = NORMAL")?;
        }
        Ok(connection)
    }

    /// False for a file that is still empty. Someone else's database, or a newer one, is an error.
    pub(super) fn has_schema(&self, connection: &Connection) -> Result<bool, DatabaseError> {
        let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
        if number("PRAGMA application_id")? == APPLICATION_ID {
            let format = number("PRAGMA user_version")?.unsigned_abs();
            check_format(format).map_err(|error| error.within(self.path.display()))?;
            return Ok(true);
        }
        if number("SELECT count(*) FROM sqlite_schema")? == 0 {
            return Ok(false);
        }
        Err(DatabaseError::Autofit(Error::store(format!(
            "{} is a SQLite database that autofit did not write, and was left untouched. Give \
             another path. PyAutoFit's databases can only be read, with from_database",
            self.path.display()
        ))))
    }
}

fn empty_in_memory() -> rusqlite::Result<Connection> {
    let connection = Connection::open_in_memory()?;
    connection.execute_batch(SCHEMA)?;
    Ok(connection)
}

impl OpenDatabase {
    /// A private copy of an [`image`](Self::image), or an empty database if the image is empty.
    pub(in crate::store) fn in_memory(image: &[u8], path: &Path) -> Result<Self> {
        let load = || {
            if image.is_empty() {
                return empty_in_memory();
            }
            let mut connection = Connection::open_in_memory()?;
            connection.deserialize_read_exact("main", image, image.len(), false)?;
            Ok(connection)
        };
        let connection =
            load().map_err(|cause| DatabaseError::from(cause).into_error("index", path))?;
        Ok(Self { connection, path: path.into(), detached: None })
    }

    /// The whole database as plain bytes.
    pub(in crate::store) fn image(mut self) -> Result<Vec<u8>> {
        let image = self.connection.serialize("main").map(|image| image.to_vec());
        image.map_err(|cause| DatabaseError::from(cause).into_error("index", &self.path))
    }

    /// Runs SQL that writes, within a transaction, and names the database in any error.
    pub(in crate::store) fn change(
        &self,
        work: &dyn Fn() -> Result<(), DatabaseError>,
    ) -> Result<()> {
        work().map_err(|error| error.into_error("write", &self.path))
    }

    /// Runs SQL, and names the database in any error.
    pub fn run<T>(&self, work: impl FnOnce(&Connection) -> Result<T, DatabaseError>) -> Result<T> {
        let outcome = work(&self.connection);
        self.detached.iter().try_for_each(|detached| detached.check(&self.path))?;
        outcome.map_err(|error| error.into_error("read", &self.path))
    }
}
