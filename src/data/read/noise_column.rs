//! Which columns are uncertainties, and which of them is that of y.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::heading::ColumnHeading;
use super::table::RawTable;
use crate::error::Result;

const REMEDY: &str = "choose with DataFile's `noise(..)`, or take none with `no_noise()`";

/// What a column is the uncertainty of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum NoiseTarget {
    Column(usize),
    /// Plain `sigma`, or `yerr` where no column is called y.
    Measurement,
    /// `xerr` where no column is called x.
    Position,
    /// `rel_err`, `err_high`: a word for noise, with a qualifier that may change its meaning.
    Unclear,
}

pub(super) struct NoiseColumns {
    /// For each column, what it is the uncertainty of, if it is one.
    targets: Vec<Option<NoiseTarget>>,
    distinct: HashSet<NoiseTarget>,
}

impl NoiseColumns {
    pub fn of(table: &RawTable) -> Self {
        let plain =
            || table.headings.iter().enumerate().rev().filter(|(_, name)| !name.has_noise_word());
        let mut by_word = HashMap::new();
        for (column, heading) in plain() {
            by_word.extend(heading.words().iter().map(|word| (word.clone(), column)));
        }
        let by_name: HashMap<_, _> =
            plain().map(|(column, heading)| (heading.words().concat(), column)).collect();
        let resolve =
            |heading: &ColumnHeading, target: &str| {
                let in_part = || by_word.get(target).filter(|_| heading.has_noise_word());
                match (by_name.get(target).or_else(in_part), target) {
                    (_, "") => {
                        // The brackets in `sigma(x)` hold no unit.
                        let bracketed =
                            heading.unit().and_then(|unit| by_name.get(&unit.to_lowercase()));
                        Some(bracketed.map_or(NoiseTarget::Measurement, |&column| {
                            NoiseTarget::Column(column)
                        }))
                    }
                    (Some(&column), _) => Some(NoiseTarget::Column(column)),
                    (None, "y" | "data") => Some(NoiseTarget::Measurement),
                    (None, "x") => Some(NoiseTarget::Position),
                    (None, _) => heading.has_noise_word().then_some(NoiseTarget::Unclear),
                }
            };
        let target = |heading: &ColumnHeading| {
            let targets = heading.noise_targets();
            targets.iter().find_map(|target| resolve(heading, target))
        };
        let targets = table.headings.iter().map(target).collect_vec();
        Self { distinct: targets.iter().flatten().copied().collect(), targets }
    }

    pub fn includes(&self, column: usize) -> bool {
        self.targets.get(column).is_some_and(Option::is_some)
    }

    pub fn is_target(&self, column: usize) -> bool {
        self.distinct.contains(&NoiseTarget::Column(column))
    }

    /// The noise column of `y`. If `has_other_y`, a plain `sigma` may belong to another column.
    pub fn of_y(
        &self,
        table: &RawTable,
        x: Option<usize>,
        y: usize,
        has_other_y: bool,
    ) -> Result<Option<usize>> {
        let with = |wanted: NoiseTarget| {
            let columns = self.targets.iter().positions(|target| *target == Some(wanted));
            columns.filter(|&column| column != y && Some(column) != x).collect_vec()
        };
        let (own, plain, unclear) = (
            with(NoiseTarget::Column(y)),
            with(NoiseTarget::Measurement),
            with(NoiseTarget::Unclear),
        );
        let noise = match (&own[..], &plain[..]) {
            ([], []) if unclear.is_empty() => return Ok(None),
            (&[own], _) => own,
            ([], &[plain]) if !has_other_y => plain,
            // In `a, err, b, err` each `err` belongs to the column before it.
            ([], _) if plain.contains(&(y + 1)) && !plain.contains(&(y + 2)) => y + 1,
            _ => {
                let (y, possible) = (
                    table.column_location(y),
                    table.column_locations(&[own, plain, unclear].concat()),
                );
                return Err(table.error(format!(
                    "it is not clear which, if any, is the standard deviation of {y}: {possible}; {REMEDY}"
                )));
            }
        };
        check_units(table, y, noise)?;
        Ok(Some(noise))
    }
}

fn check_units(table: &RawTable, y: usize, noise: usize) -> Result<()> {
    let (measured, uncertain) = (&table.headings[y], &table.headings[noise]);
    let differ = match (measured.unit(), uncertain.unit()) {
        (Some(one), Some(other)) => one != other && !measured.is_called(other),
        _ => uncertain.label().contains('%') && !measured.label().contains('%'),
    };
    if differ {
        let (y, noise) = (table.column_location(y), table.column_location(noise));
        return Err(table.error(format!(
            "{noise} is not in the unit of {y}; {REMEDY}, and rescale it after loading"
        )));
    }
    Ok(())
}
