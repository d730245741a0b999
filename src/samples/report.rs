//! Samples and summaries as tables.

use std::fmt;

use super::estimate::evidence_text;
use super::posterior::{Posterior, Role};
use super::selection::PathSelection;
use super::summary::table_row;
use super::{Samples, SamplesSummary, marginal, modes};
use crate::model::Plan;
use crate::text::{Align, Report, TextTable, grouped};

/// The most rows that a person is shown.
const MAX_ROWS: usize = 100;
/// How many of those rows come from the end, where the shared, parent and latent quantities are.
const LAST_ROWS: usize = 20;

const LAPLACE: &str = "The errors are Laplace errors: they come from a Gaussian approximation at \
                       the best fit, not from sampling the posterior.";

impl<T> Samples<T> {
    /// The table of estimates, with no heading.
    pub(crate) fn report(&self) -> Report {
        let slots = match self.selection {
            PathSelection::All => listed(self.plan(), self.posterior.latent_slots().end),
            _ => self.shown_slots(),
        };
        posterior_report(&self.posterior, &slots)
    }

    /// The table under a heading, for samples shown without their fit.
    pub(crate) fn full_report(&self) -> Report {
        let mut report = heading(self.len(), self.effective_sample_size());
        add_share(&mut report, self.share());
        add_evidence(&mut report, self.log_evidence(), self.log_evidence_error());
        report.append(self.report());
        self.diagnose_without_fit().iter().for_each(|warning| report.warning(warning.text()));
        report
    }
}

impl<T> SamplesSummary<T> {
    pub(crate) fn report(&self) -> Report {
        let numbers = self.numbers();
        let mut report = heading(numbers.total_samples, numbers.effective_sample_size);
        add_evidence(&mut report, numbers.log_evidence, numbers.log_evidence_error);
        let spreads: Vec<_> = self.spreads().collect();
        let row = |slot: usize| {
            let (path, spread) = spreads[slot];
            table_row(path, Role::of(&self.plan, slot), spread, numbers.effective_sample_size)
        };
        report.append(estimates(&listed(&self.plan, spreads.len()), &row, numbers.is_laplace));
        report
    }
}

/// The slots of a whole table, in which a shared parameter appears once.
fn listed(plan: &Plan, count: usize) -> Vec<usize> {
    (0..count).filter(|slot| !plan.is_shared_copy(*slot)).collect()
}

fn posterior_report(posterior: &Posterior, slots: &[usize]) -> Report {
    let ess = posterior.effective_sample_size();
    let row =
        |slot| table_row(posterior.path(slot), posterior.role(slot), &posterior.spread(slot), ess);
    let mut report = estimates(slots, &row, posterior.draws.is_laplace);
    if !marginal::resolves_tail(&posterior.weights, 3.0) {
        report
            .paragraph("So few samples fall short of 3σ: those limits are the outermost samples.");
    }
    report.append(modes::report(posterior, slots));
    report
}

fn heading(count: usize, ess: f64) -> Report {
    // PyAutoFit's summaries have no effective sample size.
    if ess.is_nan() {
        return Report::titled(format!("Samples: {}", grouped(count as u64)));
    }
    let (count, ess) = (grouped(count as u64), grouped(ess.round() as u64));
    Report::titled(format!("Samples: {count} ({ess} effective)"))
}

fn add_share(report: &mut Report, share: f64) {
    if share < 1.0 {
        report.paragraph(format!("One mode, with {} of the posterior.", modes::percent(share)));
    }
}

fn add_evidence(report: &mut Report, log_evidence: Option<f64>, error: Option<f64>) {
    if let Some(log_evidence) = log_evidence {
        report.paragraph(format!("Log evidence: {}", evidence_text(log_evidence, error)));
    }
}

fn estimates(slots: &[usize], row: &dyn Fn(usize) -> [String; 4], is_laplace: bool) -> Report {
    let median = if is_laplace { "median ± 1σ (Laplace)" } else { "median ± 1σ" };
    let mut table = TextTable::new([
        ("parameter", Align::Left),
        (median, Align::Right),
        ("3σ interval", Align::Right),
        ("best fit", Align::Right),
    ]);
    let left_out = MAX_ROWS - LAST_ROWS..slots.len().saturating_sub(LAST_ROWS);
    for (position, slot) in slots.iter().enumerate() {
        if !left_out.contains(&position) {
            table.push(row(*slot));
        } else if position == left_out.start {
            table.push(["…", "", "", ""]);
        }
    }
    let mut report = Report::default();
    report.table(table);
    if !left_out.is_empty() {
        let more = grouped(left_out.len() as u64);
        report.paragraph(format!("{more} rows are left out. Choose others with `with_paths`."));
    }
    if is_laplace {
        report.paragraph(LAPLACE);
    }
    report
}

impl<T> fmt::Display for Samples<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.full_report().fmt(f)
    }
}

impl<T> fmt::Debug for Samples<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Samples");
        fields.field("len", &self.len()).field("paths", &self.paths()).finish_non_exhaustive()
    }
}

impl<T> fmt::Display for SamplesSummary<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl<T> fmt::Debug for SamplesSummary<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.spreads()).finish()
    }
}
