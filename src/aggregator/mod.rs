//! Queries, lazy streams, tables and contact sheets over stored fits.
