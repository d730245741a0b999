//! PyAutoFit's SQLite database, with each fit shown as the files that its folder would hold.
//!
//! It is only ever opened for reading, and its table of pickles is never touched.

mod arrays;
mod connection;
mod contents;
mod scan;

pub(super) use connection::is_pyautofit_database;
pub(super) use contents::{PyAutoFitFiles, PyAutoFitRow};
pub(super) use scan::scan;
