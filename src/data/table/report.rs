//! How a table is shown.

use std::fmt;

use itertools::Itertools;

use super::column::{Column, Intent, Values};
use super::data_table::DataTable;
use super::texts::{listed, resembles_number};
use crate::text::{Align, Report, TextTable, Topic, WarningText, compact, grouped};

/// The rows shown from each end of a long table.
const END_ROWS: usize = 5;
const MAX_COLUMNS: usize = 16;
const MAX_CELL_LENGTH: usize = 40;

impl DataTable {
    /// What was guessed in reading the file, the numbers that may stand for missing values, and the
    /// columns that a faulty cell has left as text. They are printed when the table is loaded.
    pub fn warnings(&self) -> Vec<String> {
        self.all_warnings().iter().map(WarningText::message).collect()
    }

    pub(in crate::data) fn all_warnings(&self) -> Vec<WarningText> {
        let guessed = |guess: &String| Topic::GuessedData.warning(guess);
        let mut warnings = self.source.guesses.iter().map(guessed).collect_vec();
        for (index, column) in self.columns.iter().enumerate() {
            warnings.extend(self.guesses_about(index).iter().map(guessed));
            if let Values::Text { cells, intent, fault } = &column.values {
                // Names and notes often hold a few numbers.
                let filled = cells.iter().filter(|cell| !cell.is_empty());
                let is_mostly_numbers =
                    2 * filled.clone().filter(|cell| resembles_number(cell)).count()
                        > filled.count();
                if *intent == Intent::Dates || (*intent == Intent::Numbers && is_mostly_numbers) {
                    let message = format!("{fault}. The column was read as text.");
                    warnings.push(Topic::UnusedData.warning(message));
                }
            }
        }
        warnings
    }

    pub(crate) fn report(&self) -> Report {
        let counted = |count: usize, noun: &str| {
            format!("{} {noun}{}", grouped(count as u64), if count == 1 { "" } else { "s" })
        };
        let (rows, columns) = (counted(self.len(), "row"), counted(self.width(), "column"));
        let mut report =
            Report::titled(format!("Table of {rows} and {columns} from {}", self.source.file));
        let shown = &self.columns[..self.width().min(MAX_COLUMNS)];
        let mut table = TextTable::new(shown.iter().enumerate().map(|(index, column)| {
            (shortened(self.name(index)), if column.is_text() { Align::Left } else { Align::Right })
        }));
        table.push(shown.iter().map(|column| shortened(description(column))));
        let (head, tail) = match self.len() > 2 * END_ROWS + 1 {
            true => (END_ROWS, self.len() - END_ROWS),
            false => (self.len(), self.len()),
        };
        for row in (0..head).chain(tail..self.len()) {
            if row == tail {
                table.push(shown.iter().map(|_| "⋮"));
            }
            table.push(shown.iter().map(|column| shortened(cell(column, row))));
        }
        report.table(table);
        if self.width() > MAX_COLUMNS {
            let others = (MAX_COLUMNS..self.width()).map(|column| self.name(column));
            report.paragraph(format!("Not shown: {}.", listed(others)));
        }
        let missing = self.columns.iter().enumerate().filter_map(|(index, column)| {
            let count = column.numbers().len() - column.present().count();
            (count > 0).then(|| format!("{} in {}", grouped(count as u64), self.name(index)))
        });
        if let missing @ [_, ..] = &missing.collect_vec()[..] {
            report.paragraph(format!("Missing values: {}.", listed(missing.iter().cloned())));
        }
        self.source.notes.iter().for_each(|note| report.paragraph(note));
        self.all_warnings()
            .into_iter()
            .take(MAX_COLUMNS)
            .for_each(|warning| report.warning(warning));
        report
    }
}

/// The unit, or else the kind of the values.
fn description(column: &Column) -> String {
    let kind = if column.is_text() { "text" } else { "numbers" };
    format!("({})", column.heading.unit().unwrap_or(kind))
}

/// A computed number has more digits than anyone reads. Those from a file seldom do.
fn cell(column: &Column, row: usize) -> String {
    let text = column.cell_text(row);
    match column.values {
        Values::Numbers { .. } | Values::Times(_) if text.len() > 15 && text.contains('.') => {
            text.parse().map_or(text, |value| compact(value, 10))
        }
        _ => text,
    }
}

fn shortened(text: String) -> String {
    match text.char_indices().nth(MAX_CELL_LENGTH) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

impl fmt::Display for DataTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

/// A million rows are of no use in a message, so this is the summary too.
impl fmt::Debug for DataTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
