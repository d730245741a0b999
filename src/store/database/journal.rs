//! The choice between SQLite's write-ahead log and its rollback journal.
//!
//! With the log, readers and writers never wait for each other. But it needs memory shared by all
//! connections, so it is unsafe where other machines may open the file.

use std::time::Duration;

use rusqlite::Connection;

use super::{Database, DatabaseError};
use crate::error::{Error, Result};
use crate::store::disk;
use crate::store::wait::Wait;
use crate::text::print_line;

/// The suffixes of SQLite's side files.
pub(super) const WAL: &str = "-wal";
pub(super) const SHM: &str = "-shm";
pub(super) const JOURNAL: &str = "-journal";

const MODE_VARIABLE: &str = "AUTOFIT_JOURNAL_MODE";
/// A reader that holds changes in the log for longer than this is taken to have an open cursor.
const PASSING_READ_TIME: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum JournalMode {
    Wal,
    Rollback,
}

impl JournalMode {
    /// The mode that the database should have where it is.
    pub fn of(database: &Database) -> Result<Self> {
        let is_local = || database.sibling_path("").parent().is_some_and(disk::is_local);
        Ok(Self::requested()?
            .unwrap_or_else(|| if is_local() { Self::Wal } else { Self::Rollback }))
    }

    /// The mode that the user has asked for, if any.
    pub fn requested() -> Result<Option<Self>> {
        let Some(name) = std::env::var_os(MODE_VARIABLE).filter(|name| !name.is_empty()) else {
            return Ok(None);
        };
        let is_named = |mode: &Self| name.eq_ignore_ascii_case(mode.name());
        [Self::Wal, Self::Rollback].into_iter().find(is_named).map(Some).ok_or_else(|| {
            Error::setting(format!(
                "{MODE_VARIABLE} is {name:?}. Set it to wal or delete, or unset it"
            ))
        })
    }

    /// The mode of a connection that has read its database.
    pub fn in_use(connection: &Connection) -> rusqlite::Result<Self> {
        let name: String = connection.query_one("PRAGMA journal_mode", [], |row| row.get(0))?;
        Ok(if name == Self::Wal.name() { Self::Wal } else { Self::Rollback })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Wal => "wal",
            Self::Rollback => "delete",
        }
    }
}

impl Database {
    /// A change needs the database to itself. Someone else's, or a newer one, is left as it is.
    pub(super) fn set_journal_mode(
        &self,
        connection: &Connection,
        mode: JournalMode,
    ) -> Result<(), DatabaseError> {
        if JournalMode::in_use(connection)? != mode {
            let view = connection.unchecked_transaction()?;
            self.has_schema(&view)?;
            drop(view);
            connection.execute_batch(&format!("PRAGMA journal_mode = {}", mode.name()))?;
        }
        Ok(())
    }

    /// Whether another connection has a log open that this one must not share.
    pub(super) fn is_kept_in_wal_mode(&self, wanted: JournalMode) -> bool {
        wanted == JournalMode::Rollback && self.sibling_path(WAL).exists()
    }

    pub(super) fn has_content_in(&self, side_file: &str) -> bool {
        self.sibling_path(side_file).metadata().is_ok_and(|metadata| metadata.len() > 0)
    }

    /// Moves what was committed from the log into the database, so that a copy of that file alone
    /// has it. If a reader prevents that, the first change to be held back says so.
    pub(super) fn empty_log(&self, mut connection: Connection, is_first_in_log: bool) {
        // A checkpoint that waited would keep other writers out.
        connection.busy_handler(None::<fn(i32) -> bool>).ok();
        let is_held_back = || {
            let counts = |row: &rusqlite::Row| <(i64, i64, i64)>::try_from(row);
            let counts = connection.query_one("PRAGMA wal_checkpoint(TRUNCATE)", [], counts);
            matches!(counts, Ok((_, 1.., 0)))
        };
        let mut wait = Wait::begin();
        while is_held_back() && is_first_in_log {
            if !wait.pause(PASSING_READ_TIME, &String::new) {
                return print_line(&format!(
                    "{}: another program is reading it, so new fits stay in the {WAL} file beside it \
                     for now. A copy of the database needs that file too.",
                    self.path().display()
                ));
            }
        }
    }
}
