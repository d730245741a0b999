//! The convergence diagnostics of every quantity, as a table.

use std::fmt;

use itertools::Itertools;

use super::layout::ChainLayout;
use crate::error::{Error, Result};
use crate::model::unknown_path;
use crate::numeric::order::sort_by_number;
use crate::samples::convergence::MIN_DRAWS;
use crate::samples::posterior::Posterior;
use crate::samples::{Convergence, ConvergenceEstimator, History};
use crate::text::{Align, Report, TextTable, compact, grouped};

/// A longer table shows only the rows of highest R-hat, and only this many.
const MAX_ROWS: usize = 100;
const WORST_ROWS: usize = 30;

const ADVICE: &str = "R-hat should be under 1.01, and each effective sample size (ESS) over 400. \
                      The errors are those of Monte Carlo: how far another seed would move the \
                      mean and the standard deviation (sd).";
const WALKERS: &str = "These chains are thinned. If they are the walkers of one ensemble they are \
                       not independent, so their agreement proves less than that of separate runs.";

/// The [`Convergence`] of each quantity. It comes from
/// [`Samples::convergence`](crate::Samples::convergence), which has an example.
///
/// It displays as a table. With over 100 quantities, that shows the 30 of highest R-hat.
#[derive(Clone, Debug)]
pub struct ConvergenceTable {
    rows: Vec<(String, Convergence)>,
    layout: ChainLayout,
    /// How many draws diverged, if the chains are Hamiltonian.
    divergences: Option<usize>,
}

impl ConvergenceTable {
    pub(super) fn new(posterior: &Posterior, slots: &[usize]) -> Result<Self> {
        let layout @ ChainLayout { start, chains, length } = ChainLayout::of(&posterior.draws)?;
        if length < MIN_DRAWS {
            return Err(Error::data(format!(
                "chains of {length} draws are too short to judge, which takes at least \
                 {MIN_DRAWS}: run the search for longer"
            )));
        }
        let estimator = ConvergenceEstimator::new(chains * length, chains);
        let row = |slot: &usize| {
            let column = posterior.column(*slot);
            (column.path.clone(), estimator.of(&column.values[start..]))
        };
        let divergences = match &posterior.draws.history {
            Some(History::Hamiltonian(transitions)) => {
                Some(transitions.statistics.iter().filter(|one| one.is_divergent).count())
            }
            _ => None,
        };
        Ok(Self { rows: slots.iter().map(row).collect(), layout, divergences })
    }

    /// The diagnostics of the quantity at `path`.
    ///
    /// # Errors
    /// If the table has no such row. A tied value has one only if `with_paths` names it.
    pub fn get(&self, path: impl AsRef<str>) -> Result<Convergence> {
        let (path, paths) = (path.as_ref(), self.rows.iter().map(|(known, _)| known.as_str()));
        let found = self.rows.iter().find(|(known, _)| known == path).map(|(_, row)| *row);
        found.ok_or_else(|| unknown_path(path, paths).within("in the table of convergence"))
    }

    /// Every path with its diagnostics, in the order of the samples' own table.
    pub fn rows(&self) -> Vec<(String, Convergence)> {
        self.rows.clone()
    }

    /// Adds the worst of each diagnostic, with its path.
    pub(crate) fn add_to(&self, facts: &mut TextTable) {
        let mut add = |name: &str, badness: fn(&Convergence) -> f64, text: fn(f64) -> String| {
            let known = self.rows.iter().map(|(path, row)| (path, badness(row)));
            let known = known.filter(|(_, badness)| !badness.is_nan());
            if let Some((path, worst)) = known.max_by(|a, b| a.1.total_cmp(&b.1)) {
                facts.push([name.into(), format!("{} ({path})", text(worst.abs()))]);
            }
        };
        add("largest R-hat", Convergence::r_hat, r_hat_text);
        add("least bulk ESS", |row| -row.bulk_ess, size_text);
        add("least tail ESS", |row| -row.tail_ess, size_text);
    }

    pub(crate) fn report(&self) -> Report {
        let ChainLayout { chains, length, .. } = self.layout;
        let mut report = Report::titled(format!(
            "Convergence: {chains} chain{} of {} draws",
            if chains == 1 { "" } else { "s" },
            grouped(length as u64)
        ));
        let mut shown = self.rows.iter().collect_vec();
        if shown.len() > MAX_ROWS {
            sort_by_number(&mut shown, |(_, row)| -row.r_hat.max(0.0));
            shown.truncate(WORST_ROWS);
        }
        let mut table = TextTable::new([("parameter", Align::Left)]);
        let headings = ["R-hat", "bulk ESS", "tail ESS", "sd", "error of mean", "error of sd"];
        table.columns.extend(headings.map(|heading| (heading.into(), Align::Right)));
        shown.iter().for_each(|(path, row)| table.push(cells(path, row)));
        report.table(table);
        if shown.len() < self.rows.len() {
            report.paragraph(format!(
                "These are the {WORST_ROWS} of highest R-hat, out of {}. Choose others with \
                 `with_paths`.",
                grouped(self.rows.len() as u64)
            ));
        }
        let mut facts = TextTable::key_value();
        self.add_to(&mut facts);
        if let Some(count) = self.divergences {
            facts.push(["divergent draws".into(), grouped(count as u64)]);
        }
        report.table(facts);
        report.paragraph(ADVICE);
        if self.divergences.is_none() {
            report.paragraph(WALKERS);
        }
        report
    }
}

fn cells(path: &str, row: &Convergence) -> [String; 7] {
    let mut cells = [path, "", "", "", "", "", ""].map(String::from);
    if row.r_hat.is_nan() {
        cells[1] = if row.sd == 0.0 { "constant" } else { "undefined" }.into();
        return cells;
    }
    cells[1..].clone_from_slice(&[
        r_hat_text(row.r_hat),
        size_text(row.bulk_ess),
        size_text(row.tail_ess),
        compact(row.sd, 3),
        compact(row.mean_error, 2),
        compact(row.sd_error, 2),
    ]);
    cells
}

fn r_hat_text(r_hat: f64) -> String {
    if r_hat < 10.0 { format!("{r_hat:.3}") } else { compact(r_hat, 3) }
}

fn size_text(size: f64) -> String {
    grouped(size.round() as u64)
}

impl fmt::Display for ConvergenceTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
