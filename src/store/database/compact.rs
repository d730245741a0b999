//! Gives the space of deleted fits back to the disk.

use rusqlite::OpenFlags;

use super::connection::LONGEST_WAIT;
use super::errors::Blocker;
use super::journal::{JournalMode, WAL};
use super::{Database, DatabaseError};
use crate::error::Result;
use crate::store::wait::Wait;

/// Another program may have deleted fits without their other rows. The last model stays, so that
/// its id is not given to another while a stream has it in its cache.
const REMOVE_UNUSED: &str = "
    DELETE FROM details WHERE fit_id NOT IN (SELECT id FROM fits);
    DELETE FROM estimates WHERE fit_id NOT IN (SELECT id FROM fits);
    DELETE FROM info WHERE fit_id NOT IN (SELECT id FROM fits);
    DELETE FROM files WHERE fit_id NOT IN (SELECT id FROM fits);
    DELETE FROM models WHERE id < (SELECT max(id) FROM models)
        AND NOT EXISTS (SELECT 1 FROM fits WHERE model_id = models.id);
    DELETE FROM components WHERE model_id NOT IN (SELECT id FROM models);";

impl Database {
    /// Returns how many bytes smaller the database has become.
    pub fn compact(&self) -> Result<u64> {
        // A transaction would make the file again if it had been removed.
        self.reader()?;
        let before = self.size();
        self.transaction(&mut |db| Ok(db.connection.execute_batch(REMOVE_UNUSED)?))?;
        let (mode, mut wait) = (JournalMode::of(self)?, Wait::begin());
        let vacuum = || -> Result<(), DatabaseError> {
            let connection = self.connect(mode, OpenFlags::empty())?;
            connection.execute_batch("VACUUM")?;
            self.empty_log(connection, true);
            Ok(())
        };
        let blocker = if mode == JournalMode::Wal { Blocker::Writer } else { Blocker::Reader };
        loop {
            match vacuum() {
                Ok(()) => return Ok(before.saturating_sub(self.size())),
                Err(error) if !error.is_busy() => {
                    return Err(error.into_error("write", self.path()));
                }
                Err(_) if self.pause(&mut wait, LONGEST_WAIT, blocker) => {}
                Err(_) => return Err(blocker.into_error("write", self.path())),
            }
        }
    }

    fn size(&self) -> u64 {
        let files = ["", WAL].map(|suffix| self.sibling_path(suffix).metadata());
        files.iter().flatten().map(|metadata| metadata.len()).sum()
    }
}
