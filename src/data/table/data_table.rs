//! The table, and how its columns and cells are found and named in messages.

use std::sync::Arc;

use itertools::Itertools;

use super::choices::{Choices, ColumnChoice, ColumnRequest, choice_methods};
use super::column::{Column, Place, Values};
use super::stand_in::likely_stand_ins;
use super::texts::{excerpt, listed, number_text};
use crate::error::{Error, Result};
use crate::text::{WarningText, grouped, print_warnings};

/// Named columns of numbers, text or dates, as a file holds them.
///
/// Every method leaves the table as it is and returns a new one, which shares the columns that
/// have not changed. [`dataset`](Self::dataset) takes x, y and the noise from it for a fit.
///
/// ```
/// use autofit::prelude::*;
///
/// let table = DataTable::load("datasets/wells.csv")?;
/// let depth = table.numbers("depth")?;
/// let deep = table.filter(depth.mapv(|depth| depth > 20.0))?;
/// let data = deep.filter_equal("well", "mill")?.x("date").y("nitrate").skip_missing().dataset()?;
/// assert_eq!(data.x_label(), "date (days since 2031-03-03)");
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a table's methods return a new table, and leave the old one as it is"]
pub struct DataTable {
    pub(in crate::data) columns: Vec<Arc<Column>>,
    /// The line of the file that each row is on, or its column if the file's rows are the columns.
    pub(in crate::data) lines: Arc<Vec<usize>>,
    pub(in crate::data) source: Source,
    pub(in crate::data) choices: Choices,
    /// Columns that get a role only if the user gives them one, such as that of a group's name.
    pub(in crate::data) set_aside: Vec<usize>,
}

/// Where a table came from, and what the reader decided on the way.
#[derive(Clone, Debug, Default)]
pub(in crate::data) struct Source {
    /// The path, and the sheet if there is one.
    pub file: String,
    /// "line" or "row".
    pub row_word: &'static str,
    pub header: HeaderState,
    /// The first empty line or comment between two rows.
    pub gap: Option<usize>,
    pub notes: Vec<String>,
    pub guesses: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::data) enum HeaderState {
    #[default]
    Absent,
    /// It might be a title or a comment that happens to have enough words.
    Uncertain,
    Certain,
}

impl DataTable {
    choice_methods!(&Self);

    fn choosing(&self, change: impl FnOnce(&mut Choices)) -> Self {
        let mut table = self.clone();
        change(&mut table.choices);
        table
    }

    pub(in crate::data) fn new(columns: Vec<Column>, lines: Vec<usize>, source: Source) -> Self {
        let (columns, lines) = (columns.into_iter().map(Arc::new).collect(), Arc::new(lines));
        Self { columns, lines, source, choices: Choices::default(), set_aside: Vec::new() }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub(in crate::data) fn width(&self) -> usize {
        self.columns.len()
    }

    /// The column's name without its unit, or `column 3` if it has none.
    pub(in crate::data) fn name(&self, column: usize) -> String {
        match self.columns[column].heading.name() {
            "" => format!("column {}", column + 1),
            name => name.into(),
        }
    }

    /// The column's name and unit, unless it has neither.
    pub(in crate::data) fn label(&self, column: usize) -> Option<&str> {
        Some(self.columns[column].heading.label()).filter(|label| !label.is_empty())
    }

    pub(in crate::data) fn locate(&self, choice: &ColumnChoice) -> Result<usize> {
        let all = || self.column_locations(&(0..self.width()).collect_vec());
        let name = match choice {
            ColumnChoice::Name(name) => name,
            ColumnChoice::Position(position) if (1..=self.width()).contains(position) => {
                return Ok(position - 1);
            }
            ColumnChoice::Position(position) => {
                return Err(self.error(format!(
                    "there is no column {position}; they count from 1, and are: {}",
                    all()
                )));
            }
        };
        let tests: [&dyn Fn(usize) -> bool; 3] = [
            &|column| self.label(column) == Some(name),
            &|column| self.name(column) == *name,
            &|column| self.columns[column].heading.is_called(name),
        ];
        let mut matches = tests.iter().map(|test| (0..self.width()).filter(|at| test(*at)));
        match matches.find_map(|found| Some(found.collect_vec()).filter(|all| !all.is_empty())) {
            None => Err(self.error(format!("no column is called {name:?}; they are: {}", all()))),
            Some(found) if found.len() == 1 => Ok(found[0]),
            Some(several) => Err(self.error(format!(
                "several columns are called {name:?}: {}; choose by position",
                self.column_locations(&several)
            ))),
        }
    }

    /// The numbers of a column, or the reason why it has none.
    pub(in crate::data) fn numbers_in(&self, column: usize) -> Result<&[f64]> {
        match &self.columns[column].values {
            Values::Text { fault, .. } => Err(self.error(fault)),
            _ => Ok(self.columns[column].numbers()),
        }
    }

    /// What was guessed in reading a column, and any numbers in it that may stand for missing ones.
    pub(in crate::data) fn guesses_about(&self, index: usize) -> Vec<String> {
        let column = &self.columns[index];
        let guess = column.guess.iter();
        let mut guesses =
            guess.map(|guess| format!("{} {guess}", self.column_location(index))).collect_vec();
        if matches!(column.values, Values::Numbers { .. })
            && !column.is_vouched_for
            && let rows @ [first, ..] = &likely_stand_ins(column.numbers())[..]
        {
            let written = |row: &usize| {
                let value = column.numbers()[*row];
                let is_single = value.fract() != 0.0 && f64::from(value as f32) == value;
                if is_single { (value as f32).to_string() } else { number_text(value) }
            };
            let others = match rows.len() - 1 {
                0 => String::new(),
                more => format!(" (and likewise {} more)", grouped(more as u64)),
            };
            guesses.push(format!(
                "{} holds {}{others}, which may stand for a missing value. If it does, say so with \
                 DataFile's `missing([{}])`, and if not, with `as_numbers({})`.",
                self.location(*first, index),
                written(first),
                rows.iter().map(written).unique().take(8).map(|text| excerpt(&text)).join(", "),
                index + 1
            ));
        }
        guesses
    }

    pub(in crate::data) fn print_warnings(&self, warnings: &[WarningText]) {
        print_warnings(&self.source.file, warnings);
    }

    fn labelled(&self, location: String, column: usize) -> String {
        match self.label(column) {
            Some(label) => format!("{location} {}", excerpt(label)),
            None => location,
        }
    }

    /// `column 2 "flux"`
    pub(in crate::data) fn column_location(&self, column: usize) -> String {
        match self.columns[column].place {
            Place::Column(number) => self.labelled(format!("column {number}"), column),
            Place::Line(_) => self.labelled(format!("row {}", column + 1), column),
            Place::File(name) => name.into(),
        }
    }

    /// The first few of these columns, for a message.
    pub(in crate::data) fn column_locations(&self, columns: &[usize]) -> String {
        listed(columns.iter().map(|&column| self.column_location(column)))
    }

    /// `line 12, column 2 "flux"`
    pub(in crate::data) fn location(&self, row: usize, column: usize) -> String {
        let (word, line) = (self.source.row_word, self.lines[row]);
        match self.columns[column].place {
            Place::Column(at) => self.labelled(format!("{word} {line}, column {at}"), column),
            Place::Line(at) => self.labelled(format!("{word} {at}, column {line}"), column),
            Place::File(name) => format!("{name}, {word} {line}"),
        }
    }

    pub(in crate::data) fn error(&self, message: impl Into<String>) -> Error {
        Error::data(message).within(&self.source.file)
    }

    pub(in crate::data) fn error_at(&self, row: usize, column: usize, message: &str) -> Error {
        self.error(format!("{}: {message}", self.location(row, column)))
    }
}
