//! The limit on the size of a data file.

use crate::error::Error;

/// The most that is read from a file, or unpacked from a workbook.
pub(super) const MAX_BYTES: u64 = 256 << 20;

pub(super) fn too_large(what: &str, limit: u64) -> Error {
    Error::data(format!(
        "{what} is over the limit of {} MiB; save the part that you need as a file of its own",
        limit >> 20
    ))
}
