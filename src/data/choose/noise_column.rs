//! Which columns are uncertainties, and which of them are those of x and y.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use crate::data::table::{ColumnHeading, DataTable, Intent, Side};
use crate::error::Result;

pub(super) const REMEDY: &str = "choose with `noise(..)`, or take none with `no_noise()`";

/// The columns of the error of y.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Noise {
    Equal(usize),
    Unequal { lower: usize, upper: usize },
}

impl Noise {
    pub fn columns(self) -> Vec<usize> {
        match self {
            Self::Equal(column) => vec![column],
            Self::Unequal { lower, upper } => vec![lower, upper],
        }
    }
}

/// What a column is the uncertainty of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum NoiseTarget {
    Column(usize),
    /// Plain `sigma`, or `yerr` where no column is called y.
    Measurement,
    /// `xerr` where no column is called x.
    Position,
    /// `rel_err`, or `err_high` alone: a word for noise, with a qualifier that may change its meaning.
    Unclear,
}

pub(super) struct NoiseColumns {
    /// For each column, what it is the uncertainty of, if it is one.
    targets: Vec<Option<NoiseTarget>>,
    /// For the lower column of each pair, the upper one.
    pairs: HashMap<usize, usize>,
    uppers: HashSet<usize>,
    distinct: HashSet<NoiseTarget>,
}

impl NoiseColumns {
    pub fn of(table: &DataTable) -> Self {
        let headings = table.columns.iter().map(|column| &column.heading).collect_vec();
        let plain = || headings.iter().enumerate().rev().filter(|(_, name)| !name.has_noise_word());
        let mut by_word = HashMap::new();
        for (column, heading) in plain() {
            by_word.extend(heading.words().iter().map(|word| (word.clone(), column)));
        }
        let by_name: HashMap<_, _> =
            plain().map(|(column, heading)| (heading.words().concat(), column)).collect();
        let resolve = |column: usize, heading: &ColumnHeading, target: &str| {
            let in_part = || by_word.get(target).filter(|_| heading.has_noise_word()).copied();
            // As in `mnvel, errvel`.
            let before = || {
                let is_error = heading.words().concat().contains("err") && target.len() > 2;
                column
                    .checked_sub(1)
                    .filter(|&at| is_error && headings[at].words().concat().ends_with(target))
            };
            match (by_name.get(target).copied().or_else(in_part).or_else(before), target) {
                (_, "") => {
                    // The brackets in `sigma(x)` hold no unit.
                    let bracketed =
                        heading.unit().and_then(|unit| by_name.get(&unit.to_lowercase()));
                    Some(bracketed.map_or(NoiseTarget::Measurement, |&at| NoiseTarget::Column(at)))
                }
                (Some(column), _) => Some(NoiseTarget::Column(column)),
                (None, "y" | "data") => Some(NoiseTarget::Measurement),
                (None, "x") => Some(NoiseTarget::Position),
                (None, _) => heading.has_noise_word().then_some(NoiseTarget::Unclear),
            }
        };
        let target = |column: usize, heading: &ColumnHeading| {
            // `error` may also be a column of messages, and `sdate` one of dates.
            let is_numeric = table.columns[column].intent() == Intent::Numbers;
            let targets = heading.noise_targets();
            let found = targets.iter().find_map(|target| resolve(column, heading, target));
            found.filter(|_| is_numeric || heading.has_noise_word())
        };
        let mut targets =
            headings.iter().enumerate().map(|(at, name)| target(at, name)).collect_vec();

        let mut halves = HashMap::new();
        let mut pairs = HashMap::new();
        for (column, heading) in headings.iter().enumerate() {
            let Some((side, rest)) = heading.without_side() else { continue };
            let Some(target) = target(column, &rest) else { continue };
            let name = rest.words().concat();
            halves.insert((name.clone(), side), column);
            let [lower, upper] =
                [Side::Lower, Side::Upper].map(|side| halves.get(&(name.clone(), side)));
            if let (Some(&lower), Some(&upper)) = (lower, upper) {
                (targets[lower], targets[upper]) = (Some(target), Some(target));
                pairs.insert(lower, upper);
            }
        }
        let (uppers, distinct) =
            (pairs.values().copied().collect(), targets.iter().flatten().copied().collect());
        Self { targets, pairs, uppers, distinct }
    }

    pub fn includes(&self, column: usize) -> bool {
        self.targets.get(column).is_some_and(Option::is_some)
    }

    /// Whether another column is named as its uncertainty.
    pub fn is_target(&self, column: usize) -> bool {
        self.distinct.contains(&NoiseTarget::Column(column))
    }

    /// Whether it is an uncertainty whose name does not say of what.
    pub fn is_plain(&self, column: usize) -> bool {
        self.targets.get(column) == Some(&Some(NoiseTarget::Measurement))
    }

    pub fn has_noise(&self, column: usize) -> bool {
        self.is_target(column) || self.is_plain(column + 1)
    }

    /// The columns with a word for noise that belong to no column that can be told.
    pub fn unclear(&self) -> Vec<usize> {
        self.targets.iter().positions(|target| *target == Some(NoiseTarget::Unclear)).collect()
    }

    /// The uncertainties of a target, without those in `taken`.
    fn with(&self, wanted: NoiseTarget, taken: &[usize]) -> Vec<Noise> {
        let columns = self.targets.iter().positions(|target| *target == Some(wanted));
        let columns =
            columns.filter(|column| !taken.contains(column) && !self.uppers.contains(column));
        let noise = |lower: usize| {
            self.pairs
                .get(&lower)
                .map_or(Noise::Equal(lower), |&upper| Noise::Unequal { lower, upper })
        };
        columns.map(noise).collect()
    }

    pub fn of_x(&self, x: usize, taken: &[usize]) -> Vec<Noise> {
        [self.with(NoiseTarget::Column(x), taken), self.with(NoiseTarget::Position, taken)].concat()
    }

    /// The noise of `y`. If `has_other_y`, a plain `sigma` may belong to another column.
    pub fn of_y(
        &self,
        table: &DataTable,
        y: usize,
        taken: &[usize],
        has_other_y: bool,
    ) -> Result<Option<Noise>> {
        // Where there is a standard deviation as well as a pair, it is the one to fit with.
        let [own, plain, unclear] =
            [NoiseTarget::Column(y), NoiseTarget::Measurement, NoiseTarget::Unclear].map(
                |target| {
                    self.with(target, taken)
                        .into_iter()
                        .min_set_by_key(|noise| noise.columns().len())
                },
            );
        let follows = |at: usize| plain.iter().find(|noise| noise.columns().contains(&at));
        let noise = match (&own[..], &plain[..], follows(y + 1)) {
            ([], [], _) if unclear.is_empty() => return Ok(None),
            (&[own], ..) => own,
            ([], &[plain], _) if !has_other_y => plain,
            // In `a, err, b, err` each `err` belongs to the column before it.
            ([], _, Some(&next)) if follows(y + 1 + next.columns().len()).is_none() => next,
            _ => {
                let possible = [own, plain, unclear].concat().into_iter().flat_map(Noise::columns);
                let (y, possible) =
                    (table.column_location(y), table.column_locations(&possible.collect_vec()));
                return Err(table.error(format!(
                    "it is not clear which, if any, is the standard deviation of {y}: {possible}; {REMEDY}"
                )));
            }
        };
        if let Some(mismatch) =
            noise.columns().into_iter().find_map(|at| unit_mismatch(table, y, at))
        {
            return Err(table.error(format!(
                "{mismatch}; rescale it with DataTable's `with_column`, or {REMEDY}"
            )));
        }
        if let Noise::Unequal { lower, upper } = noise
            && !table.columns[upper].heading.has_word("plus")
        {
            let [low, middle, high] = [lower, y, upper].map(|at| table.columns[at].numbers());
            let mut rows = itertools::izip!(low, middle, high)
                .filter(|(a, b, c)| (*a + *b + *c).is_finite())
                .peekable();
            if rows.peek().is_some() && rows.all(|(low, y, high)| low <= y && y <= high) {
                return Err(table.error(format!(
                    "{} may be the ends of the error bars and not their lengths, since y always lies \
                     between them; if they are lengths, say so with `unequal_noise(..)`, or {REMEDY}",
                    table.column_locations(&[lower, upper])
                )));
            }
        }
        Ok(Some(noise))
    }
}

/// A sentence without its stop, if an uncertainty is in another unit than what it belongs to.
pub(super) fn unit_mismatch(table: &DataTable, measured: usize, noise: usize) -> Option<String> {
    let (own, uncertain) = (&table.columns[measured].heading, &table.columns[noise].heading);
    let differ = match (own.unit(), uncertain.unit()) {
        (Some(one), Some(other)) => {
            // The error of a date is in `days`, not in days since some date.
            one.split(" since ").next() != Some(other) && one != other && !own.is_called(other)
        }
        _ => uncertain.label().contains('%') && !own.label().contains('%'),
    };
    let (measured, noise) = (table.column_location(measured), table.column_location(noise));
    differ.then(|| format!("{noise} is not in the unit of {measured}"))
}
