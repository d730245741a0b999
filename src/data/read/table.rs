//! A rectangular table of unparsed cells, with their locations in the file.

use itertools::Itertools;

use super::heading::ColumnHeading;
use super::number;
use super::separator::Separator;
use crate::error::Error;

pub(super) struct RawTable {
    /// The path, and the sheet if there is one.
    pub file: String,
    /// One for each column, or none at all.
    pub headings: Vec<ColumnHeading>,
    /// False if the header might be a title or a comment that happens to have enough words.
    pub header_is_certain: bool,
    pub separator: Option<Separator>,
    /// "line" or "row".
    pub row_word: &'static str,
    /// The line number of each row. If this is empty, rows count from 1.
    pub lines: Vec<usize>,
    pub notes: Vec<String>,
    cells: RawCells,
    width: usize,
    /// Set if the file's rows are read as columns: the number of leading cells that name each one.
    transposed: Option<usize>,
}

/// The cells in row-major order. Text shares one buffer, to keep memory near the size of the file.
pub(super) enum RawCells {
    Text { buffer: String, ends: Vec<u32> },
    Numbers(Vec<f64>),
}

impl RawCells {
    pub fn of_text<S: AsRef<str>>(cells: impl IntoIterator<Item = S>) -> Self {
        let (mut buffer, mut ends) = (String::new(), Vec::new());
        for cell in cells {
            buffer.push_str(cell.as_ref());
            // The size limit keeps this in range.
            ends.push(buffer.len() as u32);
        }
        Self::Text { buffer, ends }
    }

    fn len(&self) -> usize {
        match self {
            Self::Text { ends, .. } => ends.len(),
            Self::Numbers(values) => values.len(),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum RawCell<'a> {
    Text(&'a str),
    Number(f64),
}

impl<'a> RawCell<'a> {
    pub fn value_with_either_mark(self) -> Option<f64> {
        match self {
            Self::Text(text) => number::value_with_either_mark(text),
            Self::Number(value) => Some(value),
        }
    }

    pub fn text(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Number(_) => None,
        }
    }
}

impl RawTable {
    /// `width` is at least 1, and divides the number of cells.
    pub fn new(cells: RawCells, width: usize, headings: Vec<ColumnHeading>) -> Self {
        Self {
            file: String::new(),
            headings,
            header_is_certain: true,
            separator: None,
            row_word: "row",
            lines: Vec::new(),
            notes: Vec::new(),
            cells,
            width,
            transposed: None,
        }
    }

    pub fn rows(&self) -> usize {
        self.transposed.map_or(self.cells.len() / self.width, |names| self.width - names)
    }

    pub fn columns(&self) -> usize {
        if self.is_transposed() { self.cells.len() / self.width } else { self.width }
    }

    /// Reads each row as a column. If `named`, its first cell is its name.
    pub fn transpose(&mut self, named: bool) {
        let names = self.column(0).filter(|_| named).map(|cell| cell.text().unwrap_or_default());
        self.headings = names.map(ColumnHeading::new).collect();
        self.transposed = Some(usize::from(named));
        self.notes.push("The values run along the rows, so each row was read as a column.".into());
    }

    pub fn is_transposed(&self) -> bool {
        self.transposed.is_some()
    }

    fn in_file(&self, row: usize, column: usize) -> (usize, usize) {
        self.transposed.map_or((row, column), |names| (column, row + names))
    }

    pub fn cell(&self, row: usize, column: usize) -> RawCell<'_> {
        let (row, column) = self.in_file(row, column);
        let index = row * self.width + column;
        match &self.cells {
            RawCells::Numbers(values) => RawCell::Number(values[index]),
            RawCells::Text { buffer, ends } => {
                let start = index.checked_sub(1).map_or(0, |previous| ends[previous]);
                RawCell::Text(&buffer[start as usize..ends[index] as usize])
            }
        }
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = RawCell<'_>> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }

    pub fn is_blank(&self, column: usize) -> bool {
        self.column(column).all(|cell| cell.text() == Some(""))
    }

    /// The column's name and unit, unless it has none.
    pub fn label(&self, column: usize) -> Option<&str> {
        self.headings.get(column).map(ColumnHeading::label).filter(|label| !label.is_empty())
    }

    fn labelled(&self, location: String, column: usize) -> String {
        match self.label(column) {
            Some(label) => format!("{location} {}", excerpt(label)),
            None => location,
        }
    }

    /// `column 2 "flux"`
    pub fn column_location(&self, column: usize) -> String {
        let word = if self.is_transposed() { "row" } else { "column" };
        self.labelled(format!("{word} {}", column + 1), column)
    }

    /// The first few of these columns, for a message.
    pub fn column_locations(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.column_location(column)))
    }

    /// `line 12, column 2 "flux"`
    pub fn location(&self, row: usize, column: usize) -> String {
        let (down, across) = self.in_file(row, column);
        let line = self.lines.get(down).copied().unwrap_or(down + 1);
        self.labelled(format!("{} {line}, column {}", self.row_word, across + 1), column)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::data(message).within(&self.file)
    }

    pub fn error_at(&self, row: usize, column: usize, message: &str) -> Error {
        self.error(format!("{}: {message}", self.location(row, column)))
    }
}

/// The start of some text, in quotes.
pub(super) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few items, and a count of the rest.
pub(super) fn listed(mut items: impl ExactSizeIterator<Item = String>) -> String {
    let shown = items.by_ref().take(8).join("; ");
    match items.len() {
        0 => shown,
        more => format!("{shown}; and {more} more"),
    }
}
