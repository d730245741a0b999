//! Small queries: a fit's id, address, origin and files.

use rusqlite::{Row, params};

use super::OpenDatabase;
use crate::error::Result;
use crate::store::Address;

impl OpenDatabase {
    pub fn ids_at(&self, address: &Address) -> Result<Vec<i64>> {
        let Address { path_prefix, unique_tag, name, identifier } = address;
        self.column(
            "SELECT id FROM fits INDEXED BY fits_by_address
             WHERE path_prefix = ? AND unique_tag = ? AND name = ? AND identifier = ?",
            params![path_prefix, unique_tag, name, identifier],
        )
    }

    pub fn address(&self, id: i64) -> Result<Address> {
        let sql = "SELECT path_prefix, unique_tag, name, identifier FROM fits WHERE id = ?";
        self.run(|connection| {
            Ok(connection.prepare_cached(sql)?.query_row([id], |row| address(row, 0))?)
        })
    }

    pub(in crate::store) fn file(&self, id: i64, name: &str) -> Result<Option<Vec<u8>>> {
        let sql = "SELECT CAST(content AS BLOB) FROM files WHERE fit_id = ? AND name = ?";
        Ok(self.column(sql, params![id, name])?.pop())
    }

    pub(in crate::store) fn file_names(&self, id: i64) -> Result<Vec<String>> {
        self.column("SELECT name FROM files WHERE fit_id = ? ORDER BY name", params![id])
    }

    /// Where the fit was imported from, if it was.
    pub(in crate::store) fn origin(&self, id: i64) -> Result<Option<String>> {
        Ok(self.column("SELECT origin FROM details WHERE fit_id = ?", params![id])?.pop().flatten())
    }

    /// The first column of every row of a query.
    pub fn column<T: rusqlite::types::FromSql>(
        &self,
        sql: &str,
        values: &[&dyn rusqlite::ToSql],
    ) -> Result<Vec<T>> {
        self.run(|connection| {
            let mut statement = connection.prepare_cached(sql)?;
            let rows = statement.query_map(values, |row| row.get(0))?;
            Ok(rows.collect::<Result<_, _>>()?)
        })
    }
}

/// From four columns, starting at `first`.
pub(super) fn address(row: &Row, first: usize) -> rusqlite::Result<Address> {
    Ok(Address {
        path_prefix: row.get(first)?,
        unique_tag: row.get(first + 1)?,
        name: row.get(first + 2)?,
        identifier: row.get(first + 3)?,
    })
}
