//! Which columns are uncertainties, and which of them is that of y.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;

use super::heading::Heading;
use super::table::Table;
use crate::error::Result;

const REMEDY: &str = "choose with DataFile's `noise(..)`, or take none with `no_noise()`";

/// What a column is the uncertainty of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Column(usize),
    /// Plain `sigma`, or `yerr` where no column is called y.
    Measurement,
    /// `xerr` where no column is called x.
    Position,
    /// `rel_err`, `err_high`: a word for noise, and one that may change its meaning.
    Unclear,
}

pub(super) struct NoiseColumns {
    /// For each column, its subject if it is an uncertainty.
    subjects: Vec<Option<Subject>>,
    distinct: HashSet<Subject>,
}

impl NoiseColumns {
    pub fn of(table: &Table) -> Self {
        let plain =
            || table.headings.iter().enumerate().rev().filter(|(_, name)| !name.has_noise_word());
        let mut by_word = HashMap::new();
        for (column, heading) in plain() {
            by_word.extend(heading.words().iter().map(|word| (word.clone(), column)));
        }
        let by_name: HashMap<_, _> =
            plain().map(|(column, heading)| (heading.words().concat(), column)).collect();
        let resolve = |heading: &Heading, subject: &str| {
            let in_part = || by_word.get(subject).filter(|_| heading.has_noise_word());
            match (by_name.get(subject).or_else(in_part), subject) {
                (_, "") => {
                    // The brackets in `sigma(x)` hold no unit.
                    let bracketed =
                        heading.unit().and_then(|unit| by_name.get(&unit.to_lowercase()));
                    Some(bracketed.map_or(Subject::Measurement, |&column| Subject::Column(column)))
                }
                (Some(&column), _) => Some(Subject::Column(column)),
                (None, "y" | "data") => Some(Subject::Measurement),
                (None, "x") => Some(Subject::Position),
                (None, _) => heading.has_noise_word().then_some(Subject::Unclear),
            }
        };
        let subject = |heading: &Heading| {
            let subjects = heading.noise_subjects();
            subjects.iter().find_map(|subject| resolve(heading, subject))
        };
        let subjects = table.headings.iter().map(subject).collect_vec();
        Self { distinct: subjects.iter().flatten().copied().collect(), subjects }
    }

    pub fn includes(&self, column: usize) -> bool {
        self.subjects.get(column).is_some_and(Option::is_some)
    }

    pub fn is_subject(&self, column: usize) -> bool {
        self.distinct.contains(&Subject::Column(column))
    }

    /// The noise of column `y`. If `has_rivals`, a plain `sigma` may belong to another column.
    pub fn of_y(
        &self,
        table: &Table,
        x: Option<usize>,
        y: usize,
        has_rivals: bool,
    ) -> Result<Option<usize>> {
        let with = |wanted: Subject| {
            let columns = self.subjects.iter().positions(|subject| *subject == Some(wanted));
            columns.filter(|&column| column != y && Some(column) != x).collect_vec()
        };
        let (own, plain, unclear) =
            (with(Subject::Column(y)), with(Subject::Measurement), with(Subject::Unclear));
        let noise = match (&own[..], &plain[..]) {
            ([], []) if unclear.is_empty() => return Ok(None),
            (&[own], _) => own,
            ([], &[plain]) if !has_rivals => plain,
            // In `a, err, b, err` each follows its own.
            ([], _) if plain.contains(&(y + 1)) && !plain.contains(&(y + 2)) => y + 1,
            _ => {
                let (y, possible) =
                    (table.column_place(y), table.column_places(&[own, plain, unclear].concat()));
                return Err(table.error(format!(
                    "it is not clear which, if any, is the standard deviation of {y}: {possible}; {REMEDY}"
                )));
            }
        };
        check_units(table, y, noise)?;
        Ok(Some(noise))
    }
}

fn check_units(table: &Table, y: usize, noise: usize) -> Result<()> {
    let (measured, uncertain) = (&table.headings[y], &table.headings[noise]);
    let differ = match (measured.unit(), uncertain.unit()) {
        (Some(one), Some(other)) => one != other && !measured.is_called(other),
        _ => uncertain.label().contains('%') && !measured.label().contains('%'),
    };
    if differ {
        let (y, noise) = (table.column_place(y), table.column_place(noise));
        return Err(table.error(format!(
            "{noise} is not in the unit of {y}; {REMEDY}, and rescale it after loading"
        )));
    }
    Ok(())
}
