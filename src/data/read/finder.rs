//! Finding x and y among columns that the user has not chosen, from their names and values.

use itertools::Itertools;

use super::heading::{EXACT, Heading, LIKELY, Leaning};
use super::noise_column::NoiseColumns;
use super::number::{is_missing, resembles_number};
use super::options::{Options, Wanted};
use super::table::{Cell, Table, excerpt};
use crate::error::{Error, Result};
use crate::order::extent;

pub(super) struct Roles {
    pub x: Option<usize>,
    pub y: usize,
    pub noise: Option<usize>,
    /// Whether only its position speaks for the noise column.
    pub noise_is_guessed: bool,
}

impl Roles {
    pub fn pair(x: Option<usize>, y: usize) -> Self {
        Self { x, y, noise: None, noise_is_guessed: false }
    }
}

pub(super) struct Finder<'a> {
    pub table: &'a Table,
    pub uncertainties: NoiseColumns,
}

impl Finder<'_> {
    pub fn leaning(&self, column: usize) -> Leaning {
        let leaning = self.table.headings.get(column).map_or(0, Heading::leaning);
        // The "data" in a title such as "Some test data" names nothing.
        if self.table.header_is_certain || leaning.abs() >= LIKELY { leaning } else { 0 }
    }

    fn is_auxiliary(&self, column: usize) -> bool {
        self.table.headings.get(column).is_some_and(Heading::is_auxiliary)
    }

    fn values(&self, column: usize) -> impl Iterator<Item = f64> {
        self.table.column(column).filter_map(Cell::rough)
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
            && self.table.column(column).filter_map(Cell::text).any(|text| !is_missing(text))
    }

    /// The columns that could be x or y. One whose values are all missing still holds its place.
    pub fn quantities(&self, chosen: &[Option<usize>]) -> Vec<usize> {
        let last_filled = (0..self.table.columns()).rfind(|&column| !self.table.is_blank(column));
        let holds_place = |column: usize| {
            self.leaning(column) != 0
                || (self.table.label(column).is_some() && Some(column) < last_filled)
        };
        (0..self.table.columns())
            .filter(|&column| {
                !chosen.contains(&Some(column)) && !self.uncertainties.includes(column)
            })
            .filter(|&column| !self.is_text(column))
            .filter(|&column| !self.table.is_blank(column) || holds_place(column))
            .collect()
    }

    /// Row numbers serve as x only when nothing else is left for it.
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

    fn unclear(&self, role: &str, columns: &[usize]) -> Error {
        let columns = match columns {
            [] => &(0..self.table.columns()).collect_vec(),
            _ => columns,
        };
        self.table.error(format!(
            "it is not clear which is {role} among: {}; choose by name or position, as in \
             `DataFile::new(path).x(1).y(2).noise(3).dataset()`",
            self.table.column_places(columns)
        ))
    }

    pub fn find_both(&self, free: &[usize], options: &Options) -> Result<Roles> {
        let pair = |x, y| Ok(Roles::pair(x, y));
        match *free {
            [y] if self.leaning(y) > -LIKELY && !self.may_be_x_of_noise(y, options) => {
                pair(None, y)
            }
            [] | [_] => self.check_no_text_was_meant(1).and(Err(self.unclear("y", &[]))),
            [first, second] if self.is_reversed(first, second)? => pair(Some(second), first),
            [first, second] => pair(Some(first), second),
            _ if free.iter().all(|&column| {
                self.leaning(column) == 0 && !self.uncertainties.is_subject(column)
            }) =>
            {
                self.by_position(free, options)
            }
            _ => match self.most(free, -1) {
                Some(x) => pair(Some(x), self.find_y(&without(free, x))?),
                None => {
                    let y = self.find_y(free)?;
                    pair(self.find_x(&without(free, y), y)?, y)
                }
            },
        }
    }

    /// In `energy, sigma` or `frequency, noise`, what looks like an uncertainty may be y itself.
    fn may_be_x_of_noise(&self, only: usize, options: &Options) -> bool {
        let is_axis = self.leaning(only) < 0 || (self.leaning(only) == 0 && self.table.rows() > 4);
        options.noise == Wanted::Found
            && self.uncertainties.includes(only + 1)
            && !self.uncertainties.is_subject(only)
            && is_axis
            && self.is_sorted(only)
    }

    /// Of two columns x comes first, unless their names and values say otherwise.
    fn is_reversed(&self, first: usize, second: usize) -> Result<bool> {
        let (left, right) = (self.leaning(first), self.leaning(second));
        // In `t, x` the second is a position that depends on the first.
        if left <= right || (left < 0 && right == -EXACT) {
            return Ok(false);
        }
        let both_say_so = left >= LIKELY && right <= -LIKELY;
        let is_trusted = self.table.header_is_certain && !self.is_auxiliary(second);
        let is_borne_out = left - right >= LIKELY && (right == -EXACT || self.is_sorted(second));
        if both_say_so || (is_trusted && is_borne_out) {
            Ok(true)
        } else {
            Err(self.unclear("x and which y", &[first, second]))
        }
    }

    fn by_position(&self, free: &[usize], options: &Options) -> Result<Roles> {
        let has_named_noise =
            (0..self.table.columns()).any(|column| self.uncertainties.includes(column));
        let roles = |x, y, noise| Ok(Roles { x: Some(x), y, noise, noise_is_guessed: true });
        match *free {
            _ if has_named_noise || matches!(options.noise, Wanted::Column(_)) => {
                Err(self.unclear("x and which y", free))
            }
            [x, y, third] if self.is_auxiliary(third) => roles(x, y, None),
            [x, y, noise] if !self.may_be_numbered_pairs(x, y, noise) => roles(x, y, Some(noise)),
            [index, x, y, noise]
                if self.counts_rows(index) && self.is_sorted(x) && !self.is_sorted(y) =>
            {
                roles(x, y, Some(noise))
            }
            _ => Err(self.unclear("x, which y and which the noise", free)),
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

    /// The one column that leans furthest toward x (`side` −1) or y (1). A name that only may mean
    /// that counts when it comes first.
    fn most(&self, free: &[usize], side: Leaning) -> Option<usize> {
        let strength = |column: usize| side * self.leaning(column);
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
        (only(&|_| true).or_else(|| self.most(free, 1)))
            .or_else(|| only(&|column| self.uncertainties.is_subject(column)))
            .or_else(|| {
                only(&|column| !self.is_auxiliary(column) && self.leaning(column) > -LIKELY)
            })
            .ok_or_else(|| self.unclear("y", free))
    }

    pub fn find_x(&self, free: &[usize], y: usize) -> Result<Option<usize>> {
        let possible = || {
            free.iter()
                .copied()
                .filter(|&column| self.leaning(column) <= 0 && !self.is_auxiliary(column))
        };
        if possible().next().is_none() {
            return Ok(None);
        }
        let is_unnamed = |column: &usize| *column < y && self.leaning(*column) == 0;
        let has_named = possible().any(|column| self.leaning(column) < 0);
        (self.most(free, -1))
            .or_else(|| possible().filter(is_unnamed).exactly_one().ok().filter(|_| !has_named))
            .or_else(|| possible().exactly_one().ok().filter(|&column| self.is_sorted(column)))
            .map(Some)
            .ok_or_else(|| self.unclear("x", free))
    }

    /// A role must not fall to another column because its own holds dates, or numbers with units.
    pub fn check_no_text_was_meant(&self, side: Leaning) -> Result<()> {
        for column in (0..self.table.columns()).filter(|&column| self.is_text(column)) {
            let mut cells = self.table.column(column).filter_map(Cell::text).enumerate();
            let Some((row, text)) = cells.find(|(_, text)| !is_missing(text)) else { continue };
            let leaning = side * self.leaning(column);
            if leaning > 0 || (leaning == 0 && resembles_number(text)) {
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
