//! Saving datasets and tables in forms that load back exactly.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use ndarray::Array1;
use serde_json::Value;

use super::choose::PREDICTOR_PREFIX;
use super::read::{DATA_FILE, NOISE_FILE, X_FILE};
use super::table::{Column, ColumnHeading, Limit, Place, Values};
use super::{DataTable, Dataset, FitsColumn, FitsFile, FitsValues};
use crate::error::{Error, Result};
use crate::file::write_file;
use crate::text::csv_cell;

impl Dataset {
    /// Writes the columns `x`, `y` and `noise` with all their digits.
    ///
    /// A limit is written as `<1.8`, and unequal errors as `noise_minus` and `noise_plus`. Any
    /// `x_noise` follows, and then each predictor, as in `predictor_depth`. A dataset with a
    /// covariance matrix is refused.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let columns = self.columns()?;
        let mut text = columns.iter().map(|column| column.heading.label()).join(",") + "\n";
        for row in 0..self.len() {
            let cell = |column: &Column| format!("{}{:?}", column.sign(row), column.numbers()[row]);
            text += &(columns.iter().map(cell).join(",") + "\n");
        }
        write_file(path.as_ref(), text.as_bytes())
    }

    /// Writes the columns of [`save_csv`](Self::save_csv) as a binary table. Limits are flagged with
    /// `<` or `>` in a column `l_y`.
    pub fn save_fits(&self, path: impl AsRef<Path>) -> Result<()> {
        let columns = self.columns()?;
        let columns = columns.iter().flat_map(|column| fits_numbers(column.heading.name(), column));
        FitsFile::new().with_columns("DATA", &columns.collect_vec())?.save(path)
    }

    fn columns(&self) -> Result<Vec<Column>> {
        self.check()?;
        if self.covariance().is_some() {
            return Err(Error::data(
                "a table cannot hold a covariance matrix; save the dataset before `with_covariance`, \
                 and the matrix with FitsFile's `with_array`",
            ));
        }
        let unit = self.time_axis().map(|axis| axis.to_string()).unwrap_or_default();
        let mut named = vec![(ColumnHeading::with_unit("x", &unit), &self.x)];
        let mut add = |name: &str, values| named.push((ColumnHeading::new(name), values));
        add("y", &self.y);
        match (self.unequal_noise(), &self.noise) {
            (Some((lower, upper)), _) => {
                add("noise_minus", lower);
                add("noise_plus", upper);
            }
            (None, noise) => noise.iter().for_each(|noise| add("noise", noise)),
        }
        self.x_noise().into_iter().for_each(|values| add("x_noise", values));
        for (name, values) in self.predictors() {
            add(&format!("{PREDICTOR_PREFIX}{name}"), values);
        }
        let column = |((heading, values), at): ((_, &Array1<f64>), usize)| {
            Column::new(heading, Place::Column(at), Values::plain(values.to_vec()))
        };
        let mut columns = named.into_iter().zip(1..).map(column).collect_vec();
        let masks = [(Limit::Upper, self.upper_limits()), (Limit::Lower, self.lower_limits())];
        let limit = |row: usize| masks.iter().find(|(_, mask)| mask.is_some_and(|mask| mask[row]));
        let limits = (0..self.len()).map(|row| limit(row).map(|(kind, _)| *kind)).collect();
        columns[1].values = Values::Numbers { numbers: self.y.to_vec(), limits };
        Ok(columns)
    }

    /// Writes `data.json` and `noise_map.json`, as PyAutoFit's tutorials do, and `x.json` unless x
    /// is 0, 1, 2, … It replaces any dataset that the folder held.
    ///
    /// It is an error if the dataset has limits, unequal errors, errors in x or predictors.
    pub fn save_folder(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.check()?;
        if self.optional != Default::default() {
            return Err(Error::data(
                "a folder holds only x, y and the noise; use `save_csv` to keep limits, unequal \
                 errors, errors in x and predictors",
            ));
        }
        let x_is_index = self.x.indexed_iter().all(|(index, x)| *x == index as f64);
        let folder = folder.as_ref();
        replace(&folder.join(DATA_FILE), Some(&self.y))?;
        replace(&folder.join(NOISE_FILE), self.noise.as_ref())?;
        replace(&folder.join(X_FILE), (!x_is_index).then_some(&self.x))
    }
}

impl DataTable {
    /// Writes every column under its name and unit, with all its digits, and dates as
    /// `2031-03-01 12:30:00`. Text that a spreadsheet would run as a formula gets an apostrophe in
    /// front.
    pub fn save_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let heading =
            |(at, column): (usize, &Arc<Column>)| match (column.time_axis(), column.heading.unit())
            {
                (None, Some(unit)) => csv_cell(&format!("{} ({unit})", self.name(at))).into_owned(),
                _ => csv_cell(&self.name(at)).into_owned(),
            };
        let mut text = self.columns.iter().enumerate().map(heading).join(",") + "\n";
        for row in 0..self.len() {
            let cell = |column: &Arc<Column>| match (column.cell_text(row), column.is_text()) {
                // A line that starts with one of these would be read as a comment.
                (cell, true) if cell.starts_with(['#', '%', '!', '/']) => {
                    format!("\"{}\"", cell.replace('"', "\"\""))
                }
                (cell, true) => csv_cell(&cell).into_owned(),
                (cell, false) if cell.is_empty() => "NaN".into(),
                (cell, false) => cell,
            };
            text += &(self.columns.iter().map(cell).join(",") + "\n");
        }
        write_file(path.as_ref(), text.as_bytes())
    }

    /// Writes a binary table, with dates as text. The limits of a column `flux` are flagged with `<`
    /// or `>` in a column `l_flux`. FITS holds only ASCII text.
    pub fn save_fits(&self, path: impl AsRef<Path>) -> Result<()> {
        FitsFile::new().with_table("DATA", self)?.save(path)
    }
}

impl FitsFile {
    /// Adds a table as an extension, in the form that [`DataTable::save_fits`] describes.
    pub fn with_table(self, name: &str, table: &DataTable) -> Result<Self> {
        let mut columns = Vec::new();
        for (at, column) in table.columns.iter().enumerate() {
            let cells = (0..table.len()).map(|row| column.cell_text(row));
            let cells = match column.values {
                Values::Text { .. } => cells.collect(),
                Values::Dates { .. } => cells.map(|date| date.replace(' ', "T")).collect(),
                _ => {
                    columns.extend(fits_numbers(&table.name(at), column));
                    continue;
                }
            };
            columns.push(FitsColumn {
                name: table.name(at),
                unit: None,
                values: FitsValues::Text(cells),
            });
        }
        self.with_columns(name, &columns)
    }
}

/// A column of numbers, and then the flags of any limits.
fn fits_numbers(name: &str, column: &Column) -> Vec<FitsColumn> {
    let (unit, numbers) = (column.heading.unit().map(String::from), column.numbers());
    let mut columns =
        vec![FitsColumn { name: name.into(), unit, values: FitsValues::Numbers(numbers.into()) }];
    if column.limits().iter().any(Option::is_some) {
        let signs = (0..numbers.len()).map(|row| column.sign(row).into()).collect();
        columns.push(FitsColumn {
            name: format!("l_{name}"),
            unit: None,
            values: FitsValues::Text(signs),
        });
    }
    columns
}

/// Writes `values`, or with none removes any old file, which would be read as part of the new
/// dataset.
fn replace(path: &Path, values: Option<&Array1<f64>>) -> Result<()> {
    match values {
        Some(values) => write_file(path, format!("{}\n", Value::from(values.to_vec())).as_bytes()),
        None => match fs::remove_file(path) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(Error::io("remove", path, error))
            }
            _ => Ok(()),
        },
    }
}
