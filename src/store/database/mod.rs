//! Fits in one SQLite file. docs/formats.md describes the tables.

mod connection;
mod load;
mod read;
mod write;

pub(crate) use connection::{Database, Fault, Reader};
pub(crate) use write::scalar;
pub(super) use write::{index, index_address, index_run, put, put_file, remove};
