//! Opening the database, for one transaction at a time.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::error::{Error, Result};
use crate::store::layout::{FORMAT, check_format};

/// "AFIT", which marks a SQLite file as ours.
const APPLICATION_ID: i64 = 0x4146_4954;
const SCHEMA: &str = include_str!("schema.sql");
/// How long to wait for other readers and writers, in milliseconds.
const BUSY_TIMEOUT_MS: i32 = 120_000;

/// The path of a database. It holds no connection, since one cannot pass between notebook cells.
#[derive(Clone, PartialEq)]
pub(crate) struct Database {
    path: Arc<Path>,
}

/// A connection to a database or an in-memory index. It gives one consistent view, and lasts for
/// one call.
pub(crate) struct OpenDatabase {
    pub(super) connection: Connection,
    /// The path shown in errors.
    pub(super) path: Arc<Path>,
}

/// An error from SQLite or from this crate. `into_error` adds the database's path to the former.
pub(crate) enum DatabaseError {
    Sqlite(rusqlite::Error),
    Autofit(Error),
}

impl From<rusqlite::Error> for DatabaseError {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Sqlite(cause)
    }
}

impl From<Error> for DatabaseError {
    fn from(error: Error) -> Self {
        Self::Autofit(error)
    }
}

impl DatabaseError {
    pub(in crate::store) fn into_error(self, action: &str, path: &Path) -> Error {
        let cause = match self {
            Self::Autofit(error) => return error,
            Self::Sqlite(cause) => cause,
        };
        let file = path.display();
        let error = match cause.sqlite_error_code() {
            Some(ErrorCode::NotADatabase) => {
                Error::store(format!("{file} is not a SQLite database. Give another path"))
            }
            Some(ErrorCode::DatabaseCorrupt) => Error::store(format!(
                "{file} is damaged ({cause}). Restore a copy, or rescue what is left with the \
                 .recover command of sqlite3"
            )),
            Some(ErrorCode::TooBig) => Error::io(
                action,
                path,
                "SQLite holds at most 1 GB in one value. Store a fit this large under an output_dir",
            ),
            Some(ErrorCode::DatabaseBusy) => {
                Error::io(action, path, "another program has kept it locked for two minutes")
            }
            // A reader writes only to roll back the journal of a killed writer.
            Some(ErrorCode::ReadOnly) if action == "read" => Error::io(
                action,
                path,
                "a change to it was interrupted, and cannot be undone where it is. Copy it with its \
                 -journal file to a folder that can be written",
            ),
            None | Some(ErrorCode::Unknown) => {
                Error::store(format!("cannot {action} {file}: {cause}"))
            }
            Some(_) => Error::io(action, path, cause.to_string()),
        };
        error.with_source(cause)
    }
}

impl Database {
    pub fn at(path: &Path) -> Result<Self> {
        // An absolute path survives a change of directory, and SQLite cannot mistake it for a URI.
        let absolute = std::path::absolute(path).map_err(|cause| Error::io("find", path, cause))?;
        Ok(Self { path: absolute.into() })
    }

    /// The database at `path`, which must exist and be readable.
    pub fn existing(path: &Path) -> Result<Self> {
        match std::fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => Err(Error::store(format!(
                "{} is a folder. Read it with from_directory",
                path.display()
            ))),
            Ok(_) => Self::at(path).and_then(|database| database.reader().map(|_| database)),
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

    /// The database's path with `suffix` appended.
    pub fn sibling_path(&self, suffix: &str) -> PathBuf {
        let mut name = self.path.as_os_str().to_owned();
        name.push(suffix);
        name.into()
    }

    /// Never creates the file.
    pub fn reader(&self) -> Result<OpenDatabase> {
        let open = || -> Result<Connection, DatabaseError> {
            // Opened for writing where that is allowed, to roll back after a writer that was killed.
            let connection = self.connect(OpenFlags::empty())?;
            connection.execute_batch("BEGIN")?;
            if self.has_schema(&connection)? { Ok(connection) } else { Ok(empty_in_memory()?) }
        };
        let connection = open().map_err(|error| error.into_error("read", &self.path))?;
        Ok(OpenDatabase { connection, path: self.path.clone() })
    }

    /// Runs `work` in one write transaction, creating the database if need be.
    pub(in crate::store) fn transaction(
        &self,
        work: &mut dyn FnMut(&OpenDatabase) -> Result<(), DatabaseError>,
    ) -> Result<()> {
        if let Some(folder) = self.path.parent() {
            std::fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause))?;
        }
        let mut transact = || -> Result<(), DatabaseError> {
            let connection = self.connect(OpenFlags::SQLITE_OPEN_CREATE)?;
            connection.execute_batch(
                "PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL; BEGIN IMMEDIATE",
            )?;
            if !self.has_schema(&connection)? {
                connection.execute_batch(SCHEMA)?;
                connection.pragma_update(None::<&str>, "application_id", APPLICATION_ID)?;
                connection.pragma_update(None::<&str>, "user_version", FORMAT)?;
            }
            let reader = OpenDatabase { connection, path: self.path.clone() };
            work(&reader)?;
            Ok(reader.connection.execute_batch("COMMIT")?)
        };
        transact().map_err(|error| error.into_error("write", &self.path))
    }

    /// Makes an empty database, unless there is one.
    pub fn create(&self) -> Result<()> {
        self.transaction(&mut |_| Ok(()))
    }

    fn connect(&self, extra: OpenFlags) -> rusqlite::Result<Connection> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX | extra;
        let mut connection = Connection::open_with_flags(&self.path, flags)?;
        // SQLite's own busy handler backs off, which starves the connections that have waited
        // longest.
        connection.busy_handler(Some(|tries| {
            std::thread::sleep(Duration::from_millis(1));
            tries < BUSY_TIMEOUT_MS
        }))?;
        Ok(connection)
    }

    /// False for a file that is still empty. Someone else's database, or a newer one, is an error.
    fn has_schema(&self, connection: &Connection) -> Result<bool, DatabaseError> {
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
        Ok(Self { connection, path: path.into() })
    }

    /// The whole database as plain bytes.
    pub(in crate::store) fn image(mut self) -> Result<Vec<u8>> {
        let image = self.connection.serialize("main").map(|image| image.to_vec());
        image.map_err(|cause| DatabaseError::from(cause).into_error("index", &self.path))
    }

    /// Runs SQL, and names the database in any error.
    pub fn run<T>(&self, work: impl FnOnce(&Connection) -> Result<T, DatabaseError>) -> Result<T> {
        work(&self.connection).map_err(|error| error.into_error("read", &self.path))
    }
}
