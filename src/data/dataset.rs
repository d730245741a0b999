//! A one-dimensional dataset.

use std::fmt;

use ndarray::Array1;

use super::optional_columns::OptionalColumns;
use super::table::TimeAxis;
use crate::error::{Error, Result};
use crate::text::{Align, Report, TextTable, Topic, WarningText, grouped, limits};

/// Measurements `y` at positions `x`, with their standard deviations if those are known.
///
/// ```
/// use autofit::prelude::*;
///
/// let data = Dataset::load("datasets/gaussian_x1.csv")?;
/// assert_eq!(data.len(), 100);
/// println!("{data}"); // which columns were taken, and anything that was passed over
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dataset {
    /// Where each measurement was made.
    pub x: Array1<f64>,
    /// The measurements.
    pub y: Array1<f64>,
    /// The standard deviation of each measurement.
    pub noise: Option<Array1<f64>>,
    pub(super) optional: OptionalColumns,
    pub(super) provenance: Provenance,
}

/// Where data came from, and what the reader decided on the way.
#[derive(Clone, Debug, Default)]
pub(super) struct Provenance {
    pub file: Option<String>,
    /// Where x, y and the noise are in the file, in words.
    pub locations: [String; 3],
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    /// Set if x stands for dates.
    pub time_axis: Option<TimeAxis>,
    pub notes: Vec<String>,
    /// Warnings that part of the file was not used.
    pub warnings: Vec<String>,
    /// Warnings that the data may have been misread, which the result of a fit repeats.
    pub guesses: Vec<String>,
    /// The same, but they hold only until the noise is replaced.
    pub noise_guesses: Vec<String>,
}

impl Provenance {
    pub fn all_warnings(&self) -> Vec<WarningText> {
        let guesses = self.guesses.iter().chain(&self.noise_guesses);
        let unused = self.warnings.iter().map(|text| Topic::UnusedData.warning(text));
        guesses.map(|guess| Topic::GuessedData.warning(guess)).chain(unused).collect()
    }

    /// The guesses, as the result of a fit gives them.
    pub fn guesses_for_fit(&self) -> Vec<String> {
        let file = self.file.as_deref().unwrap_or_default();
        let guesses = self.guesses.iter().chain(&self.noise_guesses);
        guesses
            .map(|guess| format!("The data may have been misread from {file}: {guess}"))
            .collect()
    }

    pub fn replace_noise(&mut self, source: &str) {
        self.locations[2] = source.into();
        self.noise_guesses.clear();
    }

    /// A report of `table`, under a heading such as "Dataset of 100 points from a.csv".
    pub fn report(&self, subject: String, table: TextTable) -> Report {
        let mut report = Report::titled(match &self.file {
            Some(file) => format!("{subject} from {file}"),
            None => subject,
        });
        report.table(table);
        self.notes.iter().for_each(|note| report.paragraph(note));
        self.all_warnings().into_iter().for_each(|warning| report.warning(warning));
        report
    }

    /// A table of the range of each array that is present, and its location in the file.
    pub fn ranges(&self, arrays: [(&str, Option<Vec<f64>>); 3]) -> TextTable {
        let source = if self.file.is_some() { "taken from" } else { "" };
        let (left, right) = (Align::Left, Align::Right);
        let mut table =
            TextTable::new([("", left), ("lowest", right), ("highest", right), (source, left)]);
        for ((name, values), place) in arrays.into_iter().zip(&self.locations) {
            let Some(values) = values else { continue };
            table.push(range_row(name, &values, place));
        }
        table
    }
}

fn range_row(name: &str, values: &[f64], place: &str) -> [String; 4] {
    let extreme = |pick| values.iter().copied().fold(f64::NAN, pick);
    let [lowest, highest] = [f64::min, f64::max].map(extreme);
    let [lowest, highest] = limits(lowest, highest);
    [name.into(), lowest, highest, place.into()]
}

impl Dataset {
    /// A dataset of your own arrays or `Vec`s. Pass `None` for unknown noise.
    ///
    /// It is an error if the lengths differ or are 0, if a value is not finite, or if the noise is
    /// at or below 0.
    pub fn new(
        x: impl Into<Array1<f64>>,
        y: impl Into<Array1<f64>>,
        noise: impl Into<Option<Array1<f64>>>,
    ) -> Result<Self> {
        let (x, y, noise) = (x.into(), y.into(), noise.into());
        let dataset = Self {
            x,
            y,
            noise,
            optional: OptionalColumns::default(),
            provenance: Provenance::default(),
        };
        dataset.check()?;
        Ok(dataset)
    }

    /// The same measurements with one standard deviation for all of them.
    pub fn with_noise(mut self, sigma: f64) -> Result<Self> {
        self.noise = Some(Array1::from_elem(self.len(), sigma));
        (self.optional.unequal_noise, self.optional.covariance) = (None, None);
        self.provenance.replace_noise("with_noise");
        self.check()?;
        Ok(self)
    }

    /// The number of measurements.
    pub fn len(&self) -> usize {
        self.y.len()
    }

    /// Whether there are no measurements.
    pub fn is_empty(&self) -> bool {
        self.y.is_empty()
    }

    /// The file's name and unit for the x column, or `x`.
    pub fn x_label(&self) -> String {
        self.provenance.x_label.as_deref().unwrap_or("x").into()
    }

    /// The file's name and unit for the y column, or `y`.
    pub fn y_label(&self) -> String {
        self.provenance.y_label.as_deref().unwrap_or("y").into()
    }

    /// What was guessed in reading it, and which points were left out. These are printed at the load.
    pub fn warnings(&self) -> Vec<String> {
        self.provenance.all_warnings().iter().map(WarningText::message).collect()
    }

    pub(crate) fn time_axis(&self) -> Option<TimeAxis> {
        self.provenance.time_axis
    }

    /// Validates the arrays. They are public, so code that relies on them calls this again.
    pub(super) fn check(&self) -> Result<()> {
        if self.is_empty() {
            return Err(Error::data("a dataset needs at least one point"));
        }
        self.check_length("x", self.x.len())?;
        self.check_length("noise", self.noise.as_ref().map_or(self.len(), Array1::len))?;
        require("x", self.x.indexed_iter(), FINITE)?;
        require("y", self.y.indexed_iter(), FINITE)?;
        require("noise", self.noise.iter().flat_map(|noise| noise.indexed_iter()), POSITIVE)?;
        self.check_optional_columns()
    }

    pub(super) fn check_length(&self, name: &str, found: usize) -> Result<()> {
        match self.len() {
            wanted if wanted == found => Ok(()),
            wanted => Err(Error::data(format!("{name} has {found} values but y has {wanted}"))),
        }
    }

    pub(crate) fn report(&self) -> Report {
        let mut table = self.provenance.ranges([
            ("x", Some(self.x.to_vec())),
            ("y", Some(self.y.to_vec())),
            ("noise", self.noise.as_ref().map(|noise| noise.to_vec())),
        ]);
        for (name, values) in self.optional_numbers() {
            table.push(range_row(name, &values.to_vec(), ""));
        }
        let plural = if self.len() == 1 { "" } else { "s" };
        let subject = format!("Dataset of {} point{plural}", grouped(self.len() as u64));
        let mut report = self.provenance.report(subject, table);
        self.limit_notes().iter().for_each(|note| report.paragraph(note));
        report
    }
}

/// Datasets are equal when their numbers are, wherever they came from.
impl PartialEq for Dataset {
    fn eq(&self, other: &Self) -> bool {
        (&self.x, &self.y, &self.noise, &self.optional)
            == (&other.x, &other.y, &other.noise, &other.optional)
    }
}

impl fmt::Display for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

/// A predicate on one value, and the text that follows "it must be" in the error.
pub(super) type Requirement = (fn(f64) -> bool, &'static str);

pub(super) const FINITE: Requirement = (f64::is_finite, "a finite number");
pub(super) const POSITIVE: Requirement =
    (|value| value.is_normal() && value > 0.0, "a finite number above 0");

/// Fails, naming the first of `values` that does not meet the requirement.
pub(super) fn require<'a, I: fmt::Debug>(
    name: &str,
    mut values: impl Iterator<Item = (I, &'a f64)>,
    (holds, expected): Requirement,
) -> Result<()> {
    match values.find(|(_, value)| !holds(**value)) {
        Some((index, value)) => {
            Err(Error::data(format!("{name}[{index:?}] is {value}, but it must be {expected}")))
        }
        None => Ok(()),
    }
}
