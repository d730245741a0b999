//! Write transactions, and the wait for the right to begin one.

use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

use super::connection::LONGEST_WAIT;
use super::detached::Stamp;
use super::errors::Blocker;
use super::journal::{JournalMode, WAL};
use super::{Database, DatabaseError, OpenDatabase};
use crate::error::{Error, Result};
use crate::store::disk;
use crate::store::wait::Wait;

pub(super) type Work<'a> = &'a mut dyn FnMut(&OpenDatabase) -> Result<(), DatabaseError>;

/// How long to wait for each kind of blocker.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub reader: Duration,
    pub writer: Duration,
}

impl Patience {
    pub const fn of(time: Duration) -> Self {
        Self { reader: time, writer: time }
    }
}

impl Database {
    /// Runs `work` in one write transaction, creating the database if need be.
    pub(in crate::store) fn transaction(&self, work: Work) -> Result<()> {
        let outcome = self.try_transaction(Patience::of(LONGEST_WAIT), work)?;
        outcome.map_err(|blocker| blocker.into_error("write", self.path()))
    }

    /// Makes an empty database, unless there is one.
    pub fn create(&self) -> Result<()> {
        if self.has_content_in("") {
            return Self::existing(self.path()).map(drop);
        }
        self.transaction(&mut |_| Ok(()))
    }

    /// Gives the blocker instead of running `work` if the patience runs out.
    pub(super) fn try_transaction(
        &self,
        patience: Patience,
        work: Work,
    ) -> Result<Result<(), Blocker>> {
        if let Some(folder) = self.path().parent() {
            disk::create_folder(folder).map_err(|cause| Error::io("create", folder, cause))?;
        }
        let mut transact = || -> Result<_, DatabaseError> {
            let writer = match self.wait_to_write(JournalMode::of(self)?, patience)? {
                Ok(connection) => self.begin_writing(connection)?,
                Err(blocker) => return Ok(Err(blocker)),
            };
            let is_first_in_log = !self.has_content_in(WAL);
            work(&writer)?;
            writer.connection.execute_batch("COMMIT")?;
            self.empty_log(writer.connection, is_first_in_log);
            Ok(Ok(()))
        };
        transact().map_err(|error| error.into_error("write", self.path()))
    }

    /// A connection in a transaction that no one can keep from committing.
    fn wait_to_write(
        &self,
        mode: JournalMode,
        patience: Patience,
    ) -> Result<Result<Connection, Blocker>, DatabaseError> {
        let (mut wait, mut read_since) = (Wait::begin(), None);
        loop {
            match self.try_to_write(mode) {
                Ok(Some(connection)) => return Ok(Ok(connection)),
                Ok(None) => read_since = Some(Stamp::of(self.path())),
                Err(error) if !error.is_busy() => return Err(error),
                Err(_) => {}
            }
            // Writers that wait for a reader also get in each other's way, but nothing is written.
            let is_read =
                read_since == Some(Stamp::of(self.path())) || self.is_kept_in_wal_mode(mode);
            let (blocker, time) = match is_read {
                true => (Blocker::Reader, patience.reader),
                false => (Blocker::Writer, patience.writer),
            };
            if !self.pause(&mut wait, time, blocker) {
                return Ok(Err(blocker));
            }
        }
    }

    /// `None` if only a reader is in the way.
    fn try_to_write(&self, mode: JournalMode) -> Result<Option<Connection>, DatabaseError> {
        let connection = self.connect(mode, OpenFlags::SQLITE_OPEN_CREATE)?;
        match self.set_journal_mode(&connection, mode) {
            // The mode is changed by the first writer that finds no one else there.
            Err(error) if error.is_busy() => {}
            outcome => outcome?,
        }
        connection.execute_batch("BEGIN IMMEDIATE")?;
        if JournalMode::in_use(&connection)? == JournalMode::Wal {
            return Ok(Some(connection));
        }
        // No one else is writing. Readers are waited for now, while there is no work to lose.
        match connection.execute_batch("ROLLBACK; BEGIN EXCLUSIVE").map_err(DatabaseError::from) {
            Err(error) if error.is_busy() => Ok(None),
            outcome => outcome.map(|()| Some(connection)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_that_runs_out_names_what_was_in_the_way() {
        let scratch = tempfile::tempdir().unwrap();
        let database = Database::at(&scratch.path().join("fits.sqlite")).unwrap();
        database.create().unwrap();
        let reading = "BEGIN; SELECT * FROM fits";
        let cases = [
            ("wal", JournalMode::Wal, reading, None),
            ("wal", JournalMode::Wal, "BEGIN IMMEDIATE", Some("is writing")),
            ("wal", JournalMode::Rollback, reading, Some("is reading")),
            ("delete", JournalMode::Wal, reading, Some("is reading")),
            ("delete", JournalMode::Rollback, reading, Some("is reading")),
            ("delete", JournalMode::Rollback, "BEGIN IMMEDIATE", Some("is writing")),
            ("delete", JournalMode::Rollback, "BEGIN EXCLUSIVE", Some("is writing")),
        ];
        for (found, wanted, activity, cause) in cases {
            let outsider = Connection::open(database.path()).unwrap();
            outsider.execute_batch(&format!("PRAGMA journal_mode = {found}; {activity}")).unwrap();
            let outcome =
                database.wait_to_write(wanted, Patience::of(Duration::ZERO)).ok().unwrap();
            let error = outcome.err().map(|blocker| blocker.into_error("write", database.path()));
            assert_eq!(error.is_some(), cause.is_some(), "{found}, {activity}");
            assert!(
                error.iter().zip(cause).all(|(error, cause)| error.to_string().contains(cause))
            );
        }
    }
}
