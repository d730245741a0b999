//! Fits in one SQLite file. docs/formats.md describes the tables.

mod connection;
mod load;
mod read;
mod write;

pub(crate) use connection::{Database, DatabaseError, OpenDatabase};
pub(crate) use write::json_to_sql;
pub(super) use write::{index, index_address, index_run, remove, write_file_row, write_fit};
