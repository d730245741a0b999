//! The table or spectrum of a FITS file.

use super::options::ReadOptions;
use super::raw::{Cells, Declared, RawTable};
use super::typing;
use crate::data::fits::{FitsTable, FitsValues, read_table};
use crate::data::table::ColumnHeading;
use crate::data::{DataTable, ExtensionChoice, FitsFile};
use crate::error::Result;

impl FitsFile {
    /// The table or spectrum of an extension, as [`DataTable::load`] reads it.
    pub fn table(&self, extension: impl Into<ExtensionChoice>) -> Result<DataTable> {
        let mut cells = cells(self.columns(&extension.into())?);
        cells.source.file.insert_str(0, self.source.as_deref().unwrap_or("a FITS file"));
        let table = typing::table(cells, &ReadOptions::default())?;
        table.print_warnings(&table.all_warnings());
        Ok(table)
    }
}

pub(super) fn table(bytes: &[u8], options: &ReadOptions) -> Result<RawTable> {
    read_table(bytes, options.extension.as_ref()).map(cells)
}

fn cells(fits: FitsTable) -> RawTable {
    let (mut headings, mut columns, mut declared) = (Vec::new(), Vec::new(), Vec::new());
    for column in fits.columns {
        headings.push(ColumnHeading::with_unit(&column.name, &column.unit.unwrap_or_default()));
        let is_text = matches!(column.values, FitsValues::Text(_));
        declared.push(Declared { is_text, missing: None });
        columns.push(match column.values {
            FitsValues::Numbers(numbers) => Cells::Numbers(numbers),
            FitsValues::Text(cells) => Cells::Text(cells.iter().map(|cell| cell.trim()).collect()),
        });
    }
    let mut table = RawTable::of_columns(columns, headings);
    table.declared = declared;
    table.source.file = format!(", {}", fits.location);
    (table.source.notes, table.source.guesses) = (fits.notes, fits.warnings);
    table
}
