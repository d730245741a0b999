//! The public interface of the reader.

use std::ops::{Bound, RangeBounds};
use std::path::{Path, PathBuf};

use super::blocks::check_is_one_table;
use super::contents::contents;
use super::number::DecimalMark;
use super::options::{ColumnType, DateOrder, ReadOptions};
use super::separator::Separator;
use super::{fits_image, folder, formats, typing};
use crate::data::fits::is_fits;
use crate::data::table::{
    Choices, ColumnChoice, ColumnRequest, DataTable, TimeUnit, choice_methods,
};
use crate::data::{Dataset, ExtensionChoice, Image, choose};
use crate::error::{Error, Result};

impl Dataset {
    /// Reads x, y and the noise from a file in any of the formats of [`DataTable::load`].
    ///
    /// Columns are found by their usual names, or else by position. Whatever is ambiguous is an
    /// error that names the option of [`DataFile`] that settles it. A guess that could well be wrong
    /// is printed as a warning, and is repeated on the result of a fit.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        DataFile::new(path).dataset()
    }
}

impl DataTable {
    /// Reads every column of CSV, TSV, columns between spaces, `.xlsx`, JSON, `.npy`, `.npz`, FITS,
    /// ECSV, IPAC or MRT, or of a folder that holds `data.json`. [`DataFile`] has the options.
    ///
    /// The file may be compressed with gzip. One that is over 256 MiB once unpacked is refused.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        DataFile::new(path).table()
    }
}

impl Image {
    /// Reads a grid of numbers in any of the formats of [`DataTable::load`]. Of those, a folder gives
    /// noise, and so does FITS with an extension such as `ERR` or `VAR`.
    ///
    /// A FITS image has the indices that astropy gives it: row 0 is the first in the file, which
    /// figures draw at the bottom.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        DataFile::new(path).image()
    }
}

/// The options for reading a file of data, such as which columns to take. Use it when
/// [`Dataset::load`] cannot tell by itself.
///
/// ```
/// use autofit::prelude::*;
///
/// let data = DataFile::new("datasets/mauna_loa_co2.csv").x("year").y(2).lines(..=14).dataset()?;
/// assert_eq!((data.len(), data.y_label()), (12, "co2".into()));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is read until `dataset`, `table` or `image` is called"]
pub struct DataFile {
    path: PathBuf,
    options: ReadOptions,
}

impl DataFile {
    /// The file or folder at `path`, with everything left to be detected.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), options: ReadOptions::default() }
    }

    choice_methods!(Self);

    fn choosing(mut self, change: impl FnOnce(&mut Choices)) -> Self {
        change(&mut self.options.choices);
        self
    }

    /// The line (or spreadsheet row) that holds the names of the columns, counted from 1.
    pub fn header(mut self, line: usize) -> Self {
        self.options.header = Some(line);
        self
    }

    /// The lines (or spreadsheet rows) that hold the numbers, counted from 1: `61..` or `5..=90`.
    /// A header is still looked for above them.
    pub fn lines(mut self, lines: impl RangeBounds<usize>) -> Self {
        let first = match lines.start_bound() {
            Bound::Included(&line) => line.max(1),
            Bound::Excluded(&line) => line.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let last = match lines.end_bound() {
            Bound::Included(&line) => line,
            Bound::Excluded(&line) => line.saturating_sub(1),
            Bound::Unbounded => usize::MAX,
        };
        self.options.lines = Some(first..=last);
        self
    }

    /// Reads each row of the file as a column. Up to three long rows with no header are read so
    /// anyway.
    pub fn transposed(mut self) -> Self {
        self.options.transposed = true;
        self
    }

    /// The character between columns. A space stands for any run of spaces and tabs.
    pub fn separator(mut self, separator: char) -> Self {
        self.options.separator = Some(Separator(separator));
        self
    }

    /// Reads `1,234` as a little over one, and `1.234` as over a thousand.
    pub fn decimal_comma(mut self) -> Self {
        self.options.mark = Some(DecimalMark::Comma);
        self
    }

    /// Reads `1.234` as a little over one, and `1,234` as over a thousand.
    pub fn decimal_point(mut self) -> Self {
        self.options.mark = Some(DecimalMark::Point);
        self
    }

    /// The encoding of a file that is not Unicode, such as `"shift_jis"` or `"windows-1251"`.
    pub fn encoding(mut self, label: &str) -> Self {
        self.options.encoding = Some(label.into());
        self
    }

    /// The sheet of a workbook.
    pub fn sheet(mut self, name: &str) -> Self {
        self.options.sheet = Some(name.into());
        self
    }

    /// The extension of a FITS file: `"SCI"`, `("SCI", 2)`, or a number, of which the primary is 0.
    pub fn extension(mut self, extension: impl Into<ExtensionChoice>) -> Self {
        self.options.extension = Some(extension.into());
        self
    }

    /// The one array of an `.npz` file, or the one entry of a JSON object, that holds the table.
    pub fn key(mut self, name: &str) -> Self {
        self.options.key = Some(name.into());
        self
    }

    /// More words or numbers that stand for a missing value, such as `["ND"]` or `[-99.99]`.
    pub fn missing(mut self, marks: impl IntoIterator<Item = impl ToString>) -> Self {
        self.options.missing.extend(marks.into_iter().map(|mark| mark.to_string()));
        self
    }

    /// Reads a column as the numbers that are written, even if they look like dates or like
    /// stand-ins for missing values.
    pub fn as_numbers(self, column: impl Into<ColumnChoice>) -> Self {
        self.with_type(column.into(), ColumnType::Numbers)
    }

    /// Reads a column as text, which keeps every digit of a name such as `007`.
    pub fn as_text(self, column: impl Into<ColumnChoice>) -> Self {
        self.with_type(column.into(), ColumnType::Text)
    }

    /// Reads a column as dates or times in a `strptime` format, such as `"%Y%m%d"`, `"%Y-%j"` or
    /// `"%M:%S"`. For counts since 1970 it is `"unix"`, `"unix_ms"`, `"unix_us"` or `"unix_ns"`,
    /// and for a spreadsheet's count of days, `"spreadsheet"`.
    pub fn as_dates(self, column: impl Into<ColumnChoice>, format: &str) -> Self {
        self.with_type(column.into(), ColumnType::Dates(format.into()))
    }

    fn with_type(mut self, column: ColumnChoice, kind: ColumnType) -> Self {
        self.options.types.push((column, kind));
        self
    }

    /// Reads `01/02/2031` as 1 February.
    pub fn day_first(mut self) -> Self {
        self.options.date_order = Some(DateOrder::DayMonthYear);
        self
    }

    /// Reads `01/02/2031` as 2 January.
    pub fn month_first(mut self) -> Self {
        self.options.date_order = Some(DateOrder::MonthDayYear);
        self
    }

    /// The date that becomes the number 0, such as `"2031-01-01"` or `"2031-01-01 12:30"`.
    ///
    /// It is otherwise the start of the earliest day in the file. Give the same one to files that
    /// are fitted together.
    pub fn time_origin(mut self, date: &str) -> Self {
        self.options.time_origin = Some(date.into());
        self
    }

    /// The unit of dates and times. It is otherwise days, or seconds for times without a date.
    pub fn time_unit(mut self, unit: TimeUnit) -> Self {
        self.options.time_unit = Some(unit);
        self
    }

    /// Reads x, y and the noise, and prints any warnings.
    pub fn dataset(&self) -> Result<Dataset> {
        self.read()?.dataset()
    }

    /// Reads every column, and prints any warnings. The table keeps the choice of x, y and the
    /// noise for its own [`dataset`](DataTable::dataset).
    pub fn table(&self) -> Result<DataTable> {
        let table = self.read()?;
        table.print_warnings(&table.all_warnings());
        Ok(table)
    }

    fn read(&self) -> Result<DataTable> {
        let (path, options) = (&self.path, &self.options);
        if path.is_dir() {
            return folder::table(path, options);
        }
        let mut cells = formats::cells(contents(path)?, path, options)?;
        cells.orient(options);
        let table = typing::table(cells, options)?;
        if options.lines.is_none() {
            check_is_one_table(&table)?;
        }
        Ok(table)
    }

    /// Reads the file as a grid of pixels.
    pub fn image(&self) -> Result<Image> {
        let (path, options) = (&self.path, &self.options);
        if path.is_dir() {
            return folder::image(path, options);
        }
        let bytes = contents(path)?;
        if is_fits(&bytes) {
            return fits_image::image(&bytes, path, options);
        }
        if options.choices.columns().next().is_some() || options.transposed {
            let message = "an image has no columns to choose or transpose";
            return Err(Error::setting(message).within(path.display()));
        }
        let mut cells = formats::cells(bytes, path, options)?;
        cells.has_unix_times = false;
        choose::image(&typing::table(cells, options)?, None)
    }
}
