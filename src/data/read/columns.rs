//! Giving columns their roles: by the user's choice, else by name, else by position.

use itertools::Itertools;

use super::heading::{EXACT, Heading, LIKELY, Leaning};
use super::noise_column::NoiseColumns;
use super::number::{is_missing, resembles_number};
use super::options::{ColumnChoice, Options, Wanted};
use super::table::{Cell, Table, excerpt};
use crate::error::{Error, Result};

pub(super) struct Roles {
    pub x: Option<usize>,
    pub y: usize,
    pub noise: Option<usize>,
    /// Whether only its position speaks for the noise column.
    pub noise_is_guessed: bool,
}

impl Roles {
    fn pair(x: Option<usize>, y: usize) -> Self {
        Self { x, y, noise: None, noise_is_guessed: false }
    }
}

/// Turns a table whose few long rows are the variables, as `numpy.array([x, y])` gives.
pub(super) fn orient(table: &mut Table, options: &Options) {
    let (rows, columns) = (table.rows(), table.columns());
    if !table.headings.is_empty() || rows > 4 {
        return;
    }
    let names = table.column(0).filter(|cell| cell.rough().is_none()).filter_map(Cell::text);
    let names = names.filter(|name| !is_missing(name)).map(Heading::new).collect_vec();
    let named = names.len() == rows && columns > 1;
    if (named && Heading::count_roles(&names) > 1)
        || (rows < 4 && columns > (rows + 2).min(4) && !options.has_positions())
    {
        table.turn(named);
    }
}

pub(super) fn roles(table: &Table, options: &Options) -> Result<Roles> {
    let [x, y, noise] = [&options.x, &options.y, &options.noise].map(|wanted| match wanted {
        Wanted::Column(choice) => locate(table, choice).map(Some),
        _ => Ok(None),
    });
    let chosen = [x?, y?, noise?];
    if let Some(&twice) = chosen.iter().flatten().duplicates().next() {
        return Err(table.error(format!("{} is chosen twice", table.column_place(twice))));
    }
    let [x, y, noise] = chosen;
    let finder = Finder { table, uncertainties: NoiseColumns::of(table) };
    let mut free = finder.quantities(&chosen);
    let finds_x = options.x == Wanted::Found;
    finder.drop_row_labels(&mut free, usize::from(finds_x) + usize::from(y.is_none()));

    let mut roles = match y {
        None if finds_x => finder.find_both(&free, options)?,
        None => Roles::pair(x, finder.find_y(&free)?),
        Some(y) if finds_x => Roles::pair(finder.find_x(&free, y)?, y),
        Some(y) => Roles::pair(x, y),
    };
    if finds_x && roles.x.is_none_or(|x| finder.leaning(x) >= 0) {
        finder.check_no_text_was_meant(-1)?;
    }
    if y.is_none() && finder.leaning(roles.y) <= 0 {
        finder.check_no_text_was_meant(1)?;
    }
    if options.noise != Wanted::Found {
        roles.noise = noise;
    } else if roles.noise.is_none() {
        let is_rival = |&column: &usize| Some(column) != roles.x && finder.leaning(column) >= 0;
        let has_rivals = y.is_some() && free.iter().any(is_rival);
        roles.noise = finder.uncertainties.of_y(table, roles.x, roles.y, has_rivals)?;
    }
    Ok(roles)
}

fn locate(table: &Table, choice: &ColumnChoice) -> Result<usize> {
    let all = || table.column_places(&(0..table.columns()).collect_vec());
    match choice {
        ColumnChoice::Position(position) if (1..=table.columns()).contains(position) => {
            Ok(position - 1)
        }
        ColumnChoice::Position(position) => Err(table.error(format!(
            "there is no column {position}; they count from 1, and are: {}",
            all()
        ))),
        ColumnChoice::Name(name) => {
            let exact = table.headings.iter().positions(|heading| heading.label() == name);
            let loose = table.headings.iter().positions(|heading| heading.is_called(name));
            match (exact.exactly_one(), &loose.collect_vec()[..]) {
                (Ok(column), _) | (_, &[column]) => Ok(column),
                (_, []) => {
                    Err(table.error(format!("no column is called {name:?}; they are: {}", all())))
                }
                (_, several) => Err(table.error(format!(
                    "several columns are called {name:?}: {}; choose by position",
                    table.column_places(several)
                ))),
            }
        }
    }
}

struct Finder<'a> {
    table: &'a Table,
    uncertainties: NoiseColumns,
}

impl Finder<'_> {
    fn leaning(&self, column: usize) -> Leaning {
        self.table.headings.get(column).map_or(0, Heading::leaning)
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
    fn quantities(&self, chosen: &[Option<usize>]) -> Vec<usize> {
        let last_filled = (0..self.table.columns()).rfind(|&column| !is_blank(self.table, column));
        let holds_place = |column: usize| {
            self.leaning(column) != 0
                || (self.table.label(column).is_some() && Some(column) < last_filled)
        };
        (0..self.table.columns())
            .filter(|&column| {
                !chosen.contains(&Some(column)) && !self.uncertainties.includes(column)
            })
            .filter(|&column| !self.is_text(column))
            .filter(|&column| !is_blank(self.table, column) || holds_place(column))
            .collect()
    }

    /// Row numbers serve as x only when nothing else is left for it.
    fn drop_row_labels(&self, free: &mut Vec<usize>, needed: usize) {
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

    fn find_both(&self, free: &[usize], options: &Options) -> Result<Roles> {
        let pair = |x, y| Ok(Roles::pair(x, y));
        match *free {
            [y] if self.leaning(y) > -LIKELY => pair(None, y),
            [] | [_] => Err(self.unclear("y", &[])),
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
        let (lowest, highest) = self.values(third).minmax().into_option().unwrap_or_default();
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

    fn find_y(&self, free: &[usize]) -> Result<usize> {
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

    fn find_x(&self, free: &[usize], y: usize) -> Result<Option<usize>> {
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
    fn check_no_text_was_meant(&self, side: Leaning) -> Result<()> {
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

pub(super) fn is_blank(table: &Table, column: usize) -> bool {
    table.column(column).all(|cell| cell.text() == Some(""))
}

fn without(columns: &[usize], taken: usize) -> Vec<usize> {
    columns.iter().copied().filter(|&column| column != taken).collect()
}
