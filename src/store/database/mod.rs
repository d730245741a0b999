//! Fits in one SQLite file. docs/formats.md describes the tables.

mod compact;
mod connection;
mod detached;
mod errors;
mod journal;
mod load;
mod read;
mod summaries;
mod transaction;
mod waiting;
mod write;

pub(crate) use connection::{Database, OpenDatabase};
pub(super) use detached::open_immutable;
pub(crate) use errors::DatabaseError;
pub(crate) use write::json_to_sql;
pub(super) use write::{
    index, index_address, index_run, remove, set_address, write_file_row, write_fit,
};
