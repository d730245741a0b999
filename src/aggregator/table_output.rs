//! Reading, showing and saving a table.

use std::fmt;
use std::path::Path;

use itertools::Itertools;
use ndarray::Array1;

use super::cell::CellValue;
use super::{Table, table_warnings};
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::text::{Align, Report, TextTable, WarningText, csv_cell, grouped};

const SHOWN_ROWS: usize = 30;

impl Table {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.labels.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The heading of each column.
    pub fn headings(&self) -> Vec<String> {
        self.columns.iter().map(|(heading, _)| heading.clone()).collect()
    }

    /// A column of numbers, with NaN for a blank.
    pub fn numbers(&self, heading: &str) -> Result<Array1<f64>> {
        let number = |cell: &CellValue| match cell {
            CellValue::Text(text) => {
                Err(Error::setting(format!("the column {heading:?} holds text, such as {text:?}")))
            }
            other => Ok(other.number().unwrap_or(f64::NAN)),
        };
        self.cells(heading)?.iter().map(number).collect()
    }

    /// Any column as text, which is empty for a blank.
    pub fn texts(&self, heading: &str) -> Result<Vec<String>> {
        Ok(self.cells(heading)?.iter().map(CellValue::exact).collect())
    }

    /// Why cells are blank or not to be trusted: one sentence for each cause.
    pub fn warnings(&self) -> Vec<String> {
        table_warnings::sentences(&self.warnings).iter().map(WarningText::message).collect()
    }

    /// The table as CSV, with every digit. Text that a spreadsheet would run as a formula gets an
    /// apostrophe in front.
    pub fn to_csv(&self) -> String {
        let header = self.columns.iter().map(|(heading, _)| csv_cell(heading)).join(",");
        let line = |row: usize| self.columns.iter().map(|(_, cells)| cells[row].csv()).join(",");
        std::iter::once(header).chain((0..self.len()).map(line)).map(|line| line + "\n").collect()
    }

    /// Writes [`to_csv`](Self::to_csv) to a file, making its folder if need be, and prints any warnings.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write(path.as_ref())
    }

    fn write(&self, path: &Path) -> Result<()> {
        write_file(path, self.to_csv().as_bytes())?;
        for warning in table_warnings::sentences(&self.warnings) {
            warning.print_for(path.display());
        }
        Ok(())
    }

    fn cells(&self, heading: &str) -> Result<&[CellValue]> {
        let column = self.columns.iter().find(|(known, _)| known == heading);
        column.map(|(_, cells)| &cells[..]).ok_or_else(|| {
            Error::setting(format!(
                "the table has no column {heading:?}. It has {}",
                self.headings().join(", ")
            ))
        })
    }

    pub(crate) fn report(&self) -> Report {
        let mut table = TextTable::new(self.columns.iter().map(|(heading, cells)| {
            let is_text = cells.iter().any(|cell| matches!(cell, CellValue::Text(_)));
            (heading.clone(), if is_text { Align::Left } else { Align::Right })
        }));
        for row in 0..self.len().min(SHOWN_ROWS) {
            table.push(self.columns.iter().map(|(_, cells)| cells[row].shown()));
        }
        let mut report = Report::default();
        for warning in table_warnings::sentences(&self.warnings) {
            report.warning(warning);
        }
        report.table(table);
        if self.len() > SHOWN_ROWS {
            report.paragraph(format!(
                "The first {SHOWN_ROWS} of {} rows.",
                grouped(self.len() as u64)
            ));
        }
        report
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table({} rows of {:?})", self.len(), self.headings())
    }
}
