//! One column of a table.

use itertools::Itertools;

use super::heading::ColumnHeading;
use super::texts::{Texts, number_text};
use super::time::{TimeAxis, date_text};

#[derive(Clone, Debug)]
pub(in crate::data) struct Column {
    pub heading: ColumnHeading,
    pub place: Place,
    pub values: Values,
    /// Whether every cell in the file was empty.
    pub is_blank: bool,
    /// Whether the user has said that its numbers are what they seem.
    pub is_vouched_for: bool,
    /// How its missing values were written, where that needs saying.
    pub missing_mark: Option<String>,
    /// What was guessed in reading it, as a sentence that follows the column's location.
    pub guess: Option<String>,
}

/// Where a column came from.
#[derive(Clone, Debug)]
pub(in crate::data) enum Place {
    /// A column of the file, counted from 1.
    Column(usize),
    /// A line of a file whose rows were read as columns.
    Line(usize),
    /// A file of its own, in a folder.
    File(&'static str),
}

/// Missing numbers are NaN, and missing text is empty.
#[derive(Clone, Debug)]
pub(in crate::data) enum Values {
    /// `limits` is empty if no cell in the file is a limit.
    Numbers {
        numbers: Vec<f64>,
        limits: Vec<Option<Limit>>,
    },
    Dates {
        numbers: Vec<f64>,
        axis: TimeAxis,
    },
    /// Times of day or durations, in the unit of the heading.
    Times(Vec<f64>),
    /// `fault` is the error for anyone who needs numbers, with the location of its cause.
    Text {
        cells: Texts,
        intent: Intent,
        fault: String,
    },
}

/// What a column of text was meant to hold. One with a faulty cell keeps its claim to a role, so
/// that the fault is reported and no other column takes its place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::data) enum Intent {
    Text,
    Numbers,
    Dates,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::data) enum Limit {
    Upper,
    Lower,
}

impl Limit {
    /// Splits `<1.8` into its kind and `1.8`.
    pub fn split(cell: &str) -> (Option<Self>, &str) {
        let limit = match cell.chars().next() {
            Some('<' | '≤') => Self::Upper,
            Some('>' | '≥') => Self::Lower,
            _ => return (None, cell),
        };
        let mut rest = cell.chars();
        rest.next();
        (Some(limit), rest.as_str().trim_start_matches('=').trim_start())
    }
}

impl Values {
    pub fn plain(numbers: Vec<f64>) -> Self {
        Self::Numbers { numbers, limits: Vec::new() }
    }
}

impl Column {
    pub fn new(heading: ColumnHeading, place: Place, values: Values) -> Self {
        let (missing_mark, guess) = (None, None);
        Self { heading, place, values, is_blank: false, is_vouched_for: false, missing_mark, guess }
    }

    /// Empty for text.
    pub fn numbers(&self) -> &[f64] {
        match &self.values {
            Values::Numbers { numbers, .. }
            | Values::Dates { numbers, .. }
            | Values::Times(numbers) => numbers,
            Values::Text { .. } => &[],
        }
    }

    /// The numbers that are not missing.
    pub fn present(&self) -> impl Iterator<Item = f64> + Clone {
        self.numbers().iter().copied().filter(|value| !value.is_nan())
    }

    /// Empty if no cell in the file is a limit.
    pub fn limits(&self) -> &[Option<Limit>] {
        match &self.values {
            Values::Numbers { limits, .. } => limits,
            _ => &[],
        }
    }

    pub fn time_axis(&self) -> Option<TimeAxis> {
        match self.values {
            Values::Dates { axis, .. } => Some(axis),
            _ => None,
        }
    }

    pub fn intent(&self) -> Intent {
        match self.values {
            Values::Numbers { .. } => Intent::Numbers,
            Values::Dates { .. } | Values::Times(_) => Intent::Dates,
            Values::Text { intent, .. } => intent,
        }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.values, Values::Text { .. })
    }

    /// A cell in full, or nothing if it is missing.
    pub fn cell_text(&self, row: usize) -> String {
        match &self.values {
            Values::Text { cells, .. } => cells.get(row).into(),
            Values::Dates { numbers, axis } => {
                axis.date(numbers[row]).map_or(String::new(), date_text)
            }
            _ => format!("{}{}", self.sign(row), number_text(self.numbers()[row])),
        }
    }

    /// `<` or `>` for a limit, and otherwise nothing.
    pub fn sign(&self, row: usize) -> &'static str {
        match self.limits().get(row) {
            Some(Some(Limit::Upper)) => "<",
            Some(Some(Limit::Lower)) => ">",
            _ => "",
        }
    }

    pub fn is_same(&self, row: usize, other: usize) -> bool {
        match &self.values {
            Values::Text { cells, .. } => cells.get(row) == cells.get(other),
            _ => self.numbers()[row] == self.numbers()[other],
        }
    }

    /// Whether the numbers only rise or only fall, though some may repeat.
    pub fn is_sorted(&self) -> bool {
        self.steps().any(|step| step > 0.0) != self.steps().any(|step| step < 0.0)
    }

    pub fn steps(&self) -> impl Iterator<Item = f64> {
        self.present().tuple_windows().map(|(before, after)| after - before)
    }

    /// The first of `starts` at which the numbers begin again, if the parts between those rows are
    /// all sorted the same way. Parts of under three rows are often so by chance.
    pub fn restart_among(&self, starts: &[usize]) -> Option<usize> {
        let numbers = Some(self.numbers()).filter(|numbers| !numbers.is_empty())?;
        let edges = [0].into_iter().chain(starts.iter().copied()).chain([numbers.len()]);
        let parts = edges.tuple_windows().map(|(start, end)| &numbers[start..end]).collect_vec();
        let long = parts.iter().filter(|part| part.len() > 2).collect_vec();
        let direction = long.first().map(|part| part[part.len() - 1] - part[0])?;
        let goes_back = |pair: &[f64]| (pair[1] - pair[0]) * direction < 0.0;
        let is_series = long.len() > 1 && !parts.iter().any(|part| part.windows(2).any(goes_back));
        starts.iter().copied().find(|&start| is_series && goes_back(&numbers[start - 1..=start]))
    }

    pub fn of_rows(&self, rows: &[usize]) -> Self {
        let pick = |numbers: &[f64]| rows.iter().map(|&row| numbers[row]).collect();
        let values = match &self.values {
            Values::Numbers { numbers, limits } => {
                let limits = rows.iter().flat_map(|&row| limits.get(row)).copied().collect();
                Values::Numbers { numbers: pick(numbers), limits }
            }
            Values::Dates { numbers, axis } => {
                Values::Dates { numbers: pick(numbers), axis: *axis }
            }
            Values::Times(numbers) => Values::Times(pick(numbers)),
            Values::Text { cells, intent, fault } => Values::Text {
                cells: rows.iter().map(|&row| cells.get(row)).collect(),
                intent: *intent,
                fault: fault.clone(),
            },
        };
        Self {
            heading: self.heading.clone(),
            place: self.place.clone(),
            values,
            missing_mark: self.missing_mark.clone(),
            guess: self.guess.clone(),
            ..*self
        }
    }
}
