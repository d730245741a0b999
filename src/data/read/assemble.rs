//! From tables to a dataset or an image.

use std::path::Path;

use itertools::Itertools;
use ndarray::{Array1, Array2};

use super::columns;
use super::decimal::NumberFormat;
use super::options::{ColumnRequest, ReadOptions};
use super::table::{RawTable, listed};
use super::{DATA_FILE, NOISE_FILE, X_FILE, fits_image, formats};
use crate::data::dataset::Provenance;
use crate::data::fits::is_fits;
use crate::data::{Dataset, Image};
use crate::error::{Error, Result};

pub(super) fn dataset(path: &Path, options: &ReadOptions) -> Result<Dataset> {
    let mut dataset =
        if path.is_dir() { of_folder(path, options) } else { of_file(path, options) }?;
    dataset.provenance.file.get_or_insert_with(|| path.display().to_string());
    Ok(dataset)
}

fn of_file(path: &Path, options: &ReadOptions) -> Result<Dataset> {
    let mut table = formats::table(path, options)?;
    columns::orient(&mut table, options);
    let roles = columns::roles(&table, options)?;
    if options.x == ColumnRequest::Detect && roles.x.is_none() {
        check_no_row_is_blank(&table, "x", "close the gap with DataFile's `no_x()`")?;
    }
    let locations = [roles.x, Some(roles.y), roles.noise];
    let taken = locations.into_iter().flatten().collect_vec();
    let number_format = NumberFormat::detect(&table, &taken, options.mark)?;
    let read = |column| ColumnValues::read(&table, &number_format, vec![column]);
    let (x, y) = (roles.x.map(read).transpose()?, read(roles.y)?);
    let mut dataset = combine(x, y, roles.noise.map(read).transpose()?, options)?;

    let provenance = &mut dataset.provenance;
    provenance.file = Some(table.file.clone());
    provenance.locations = locations
        .map(|column| column.map_or(ROW_NUMBERS.into(), |column| table.column_location(column)));
    provenance.x_label = roles.x.and_then(|x| table.label(x)).map(String::from);
    provenance.y_label = table.label(roles.y).map(String::from);
    provenance.notes.clone_from(&table.notes);
    let unused =
        (0..table.columns()).filter(|column| !taken.contains(column) && !table.is_blank(*column));
    if let unused @ [_, ..] = &unused.collect_vec()[..] {
        provenance.notes.push(format!("Not used: {}.", table.column_locations(unused)));
    }
    if let Some(noise) =
        roles.noise.filter(|&noise| roles.noise_is_guessed && table.label(noise).is_some())
    {
        let location = table.column_location(noise);
        provenance.warnings.push(format!(
            "{location} was taken as the noise for its position alone. If it is not, use DataFile's \
             `no_noise()`."
        ));
    }
    Ok(dataset)
}

const ROW_NUMBERS: &str = "the rows, counted from 0";

/// If `axis` is the row number, an empty line may be a row of missing values, and skipping it would
/// shift every later row.
fn check_no_row_is_blank(table: &RawTable, axis: &str, remedy: &str) -> Result<()> {
    let gaps = || table.lines.iter().tuple_windows().map(|(line, next)| next - line);
    let least = gaps().min();
    match gaps().position(|gap| Some(gap) != least).filter(|_| !table.is_transposed()) {
        Some(row) => Err(table.error(format!(
            "{} {} has no number, and {axis} counts the rows; write NaN there for each missing \
             value, or {remedy}",
            table.row_word,
            table.lines[row] + 1
        ))),
        None => Ok(()),
    }
}

fn of_folder(folder: &Path, options: &ReadOptions) -> Result<Dataset> {
    let [x, y, noise] = folder_tables(folder, options)?;
    let list = |table| -> Result<ColumnValues> {
        let values = ColumnValues::of_grid(table, options)?;
        match (values.columns.len(), values.table.rows()) {
            (1, _) | (_, 1) => Ok(values),
            _ => Err(values.table.error("this is a grid, not a list; read it with `Image::load`")),
        }
    };
    let y = list(y.as_ref().ok_or_else(|| no_data_file(folder))?)?;
    let x_location = if x.is_some() { X_FILE } else { ROW_NUMBERS };
    let (x, noise) = (x.as_ref().map(list).transpose()?, noise.as_ref().map(list).transpose()?);
    let mut dataset = combine(x, y, noise, options)?;
    dataset.provenance.locations = [x_location, DATA_FILE, NOISE_FILE].map(String::from);
    Ok(dataset)
}

/// The tables of x, the data and the noise, where they are present and wanted.
fn folder_tables(folder: &Path, options: &ReadOptions) -> Result<[Option<RawTable>; 3]> {
    let read = |name: &str, wanted: &ColumnRequest| match (folder.join(name), wanted) {
        (_, ColumnRequest::Column(_)) => {
            Err(Error::setting("a folder has no columns to choose").within(folder.display()))
        }
        // A broken link must be reported, not taken for an absent file.
        (path, ColumnRequest::Detect) if path.symlink_metadata().is_ok() => {
            formats::table(&path, options).map(Some)
        }
        _ => Ok(None),
    };
    Ok([read(X_FILE, &options.x)?, read(DATA_FILE, &options.y)?, read(NOISE_FILE, &options.noise)?])
}

fn no_data_file(folder: &Path) -> Error {
    Error::data(format!("the folder has no {DATA_FILE}; give the path of the file to read"))
        .within(folder.display())
}

fn combine(
    x: Option<ColumnValues>,
    y: ColumnValues,
    noise: Option<ColumnValues>,
    options: &ReadOptions,
) -> Result<Dataset> {
    let (usable, warnings) = usable_points(x.as_ref(), &y, noise.as_ref(), options)?;
    let kept = |values: &ColumnValues| -> Array1<f64> {
        values
            .numbers
            .iter()
            .zip(&usable)
            .filter(|(_, usable)| **usable)
            .map(|(value, _)| *value)
            .collect()
    };
    let row_numbers = || usable.iter().positions(|usable| *usable).map(|row| row as f64).collect();
    Ok(Dataset {
        optional: Default::default(),
        x: x.as_ref().map_or_else(row_numbers, kept),
        y: kept(&y),
        noise: noise.as_ref().map(kept),
        provenance: Provenance { warnings, ..Provenance::default() },
    })
}

pub(super) fn image(path: &Path, options: &ReadOptions) -> Result<Image> {
    let (data, noise, locations) = if path.is_dir() {
        let [_, data, noise] = folder_tables(path, options)?;
        (data.ok_or_else(|| no_data_file(path))?, noise, ["", DATA_FILE, NOISE_FILE])
    } else {
        let bytes = formats::contents(path)?;
        if is_fits(&bytes) {
            return fits_image::image(&bytes, path, options);
        }
        if options.choices().next().is_some() || options.transposed {
            let message = "an image has no columns to choose or transpose";
            return Err(Error::setting(message).within(path.display()));
        }
        (formats::table_in(&bytes, path, options)?, None, ["", "the grid", ""])
    };
    check_no_row_is_blank(&data, "y", "take it out of the file")?;
    let notes = data.notes.clone();
    let data = ColumnValues::of_grid(&data, options)?;
    let noise = noise.as_ref().map(|noise| ColumnValues::of_grid(noise, options)).transpose()?;
    if let Some(noise) = noise.as_ref().filter(|noise| noise.shape() != data.shape()) {
        let (found, wanted) = (noise.shape(), data.shape());
        return Err(noise
            .table
            .error(format!("the shape is {found:?} but that of the data {wanted:?}")));
    }
    let (usable, warnings) = usable_points(None, &data, noise.as_ref(), options)?;
    let grid = |values: &ColumnValues| {
        Array2::from_shape_fn(values.shape(), |(row, column)| {
            let index = row * values.columns.len() + column;
            if usable[index] { values.numbers[index] } else { f64::NAN }
        })
    };
    let (file, locations) = (Some(path.display().to_string()), locations.map(String::from));
    let provenance = Provenance { file, locations, notes, warnings, ..Provenance::default() };
    Ok(Image { data: grid(&data), noise: noise.as_ref().map(grid), provenance })
}

/// The numbers in some columns of a table, row by row, with NaN for those that are missing.
struct ColumnValues<'a> {
    table: &'a RawTable,
    columns: Vec<usize>,
    numbers: Vec<f64>,
}

impl<'a> ColumnValues<'a> {
    fn read(
        table: &'a RawTable,
        number_format: &NumberFormat,
        columns: Vec<usize>,
    ) -> Result<Self> {
        let cells = itertools::iproduct!(0..table.rows(), &columns);
        let numbers = cells.map(|(row, &column)| number_format.value(row, column)).try_collect()?;
        Ok(Self { table, columns, numbers })
    }

    /// Every column but blank margins and row labels.
    fn of_grid(table: &'a RawTable, options: &ReadOptions) -> Result<Self> {
        let has_labels =
            table.columns() > 1 && table.headings.first().is_some_and(|name| name.is_row_label());
        let mut filled =
            (usize::from(has_labels)..table.columns()).filter(|&column| !table.is_blank(column));
        let first = filled.next().unwrap_or_default();
        let columns = (first..=filled.next_back().unwrap_or(first)).collect_vec();
        Self::read(table, &NumberFormat::detect(table, &columns, options.mark)?, columns)
    }

    fn shape(&self) -> (usize, usize) {
        (self.table.rows(), self.columns.len())
    }

    fn cell(&self, index: usize) -> (usize, usize) {
        (index / self.columns.len(), self.columns[index % self.columns.len()])
    }
}

/// Which points can be used, and a warning about the others if they are to be skipped.
fn usable_points(
    x: Option<&ColumnValues>,
    y: &ColumnValues,
    noise: Option<&ColumnValues>,
    options: &ReadOptions,
) -> Result<(Vec<bool>, Vec<String>)> {
    let count = y.numbers.len();
    let lists = [(x, false), (Some(y), false), (noise, true)];
    let lists =
        lists.into_iter().filter_map(|(values, is_noise)| Some((values?, is_noise))).collect_vec();
    if let Some((other, _)) = lists.iter().find(|(values, _)| values.numbers.len() != count) {
        let (found, data) = (other.numbers.len(), &y.table.file);
        return Err(other.table.error(format!("there are {found} values, but {count} in {data}")));
    }
    let mut usable = vec![true; count];
    let mut skipped = Vec::new();
    for (index, usable) in usable.iter_mut().enumerate() {
        let is_bad = |(values, is_noise): &&(&ColumnValues, bool)| {
            let value = values.numbers[index];
            !value.is_finite() || (*is_noise && value < f64::MIN_POSITIVE)
        };
        let Some(&(values, is_noise)) = lists.iter().find(is_bad) else { continue };
        if !options.skip_missing {
            let fault = match values.numbers[index] {
                value if value.is_nan() => "the value is missing".into(),
                value if value.is_infinite() => "the value is infinite".into(),
                value => format!("the noise is {value}, but it must be above 0"),
            };
            let other_way = if is_noise { ", or read no noise with `no_noise()`" } else { "" };
            let (row, column) = values.cell(index);
            let message = format!(
                "{fault}; leave such points out with DataFile's `skip_missing()`{other_way}"
            );
            return Err(values.table.error_at(row, column, &message));
        }
        *usable = false;
        skipped.push((values, index));
    }
    if skipped.len() == count {
        return Err(y.table.error("no point is left once those with missing values are skipped"));
    }
    let location = |(values, index): &(&ColumnValues, usize)| {
        let (row, column) = values.cell(*index);
        values.table.location(row, column)
    };
    let warning = (!skipped.is_empty()).then(|| {
        format!(
            "{} of {count} points were left out, for {}.",
            skipped.len(),
            listed(skipped.iter().map(location))
        )
    });
    Ok((usable, warning.into_iter().collect()))
}
