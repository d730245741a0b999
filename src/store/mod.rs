//! One record of a fit, kept in a folder or in SQLite.
