//! Recognises PyAutoFit's database, and opens it so that it cannot change.

use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use crate::store::DatabaseError;
use crate::store::database::open_immutable;

/// Every table that is read.
const TABLES: [&str; 6] = ["fit", "object", "json", "array", "value", "string_value"];

pub(in crate::store) fn is_pyautofit_database(path: &Path) -> bool {
    let has_tables = || -> Option<bool> {
        // As an immutable file, it is neither locked nor rolled back, whoever it belongs to.
        let connection = open_immutable(&std::fs::canonicalize(path).ok()?);
        Some(missing_table(&connection.ok()?, &TABLES[..2]).ok()?.is_none())
    };
    has_tables().unwrap_or(false)
}

/// One consistent view. The path must be absolute, so that it cannot be taken for a URI.
pub(super) fn open(path: &Path) -> Result<Connection, DatabaseError> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    connection.execute_batch("BEGIN")?;
    match missing_table(&connection, &TABLES)? {
        None => Ok(connection),
        Some(table) => Err(DatabaseError::Autofit(crate::Error::store(format!(
            "{} has no table named {table}, so it is damaged, or from an old PyAutoFit that kept \
             pickles, which are never read. Read the fits' folders with from_directory",
            path.display()
        )))),
    }
}

/// A view does not count, since reading one might never end.
fn missing_table(
    connection: &Connection,
    tables: &[&'static str],
) -> rusqlite::Result<Option<&'static str>> {
    let mut query =
        connection.prepare("SELECT 1 FROM sqlite_schema WHERE type = 'table' AND name = ?")?;
    for table in tables {
        if !query.exists([table])? {
            return Ok(Some(table));
        }
    }
    Ok(None)
}
