//! The modes as tables.

use itertools::Itertools;

use super::moments::ModeMoments;
use super::warning::{differing, percent};
use crate::samples::estimate::evidence_text;
use crate::samples::posterior::{Posterior, Role};
use crate::samples::summary::table_row;
use crate::text::{Align, Report, TextTable};

/// The most modes that are listed, and the most whose estimates fit side by side.
const MAX_LISTED: usize = 10;
const MAX_COLUMNS: usize = 4;
const MAX_ROWS: usize = 20;

/// Empty for a single mode.
pub(in crate::samples) fn report(posterior: &Posterior, slots: &[usize]) -> Report {
    let (count, mut report) = (posterior.modes().len(), Report::default());
    if count == 1 {
        return report;
    }
    report.paragraph(format!("That table blends {count} separate modes:"));
    report.table(shares(posterior));
    let varying = slots.iter().copied().filter(|slot| posterior.role(*slot) != Role::Fixed);
    let mut slots = varying.collect_vec();
    let is_cut = count > MAX_COLUMNS || slots.len() > MAX_ROWS;
    if slots.len() > MAX_ROWS {
        slots = differing_first(posterior, &slots);
        slots.truncate(MAX_ROWS);
    }
    report.table(estimates(posterior, &slots));
    if is_cut {
        report.paragraph("Some modes or rows are left out. `samples.modes()` has them all.");
    }
    report
}

fn shares(posterior: &Posterior) -> TextTable {
    let evidence = posterior.draws.log_evidence.map(|_| "log evidence");
    let headings = ["mode", "share", "best log likelihood"].into_iter().chain(evidence);
    let mut table = TextTable::new(headings.map(|heading| (heading, Align::Right)));
    for (index, mode) in posterior.modes().iter().enumerate().take(MAX_LISTED) {
        let values = mode.members.iter().map(|index| posterior.draws.log_likelihoods[*index]);
        let best = values.fold(f64::NEG_INFINITY, f64::max);
        let mut cells = vec![index.to_string(), percent(mode.share), format!("{best:.2}")];
        let (log_evidence, error) = posterior.evidence_of(mode);
        cells.extend(log_evidence.map(|value| evidence_text(value, error)));
        table.push(cells);
    }
    table
}

fn estimates(posterior: &Posterior, slots: &[usize]) -> TextTable {
    let modes = posterior.modes().iter().take(MAX_COLUMNS);
    let modes = modes.map(|mode| posterior.restricted_to(mode)).collect_vec();
    let mut table = TextTable::new([("parameter", Align::Left)]);
    table.columns.extend((0..modes.len()).map(|index| (format!("mode {index}"), Align::Right)));
    for &slot in slots {
        let mut cells = Vec::new();
        for mode in &modes {
            let ess = mode.effective_sample_size();
            let [name, estimate, ..] =
                table_row(mode.path(slot), mode.role(slot), &mode.spread(slot), ess);
            cells.extend(cells.is_empty().then_some(name));
            cells.push(estimate);
        }
        table.push(cells);
    }
    table
}

fn differing_first(posterior: &Posterior, slots: &[usize]) -> Vec<usize> {
    let moments =
        posterior.modes().iter().map(|mode| ModeMoments::new(posterior, mode)).collect_vec();
    let first = differing(&moments).into_iter().map(|index| posterior.plan.free_slots()[index]);
    first.filter(|slot| slots.contains(slot)).chain(slots.iter().copied()).unique().collect()
}
