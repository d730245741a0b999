//! SQLite's errors, as causes and remedies.

use std::path::Path;

use rusqlite::ErrorCode;

use crate::error::Error;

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
    pub(super) fn code(&self) -> Option<ErrorCode> {
        match self {
            Self::Sqlite(cause) => cause.sqlite_error_code(),
            Self::Autofit(_) => None,
        }
    }

    pub(super) fn is_busy(&self) -> bool {
        // The second is a race for the write-ahead log, lost many times over.
        matches!(self.code(), Some(ErrorCode::DatabaseBusy | ErrorCode::FileLockingProtocolFailed))
    }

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
            Some(ErrorCode::ReadOnly) => Error::io(
                action,
                path,
                "it is read-only, or its folder is, or a -wal or -shm file beside it",
            ),
            None | Some(ErrorCode::Unknown) => {
                Error::store(format!("cannot {action} {file}: {cause}"))
            }
            Some(_) => Error::io(action, path, cause.to_string()),
        };
        error.with_source(cause)
    }
}

/// What another connection is doing that keeps this one out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Blocker {
    Reader,
    Writer,
}

impl Blocker {
    pub fn cause(self) -> &'static str {
        match self {
            Self::Reader => {
                "another program is reading it, as an open cursor in Python's sqlite3 does until it \
                 is closed"
            }
            Self::Writer => {
                "another program is writing to it, as Python's sqlite3 does until its change is \
                 committed"
            }
        }
    }

    pub fn into_error(self, action: &str, path: &Path) -> Error {
        Error::io(action, path, format!("the wait for it ran out, since {}", self.cause()))
    }
}
