//! Reading a table's columns, keeping some of its rows, and adding columns.

use std::sync::Arc;

use itertools::Itertools;
use ndarray::{Array1, Array2};

use super::choices::ColumnChoice;
use super::column::{Column, Intent, Place, Values};
use super::data_table::DataTable;
use super::heading::ColumnHeading;
use super::texts::{Texts, excerpt, listed};
use super::time::parse_iso_date;
use crate::error::Result;
use crate::text::Topic;

impl DataTable {
    /// The names of the columns, without their units. A nameless one is called `column 3`.
    pub fn names(&self) -> Vec<String> {
        (0..self.width()).map(|column| self.name(column)).collect()
    }

    /// The unit of a column, if the file gives one. For dates it is like `days since 2031-03-01`.
    pub fn unit(&self, column: impl Into<ColumnChoice>) -> Result<Option<String>> {
        Ok(self.columns[self.locate(&column.into())?].heading.unit().map(String::from))
    }

    /// A column as numbers, with NaN where one is missing. Dates are in their [`unit`](Self::unit).
    ///
    /// A limit such as `<1.8` gives 1.8, and a warning is printed. For a column that is not all
    /// numbers, the error names the first cell at fault.
    pub fn numbers(&self, column: impl Into<ColumnChoice>) -> Result<Array1<f64>> {
        Ok(self.bare_numbers(&column.into())?.to_vec().into())
    }

    /// These columns side by side, as [`numbers`](Self::numbers) gives each.
    pub fn array(
        &self,
        columns: impl IntoIterator<Item = impl Into<ColumnChoice>>,
    ) -> Result<Array2<f64>> {
        self.array_of(columns.into_iter().map(Into::into).collect())
    }

    fn array_of(&self, columns: Vec<ColumnChoice>) -> Result<Array2<f64>> {
        let columns: Vec<_> = columns.iter().map(|one| self.bare_numbers(one)).try_collect()?;
        Ok(Array2::from_shape_fn((self.len(), columns.len()), |(row, at)| columns[at][row]))
    }

    fn bare_numbers(&self, choice: &ColumnChoice) -> Result<&[f64]> {
        let column = self.locate(choice)?;
        if let Some(row) = self.columns[column].limits().iter().position(Option::is_some) {
            self.print_warnings(&[Topic::UnusedData.warning(format!(
                "{} is a limit, which a bare number does not show. To fit a y made from these \
                 numbers, add `upper_limits({1})` and `lower_limits({1})`.",
                self.location(row, column),
                column + 1
            ))]);
        }
        self.numbers_in(column)
    }

    /// Any column as text, which is empty where a value is missing. Dates are like `2031-03-01`.
    pub fn texts(&self, column: impl Into<ColumnChoice>) -> Result<Vec<String>> {
        Ok(self.text_in(self.locate(&column.into())?))
    }

    fn text_in(&self, column: usize) -> Vec<String> {
        (0..self.len()).map(|row| self.columns[column].cell_text(row)).collect()
    }

    /// The number that a date such as `"2031-06-01"` or `"2031-06-01 12:30"` has in a column of
    /// dates, to compare with its [`numbers`](Self::numbers) or to centre a prior on.
    pub fn date_to_number(&self, column: impl Into<ColumnChoice>, date: &str) -> Result<f64> {
        self.number_of_date(self.locate(&column.into())?, date)
    }

    fn number_of_date(&self, column: usize, date: &str) -> Result<f64> {
        self.numbers_in(column)?;
        match self.columns[column].time_axis() {
            Some(axis) => Ok(axis.number(parse_iso_date(date)?)),
            None => Err(self.error(format!("{} holds no dates", self.column_location(column)))),
        }
    }

    /// The rows where `keep` is true. Dates keep their origin.
    pub fn filter(&self, keep: impl IntoIterator<Item = bool>) -> Result<Self> {
        // One more than is needed shows a mask that is too long, even if it never ends.
        self.filtered(keep.into_iter().take(self.len() + 1).collect())
    }

    fn filtered(&self, keep: Vec<bool>) -> Result<Self> {
        self.check_length("the filter", keep.len())?;
        Ok(self.of_rows(&keep.iter().positions(|keep| *keep).collect_vec()))
    }

    /// The rows where a column has this text, number or date. It is an error if there are none.
    pub fn filter_equal(
        &self,
        column: impl Into<ColumnChoice>,
        value: impl ToString,
    ) -> Result<Self> {
        self.filtered_to(self.locate(&column.into())?, &value.to_string())
    }

    fn filtered_to(&self, column: usize, value: &str) -> Result<Self> {
        let rows = match &self.columns[column].values {
            Values::Text { cells, .. } => {
                cells.iter().positions(|cell| cell == value).collect_vec()
            }
            values => {
                let wanted = match values {
                    Values::Dates { .. } => self.number_of_date(column, value)?,
                    _ => value.parse().unwrap_or(f64::NAN),
                };
                self.columns[column].numbers().iter().positions(|cell| *cell == wanted).collect()
            }
        };
        if rows.is_empty() {
            let known = self.text_in(column).into_iter().unique().collect_vec();
            return Err(self.error(format!(
                "no row has {} in {}, only: {}",
                excerpt(value),
                self.column_location(column),
                listed(known.iter().map(|cell| excerpt(cell)))
            )));
        }
        Ok(self.of_rows(&rows))
    }

    pub(in crate::data) fn of_rows(&self, rows: &[usize]) -> Self {
        Self {
            columns: self.columns.iter().map(|column| Arc::new(column.of_rows(rows))).collect(),
            lines: Arc::new(rows.iter().map(|&row| self.lines[row]).collect()),
            ..self.clone()
        }
    }

    /// The table with one more column of numbers, or with the column of that name replaced. The
    /// name may end in a unit, as in `"speed (m/s)"`. NaN is a missing value.
    pub fn with_column(&self, name: &str, values: impl Into<Array1<f64>>) -> Result<Self> {
        let numbers = values.into().to_vec();
        self.with_values(name, numbers.len(), Values::plain(numbers))
    }

    /// The same for a column of text, such as one to group by.
    pub fn with_text_column(
        &self,
        name: &str,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self> {
        let cells: Texts = values.into_iter().take(self.len() + 1).collect();
        let fault = format!("{} is a column of text", excerpt(name));
        self.with_values(name, cells.len(), Values::Text { cells, intent: Intent::Text, fault })
    }

    fn with_values(&self, name: &str, length: usize, values: Values) -> Result<Self> {
        self.check_length(&excerpt(name), length)?;
        let heading = ColumnHeading::new(name);
        if heading.name().is_empty() {
            return Err(self.error("a new column needs a name"));
        }
        let mut table = self.clone();
        let is_namesake = |old: &Arc<Column>| old.heading.name() == heading.name();
        let at = self.columns.iter().position(is_namesake).unwrap_or(self.width());
        if self.columns.get(at).is_some_and(|old| old.limits().iter().any(Option::is_some)) {
            return Err(self.error(format!(
                "{} holds limits, which would be lost; give the new column another name",
                self.column_location(at)
            )));
        }
        let column = Arc::new(Column::new(heading, Place::Column(at + 1), values));
        table.columns.splice(at..self.width().min(at + 1), [column]);
        Ok(table)
    }

    fn check_length(&self, what: &str, found: usize) -> Result<()> {
        let rows = self.len();
        match found {
            _ if found == rows => Ok(()),
            _ if found > rows => {
                Err(self.error(format!("{what} has more values than the {rows} rows")))
            }
            _ => Err(self.error(format!("{what} has {found} values, but there are {rows} rows"))),
        }
    }
}
