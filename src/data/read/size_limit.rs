//! The limits on the size of a data file, which bound the memory that reading it takes.

use crate::error::{Error, Result};
use crate::text::grouped;

/// The most that is read from a file, or unpacked from it.
pub(super) const MAX_BYTES: u64 = 256 << 20;
/// A line or a column takes some dozens of bytes in memory, however short it is in the file.
pub(super) const MAX_LINES: usize = 25_000_000;
const MAX_COLUMNS: usize = 100_000;

const REMEDY: &str = "save the part that you need as a file of its own";

pub(super) fn too_large(what: &str) -> Error {
    Error::data(format!("{what} is over the limit of {} MiB; {REMEDY}", MAX_BYTES >> 20))
}

pub(super) fn too_many(what: &str, limit: usize) -> Error {
    Error::data(format!("there are more than {} {what}; {REMEDY}", grouped(limit as u64)))
}

pub(super) fn check_width(columns: usize) -> Result<()> {
    if columns > MAX_COLUMNS { Err(too_many("columns", MAX_COLUMNS)) } else { Ok(()) }
}

/// Fails if a table of this shape would be mostly padding for the few bytes that it is read from.
pub(super) fn check_filled(rows: usize, columns: usize, bytes: usize) -> Result<()> {
    match rows.saturating_mul(columns) > (4 * bytes).min(MAX_BYTES as usize) {
        true => Err(Error::data("the rows are far shorter than the table is wide")),
        false => Ok(()),
    }
}
