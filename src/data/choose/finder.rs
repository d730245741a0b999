//! Finding x and y among columns that the user has not chosen, from their names and values.

use itertools::Itertools;

use super::flags::is_flag_of_limits;
use super::noise_column::NoiseColumns;
use crate::data::table::{
    AxisScore, Column, ColumnRequest, DataTable, EXACT, HeaderState, Intent, LIKELY, Values,
    excerpt, resembles_number,
};
use crate::error::{Error, Result};
use crate::numeric::order::extent;

pub(super) struct Axes {
    pub x: Option<usize>,
    pub y: usize,
    /// A third column, which is the noise by its position alone.
    pub third: Option<usize>,
}

impl Axes {
    pub fn pair(x: Option<usize>, y: usize) -> Self {
        Self { x, y, third: None }
    }
}

pub(super) struct ColumnFinder<'a> {
    pub table: &'a DataTable,
    pub uncertainties: NoiseColumns,
}

impl ColumnFinder<'_> {
    pub fn column(&self, column: usize) -> &Column {
        &self.table.columns[column]
    }

    pub fn axis_score(&self, column: usize) -> AxisScore {
        let axis_score = self.column(column).heading.axis_score();
        // If the header may be a title, ignore weak names, such as the "data" in "Some test data".
        if self.is_header_certain() || axis_score.abs() >= LIKELY { axis_score } else { 0 }
    }

    fn is_header_certain(&self) -> bool {
        self.table.source.header != HeaderState::Uncertain
    }

    fn is_auxiliary(&self, column: usize) -> bool {
        self.column(column).heading.is_auxiliary()
    }

    fn is_sorted(&self, column: usize) -> bool {
        self.column(column).is_sorted()
    }

    pub fn counts_rows(&self, column: usize) -> bool {
        let column = self.column(column);
        matches!(column.present().next(), Some(0.0 | 1.0)) && column.steps().all(|step| step == 1.0)
    }

    /// Some instruments write their settings to the left of the first rows.
    fn holds_side_notes(&self, column: usize) -> bool {
        let Values::Text { cells, .. } = &self.column(column).values else { return false };
        self.table.source.header == HeaderState::Absent
            && (cells.len() * 2 / 3..cells.len()).all(|row| row > 0 && cells.get(row).is_empty())
            && (0..column).all(|left| self.column(left).is_text() || self.column(left).is_blank)
    }

    /// The columns of numbers that could be x or y. A named column counts even if all its values are
    /// missing, so that later columns do not shift into its role.
    pub fn candidate_columns(&self, taken: &[usize]) -> Vec<usize> {
        let last_filled = (0..self.table.width()).rfind(|&column| !self.column(column).is_blank);
        let keeps_position = |column: usize| {
            self.axis_score(column) != 0
                || (self.table.label(column).is_some() && Some(column) < last_filled)
        };
        (0..self.table.width())
            .filter(|column| !taken.contains(column) && !self.uncertainties.includes(*column))
            .filter(|&column| self.column(column).intent() == Intent::Numbers)
            .filter(|&column| !self.column(column).is_blank || keeps_position(column))
            .filter(|&column| !is_flag_of_limits(self.column(column)))
            .filter(|&column| column > 3 || !self.holds_side_notes(column))
            .collect()
    }

    /// Removes columns of row numbers from `free`, unless fewer than `needed` columns would remain.
    pub fn drop_row_labels(&self, free: &mut Vec<usize>, needed: usize) {
        let labels_rows = |column: usize| {
            let Column { heading, .. } = self.column(column);
            let is_whole = || self.column(column).present().all(|value| value.fract() == 0.0);
            self.table.source.header != HeaderState::Absent
                && ((heading.is_row_label() && is_whole())
                    || (heading.is_counter() && self.counts_rows(column)))
        };
        while let Some(label) = free.iter().take(4).position(|&column| labels_rows(column))
            && free.len() > needed
        {
            free.remove(label);
        }
    }

    fn ambiguity_error(&self, role: &str, columns: &[usize]) -> Error {
        let columns = match columns {
            [] => &(0..self.table.width()).collect_vec(),
            _ => columns,
        };
        self.table.error(format!(
            "it is not clear which is {role} among: {}; choose by name or position, as in \
             `DataFile::new(path).x(1).y(2).noise(3).dataset()`{}",
            self.table.column_locations(columns),
            self.table.source.guesses.first().map_or(String::new(), |guess| format!(". {guess}"))
        ))
    }

    pub fn find_x_and_y(&self, free: &[usize]) -> Result<Axes> {
        let pair = |x, y| Ok(Axes::pair(x, y));
        match *free {
            [y] if self.axis_score(y) > -LIKELY && !self.may_be_x_of_noise(y) => pair(None, y),
            [] | [_] => self.check_axis_is_not_text(1).and(Err(self.ambiguity_error("y", &[]))),
            [first, second] if self.is_reversed(first, second)? => pair(Some(second), first),
            [first, second] => pair(Some(first), second),
            _ if free.iter().all(|&column| {
                self.axis_score(column) == 0 && !self.uncertainties.is_target(column)
            }) =>
            {
                self.by_position(free)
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
    fn may_be_x_of_noise(&self, only: usize) -> bool {
        let is_axis =
            self.axis_score(only) < 0 || (self.axis_score(only) == 0 && self.table.len() > 4);
        self.table.choices.noise == ColumnRequest::Detect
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
        let is_trusted = self.is_header_certain() && !self.is_auxiliary(second);
        let is_confirmed = left - right >= LIKELY && (right == -EXACT || self.is_sorted(second));
        if both_names_agree || (is_trusted && is_confirmed) {
            Ok(true)
        } else {
            Err(self.ambiguity_error("x and which y", &[first, second]))
        }
    }

    fn by_position(&self, free: &[usize]) -> Result<Axes> {
        let has_named_noise =
            (0..self.table.width()).any(|column| self.uncertainties.includes(column));
        let roles = |x, y, third| Ok(Axes { x: Some(x), y, third });
        match *free {
            _ if has_named_noise
                || matches!(self.table.choices.noise, ColumnRequest::Column(_)) =>
            {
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
        let first = self.column(column).steps().next().unwrap_or(0.0);
        self.column(column).steps().all(|step| (step - first).abs() < 0.01 * first.abs())
    }

    /// Whether three nameless columns could as well be a row number, x and y.
    fn may_be_numbered_pairs(&self, first: usize, second: usize, third: usize) -> bool {
        let (lowest, highest) = extent(self.column(third).present()).unwrap_or_default();
        self.table.len() > 4
            && self.counts_rows(first)
            && self.is_sorted(second)
            && (highest > 3.0 * lowest || (highest > lowest && self.is_evenly_spaced(second)))
    }

    /// The single column whose name most strongly suggests x (`side` −1) or y (1). A weak name
    /// counts only on the first column.
    pub fn best_named(&self, free: &[usize], side: AxisScore) -> Option<usize> {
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
        let named = self.best_named(free, 1);
        // In `mean, std, count` the uncertainty says more than the name that follows it.
        let before_noise = only(&|column| {
            self.uncertainties.is_plain(column + 1)
                && !self.is_auxiliary(column)
                && self.axis_score(column) >= 0
        });
        let before_noise = before_noise.filter(|&column| {
            named.is_some_and(|named| {
                named > column
                    && self.axis_score(named) < EXACT
                    && !self.uncertainties.has_noise(named)
            })
        });
        // What accompanies a measurement follows it, so a `weight` that comes first may be y.
        let by_elimination = || {
            let y =
                only(&|column| !self.is_auxiliary(column) && self.axis_score(column) > -LIKELY)?;
            let is_rival = |column: &usize| {
                *column < y && self.column(*column).heading.may_be_measurement_after_all()
            };
            (!free.iter().any(is_rival)).then_some(y)
        };
        (only(&|_| true).or(before_noise).or(named))
            .or_else(|| only(&|column| self.uncertainties.is_target(column)))
            .or_else(by_elimination)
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

    /// Fails if the column meant as x (`side` −1) or y (1) holds text, such as numbers with units.
    /// Otherwise another column would silently take its role.
    pub fn check_axis_is_not_text(&self, side: AxisScore) -> Result<()> {
        for (index, column) in self.table.columns.iter().enumerate() {
            let Values::Text { cells, intent: Intent::Text, .. } = &column.values else { continue };
            // A column that the user has called text, or has grouped by, is only a label.
            let is_label = column.is_vouched_for || self.table.set_aside.contains(&index);
            let mut cells = cells.iter().enumerate().filter(|_| !is_label);
            let Some((row, text)) = cells.find(|(_, text)| text.contains(char::is_alphanumeric))
            else {
                continue;
            };
            let axis_score = side * self.axis_score(index);
            if axis_score > 0 || (axis_score == 0 && resembles_number(text)) {
                let message = format!(
                    "{} is not a number or a date; write the column as plain numbers, give its \
                     format to DataFile's `as_dates`, or pass over it by choosing with `y(..)` and \
                     either `x(..)` or `no_x()`",
                    excerpt(text)
                );
                return Err(self.table.error_at(row, index, &message));
            }
        }
        Ok(())
    }
}

fn without(columns: &[usize], taken: usize) -> Vec<usize> {
    columns.iter().copied().filter(|&column| column != taken).collect()
}
