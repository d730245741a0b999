//! Finding x and y among columns that the user has not chosen, from their names and values.

use itertools::Itertools;

use super::heading::{AxisScore, ColumnHeading, EXACT, LIKELY};
use super::noise_column::NoiseColumns;
use super::number::{is_missing, resembles_number};
use super::options::{ColumnRequest, ReadOptions};
use super::table::{RawCell, RawTable, excerpt};
use crate::error::{Error, Result};
use crate::numeric::order::extent;

pub(super) struct ColumnRoles {
    pub x: Option<usize>,
    pub y: usize,
    pub noise: Option<usize>,
    /// Whether the noise column was chosen by its position alone.
    pub noise_is_guessed: bool,
}

impl ColumnRoles {
    pub fn pair(x: Option<usize>, y: usize) -> Self {
        Self { x, y, noise: None, noise_is_guessed: false }
    }
}

pub(super) struct ColumnFinder<'a> {
    pub table: &'a RawTable,
    pub uncertainties: NoiseColumns,
}

impl ColumnFinder<'_> {
    pub fn axis_score(&self, column: usize) -> AxisScore {
        let axis_score = self.table.headings.get(column).map_or(0, ColumnHeading::axis_score);
        // If the header may be a title, ignore weak names, such as the "data" in "Some test data".
        if self.table.header_is_certain || axis_score.abs() >= LIKELY { axis_score } else { 0 }
    }

    fn is_auxiliary(&self, column: usize) -> bool {
        self.table.headings.get(column).is_some_and(ColumnHeading::is_auxiliary)
    }

    fn values(&self, column: usize) -> impl Iterator<Item = f64> {
        self.table.column(column).filter_map(RawCell::value_with_either_mark)
    }

    fn steps(&self, column: usize) -> impl Iterator<Item = f64> {
        self.values(column).tuple_windows().map(|(before, after)| after - before)
    }

    fn is_sorted(&self, column: usize) -> bool {
        self.steps(column).any(|step| step > 0.0) != self.steps(column).any(|step| step < 0.0)
    }

    fn counts_rows(&self, column: usize) -> bool {
        matches!(self.values(column).next(), Some(0.0 | 1.0))
            && self.steps(column).all(|step| step == 1.0)
    }

    fn is_text(&self, column: usize) -> bool {
        self.values(column).next().is_none()
            && self.table.column(column).filter_map(RawCell::text).any(|text| !is_missing(text))
    }

    /// The columns that could be x or y. A named column counts even if all its values are missing,
    /// so that later columns do not shift into its role.
    pub fn candidate_columns(&self, chosen: &[Option<usize>]) -> Vec<usize> {
        let last_filled = (0..self.table.columns()).rfind(|&column| !self.table.is_blank(column));
        let keeps_position = |column: usize| {
            self.axis_score(column) != 0
                || (self.table.label(column).is_some() && Some(column) < last_filled)
        };
        (0..self.table.columns())
            .filter(|&column| {
                !chosen.contains(&Some(column)) && !self.uncertainties.includes(column)
            })
            .filter(|&column| !self.is_text(column))
            .filter(|&column| !self.table.is_blank(column) || keeps_position(column))
            .collect()
    }

    /// Removes columns of row numbers from `free`, unless fewer than `needed` columns would remain.
    pub fn drop_row_labels(&self, free: &mut Vec<usize>, needed: usize) {
        let labels_rows = |column: usize| {
            self.table.headings.get(column).is_some_and(|heading| {
                (heading.is_row_label() && self.values(column).all(|value| value.fract() == 0.0))
                    || (heading.is_counter() && self.counts_rows(column))
            })
        };
        while let Some(label) = free.iter().take(4).position(|&column| labels_rows(column))
            && free.len() > needed
        {
            free.remove(label);
        }
    }

    fn ambiguity_error(&self, role: &str, columns: &[usize]) -> Error {
        let columns = match columns {
            [] => &(0..self.table.columns()).collect_vec(),
            _ => columns,
        };
        self.table.error(format!(
            "it is not clear which is {role} among: {}; choose by name or position, as in \
             `DataFile::new(path).x(1).y(2).noise(3).dataset()`",
            self.table.column_locations(columns)
        ))
    }

    pub fn find_x_and_y(&self, free: &[usize], options: &ReadOptions) -> Result<ColumnRoles> {
        let pair = |x, y| Ok(ColumnRoles::pair(x, y));
        match *free {
            [y] if self.axis_score(y) > -LIKELY && !self.may_be_x_of_noise(y, options) => {
                pair(None, y)
            }
            [] | [_] => self.check_axis_is_not_text(1).and(Err(self.ambiguity_error("y", &[]))),
            [first, second] if self.is_reversed(first, second)? => pair(Some(second), first),
            [first, second] => pair(Some(first), second),
            _ if free.iter().all(|&column| {
                self.axis_score(column) == 0 && !self.uncertainties.is_target(column)
            }) =>
            {
                self.by_position(free, options)
            }
            _ => match self.best_named(free, -1) {
                Some(x) => pair(Some(x), self.find_y(&without(free, x))?),
                None => {
                    let y = self.find_y(free)?;
                    pair(self.find_x(&without(free, y), y)?, y)
                }
            },
        }
    }

    /// In `energy, sigma` or `frequency, noise`, what looks like an uncertainty may be y itself.
    fn may_be_x_of_noise(&self, only: usize, options: &ReadOptions) -> bool {
        let is_axis =
            self.axis_score(only) < 0 || (self.axis_score(only) == 0 && self.table.rows() > 4);
        options.noise == ColumnRequest::Detect
            && self.uncertainties.includes(only + 1)
            && !self.uncertainties.is_target(only)
            && is_axis
            && self.is_sorted(only)
    }

    /// Of two columns x comes first, unless their names and values say otherwise.
    fn is_reversed(&self, first: usize, second: usize) -> Result<bool> {
        let (left, right) = (self.axis_score(first), self.axis_score(second));
        // In `t, x` the second is a position that depends on the first.
        if left <= right || (left < 0 && right == -EXACT) {
            return Ok(false);
        }
        let both_names_agree = left >= LIKELY && right <= -LIKELY;
        let is_trusted = self.table.header_is_certain && !self.is_auxiliary(second);
        let is_confirmed = left - right >= LIKELY && (right == -EXACT || self.is_sorted(second));
        if both_names_agree || (is_trusted && is_confirmed) {
            Ok(true)
        } else {
            Err(self.ambiguity_error("x and which y", &[first, second]))
        }
    }

    fn by_position(&self, free: &[usize], options: &ReadOptions) -> Result<ColumnRoles> {
        let has_named_noise =
            (0..self.table.columns()).any(|column| self.uncertainties.includes(column));
        let roles = |x, y, noise| Ok(ColumnRoles { x: Some(x), y, noise, noise_is_guessed: true });
        match *free {
            _ if has_named_noise || matches!(options.noise, ColumnRequest::Column(_)) => {
                Err(self.ambiguity_error("x and which y", free))
            }
            [x, y, third] if self.is_auxiliary(third) => roles(x, y, None),
            [x, y, noise] if !self.may_be_numbered_pairs(x, y, noise) => roles(x, y, Some(noise)),
            [index, x, y, noise]
                if self.counts_rows(index) && self.is_sorted(x) && !self.is_sorted(y) =>
            {
                roles(x, y, Some(noise))
            }
            _ => Err(self.ambiguity_error("x, which y and which the noise", free)),
        }
    }

    fn is_evenly_spaced(&self, column: usize) -> bool {
        let first = self.steps(column).next().unwrap_or(0.0);
        self.steps(column).all(|step| (step - first).abs() < 0.01 * first.abs())
    }

    /// Whether three nameless columns could as well be a row number, x and y.
    fn may_be_numbered_pairs(&self, first: usize, second: usize, third: usize) -> bool {
        let (lowest, highest) = extent(self.values(third)).unwrap_or_default();
        self.table.rows() > 4
            && self.counts_rows(first)
            && self.is_sorted(second)
            && (highest > 3.0 * lowest || (highest > lowest && self.is_evenly_spaced(second)))
    }

    /// The single column whose name most strongly suggests x (`side` −1) or y (1). A weak name
    /// counts only on the first column.
    fn best_named(&self, free: &[usize], side: AxisScore) -> Option<usize> {
        let strength = |column: usize| side * self.axis_score(column);
        match free.iter().copied().max_set_by_key(|&column| strength(column))[..] {
            [only] if strength(only) >= LIKELY || (strength(only) > 0 && only == free[0]) => {
                Some(only)
            }
            _ => None,
        }
    }

    pub fn find_y(&self, free: &[usize]) -> Result<usize> {
        let only = |keep: &dyn Fn(usize) -> bool| {
            free.iter().copied().filter(|&column| keep(column)).exactly_one().ok()
        };
        (only(&|_| true).or_else(|| self.best_named(free, 1)))
            .or_else(|| only(&|column| self.uncertainties.is_target(column)))
            .or_else(|| {
                only(&|column| !self.is_auxiliary(column) && self.axis_score(column) > -LIKELY)
            })
            .ok_or_else(|| self.ambiguity_error("y", free))
    }

    pub fn find_x(&self, free: &[usize], y: usize) -> Result<Option<usize>> {
        let possible = || {
            free.iter()
                .copied()
                .filter(|&column| self.axis_score(column) <= 0 && !self.is_auxiliary(column))
        };
        if possible().next().is_none() {
            return Ok(None);
        }
        let is_unnamed = |column: &usize| *column < y && self.axis_score(*column) == 0;
        let has_named = possible().any(|column| self.axis_score(column) < 0);
        (self.best_named(free, -1))
            .or_else(|| possible().filter(is_unnamed).exactly_one().ok().filter(|_| !has_named))
            .or_else(|| possible().exactly_one().ok().filter(|&column| self.is_sorted(column)))
            .map(Some)
            .ok_or_else(|| self.ambiguity_error("x", free))
    }

    /// Fails if the column meant as x (`side` −1) or y (1) holds text, such as dates or numbers
    /// with units. Otherwise another column would silently take its role.
    pub fn check_axis_is_not_text(&self, side: AxisScore) -> Result<()> {
        for column in (0..self.table.columns()).filter(|&column| self.is_text(column)) {
            let mut cells = self.table.column(column).filter_map(RawCell::text).enumerate();
            let Some((row, text)) = cells.find(|(_, text)| !is_missing(text)) else { continue };
            let axis_score = side * self.axis_score(column);
            if axis_score > 0 || (axis_score == 0 && resembles_number(text)) {
                let message = format!(
                    "{} is not a number; write the column as plain numbers, or pass over it by \
                     choosing with DataFile's `y(..)` and either `x(..)` or `no_x()`",
                    excerpt(text)
                );
                return Err(self.table.error_at(row, column, &message));
            }
        }
        Ok(())
    }
}

fn without(columns: &[usize], taken: usize) -> Vec<usize> {
    columns.iter().copied().filter(|&column| column != taken).collect()
}
