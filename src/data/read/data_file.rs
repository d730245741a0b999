//! The public interface of the reader.

use std::ops::{Bound, RangeBounds};
use std::path::{Path, PathBuf};

use super::assemble;
use super::number::DecimalMark;
use super::options::{ColumnChoice, ColumnRequest, ReadOptions};
use super::separator::Separator;
use crate::data::{Dataset, ExtensionChoice, Image};
use crate::error::Result;

impl Dataset {
    /// Reads CSV, TSV, columns between spaces, `.xlsx`, `.npy`, JSON, or a folder that holds
    /// `data.json` and `noise_map.json`.
    ///
    /// Columns are found by their usual names, or else by position. Whatever is ambiguous is an
    /// error that names the option of [`DataFile`] that settles it. Files over 256 MiB, and JSON
    /// over 64 MiB, are refused.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        DataFile::new(path).dataset()
    }
}

impl Image {
    /// Reads a grid of numbers in any of the forms of [`Dataset::load`]. Of those, a folder gives
    /// noise, and so does FITS with an extension such as `ERR` or `VAR`.
    ///
    /// A FITS image has the indices that astropy gives it: row 0 is the first in the file, which
    /// figures draw at the bottom.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        DataFile::new(path).image()
    }
}

/// A file to read with options, for when [`Dataset::load`] needs to be told something.
///
/// ```
/// use autofit::prelude::*;
///
/// let data = DataFile::new("datasets/mauna_loa_co2.csv").x("year").y(2).lines(..=14).dataset()?;
/// assert_eq!((data.len(), data.y_label()), (12, "co2".into()));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is read until `dataset` or `image` is called"]
pub struct DataFile {
    path: PathBuf,
    options: ReadOptions,
}

impl DataFile {
    /// The file or folder at `path`, with everything left to be detected.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), options: ReadOptions::default() }
    }

    /// Takes x from this column: a name, or a position counted from 1.
    pub fn x(mut self, column: impl Into<ColumnChoice>) -> Self {
        self.options.x = ColumnRequest::Column(column.into());
        self
    }

    /// Takes y from this column.
    pub fn y(mut self, column: impl Into<ColumnChoice>) -> Self {
        self.options.y = ColumnRequest::Column(column.into());
        self
    }

    /// Takes the standard deviation of y from this column.
    pub fn noise(mut self, column: impl Into<ColumnChoice>) -> Self {
        self.options.noise = ColumnRequest::Column(column.into());
        self
    }

    /// Reads no x, and numbers the rows from 0 instead.
    pub fn no_x(mut self) -> Self {
        self.options.x = ColumnRequest::Absent;
        self
    }

    /// Reads no noise.
    pub fn no_noise(mut self) -> Self {
        self.options.noise = ColumnRequest::Absent;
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

    /// Leaves out points with a missing or infinite value, or with noise at or below 0. The result
    /// says which. In an image those pixels become NaN.
    pub fn skip_missing(mut self) -> Self {
        self.options.skip_missing = true;
        self
    }

    /// Reads the file as columns.
    pub fn dataset(&self) -> Result<Dataset> {
        assemble::dataset(&self.path, &self.options)
    }

    /// Reads the file as a grid of pixels.
    pub fn image(&self) -> Result<Image> {
        assemble::image(&self.path, &self.options)
    }
}
