//! A rectangular table of cells that have not yet been read as numbers, dates or text.

use std::borrow::Cow;

use itertools::Itertools;

use super::number::{is_missing, is_number};
use super::options::ReadOptions;
use super::separator::Separator;
use crate::data::table::{ColumnHeading, HeaderState, Place, Source, Texts, number_text};

pub(super) struct RawTable {
    /// Its `file` holds only what follows the path, such as the sheet, until the path is added.
    pub source: Source,
    /// One for each column, or none at all.
    pub headings: Vec<ColumnHeading>,
    /// One for each column, or none at all.
    pub declared: Vec<Declared>,
    /// What the file says that it writes for a missing value in any column.
    pub missing: Vec<String>,
    pub separator: Option<Separator>,
    /// Whether the format writes dates as counts since 1970, as JSON does.
    pub has_unix_times: bool,
    /// The line number of each row. If this is empty, rows count from 1.
    pub lines: Vec<usize>,
    layout: Layout,
    /// Set if the file's rows are read as columns: the number of leading cells that name each one.
    transposed: Option<usize>,
}

/// What a file's header says of one column.
#[derive(Clone, Default)]
pub(super) struct Declared {
    pub is_text: bool,
    pub missing: Option<String>,
}

enum Layout {
    Rows { cells: Cells, width: usize },
    Columns(Vec<Cells>),
}

/// Numbers, until the first cell that is not one.
pub(super) enum Cells {
    Numbers(Vec<f64>),
    Text(Texts),
}

impl Default for Cells {
    fn default() -> Self {
        Self::Numbers(Vec::new())
    }
}

impl Cells {
    pub fn len(&self) -> usize {
        match self {
            Self::Text(texts) => texts.len(),
            Self::Numbers(values) => values.len(),
        }
    }

    pub fn get(&self, index: usize) -> RawCell<'_> {
        match self {
            Self::Text(texts) => RawCell::Text(texts.get(index)),
            Self::Numbers(values) => RawCell::Number(values[index]),
        }
    }

    pub fn push(&mut self, cell: RawCell) {
        match (&mut *self, cell) {
            (Self::Numbers(values), RawCell::Number(value)) => values.push(value),
            (Self::Text(texts), cell) => texts.push(&cell.text()),
            (Self::Numbers(values), RawCell::Text(_)) => {
                *self = Self::Text(values.iter().map(|value| number_text(*value)).collect());
                self.push(cell);
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum RawCell<'a> {
    Text(&'a str),
    /// NaN if it is missing.
    Number(f64),
}

impl<'a> RawCell<'a> {
    pub fn text(self) -> Cow<'a, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(value) => number_text(value).into(),
        }
    }

    /// `None` if the file holds it as a number.
    pub fn written(self) -> Option<&'a str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Number(_) => None,
        }
    }
}

impl RawTable {
    /// `width` is at least 1, and divides the number of cells.
    pub fn of_rows(cells: Cells, width: usize, headings: Vec<ColumnHeading>) -> Self {
        Self::new(Layout::Rows { cells, width }, headings)
    }

    /// There is at least one column, and all have one length.
    pub fn of_columns(columns: Vec<Cells>, headings: Vec<ColumnHeading>) -> Self {
        Self::new(Layout::Columns(columns), headings)
    }

    fn new(layout: Layout, headings: Vec<ColumnHeading>) -> Self {
        let header = if headings.is_empty() { HeaderState::Absent } else { HeaderState::Certain };
        Self {
            source: Source { row_word: "row", header, ..Source::default() },
            headings,
            declared: Vec::new(),
            missing: Vec::new(),
            separator: None,
            has_unix_times: false,
            lines: Vec::new(),
            layout,
            transposed: None,
        }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        let (rows, columns) = match &self.layout {
            Layout::Rows { cells, width } => (cells.len() / width, *width),
            Layout::Columns(columns) => (columns[0].len(), columns.len()),
        };
        self.transposed.map_or((rows, columns), |names| (columns - names, rows))
    }

    /// Transposes a table whose few long rows are the variables, as `numpy.array([x, y])` gives.
    pub fn orient(&mut self, options: &ReadOptions) {
        let (rows, columns) = self.shape();
        if !options.transposed && (!self.headings.is_empty() || rows > 4) {
            return;
        }
        let names = self.column(0).filter_map(RawCell::written);
        let names = names.filter(|name| !is_number(name) && !is_missing(name));
        let names = names.map(ColumnHeading::new).collect_vec();
        let named = names.len() == rows && columns > 1;
        if options.transposed
            || (named && ColumnHeading::count_roles(&names) > 1)
            || (rows < 4
                && columns > (rows + 2).min(4)
                && options.choices.positions().all(|position| position <= rows))
        {
            self.transpose(if named { names } else { Vec::new() });
        }
    }

    /// Reads each row as a column. If there are `names`, they are the first cell of each row.
    pub fn transpose(&mut self, names: Vec<ColumnHeading>) {
        let named = !names.is_empty();
        self.source.header = if named { HeaderState::Certain } else { HeaderState::Absent };
        (self.headings, self.declared) = (names, Vec::new());
        (self.transposed, self.source.gap) = (Some(usize::from(named)), None);
        let note = "The values run along the rows, so each row was read as a column.";
        self.source.notes.push(note.into());
    }

    pub fn cell(&self, row: usize, column: usize) -> RawCell<'_> {
        let (row, column) = self.transposed.map_or((row, column), |names| (column, row + names));
        match &self.layout {
            Layout::Rows { cells, width } => cells.get(row * width + column),
            Layout::Columns(columns) => columns[column].get(row),
        }
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = RawCell<'_>> + Clone {
        (0..self.shape().0).map(move |row| self.cell(row, column))
    }

    fn line(&self, index: usize) -> usize {
        self.lines.get(index).copied().unwrap_or(index + 1)
    }

    /// Where a row is in the file: its line, or if transposed its column.
    pub fn row_number(&self, row: usize) -> usize {
        self.transposed.map_or_else(|| self.line(row), |names| row + names + 1)
    }

    pub fn place(&self, column: usize) -> Place {
        match self.transposed {
            Some(_) => Place::Line(self.line(column)),
            None => Place::Column(column + 1),
        }
    }
}
