//! Fits in one SQLite file. docs/formats.md describes the tables.

mod connection;
mod read;
mod write;

pub(crate) use connection::{Database, Fault, Reader};
pub(super) use write::{index, index_address, put, put_file, remove};
