//! An audit's findings as text and tables.

use std::fmt;

use itertools::Itertools;

use super::Audit;
use crate::samples::with_error;
use crate::search::Findings;
use crate::text::{Align, Report, TextTable, Topic, compact, grouped, percent};

const REGIONS_SHOWN: usize = 5;

impl Audit {
    pub(crate) fn report(&self) -> Report {
        let Findings {
            missed,
            starts,
            peaks,
            unexplained_points,
            shape_discrepancy,
            other_evidence,
            ..
        } = &self.findings;
        let mut report = Report::titled(match missed.len() {
            0 if shape_discrepancy.is_some() => "Audit: the posterior has the wrong shape".into(),
            0 if other_evidence.is_some() => "Audit: the evidence is in doubt".into(),
            0 if *unexplained_points > 0 => "Audit: inconclusive".into(),
            0 => "Audit: no missed region found".into(),
            1 => "Audit: the fit missed a region".into(),
            count => format!("Audit: the fit missed {count} regions"),
        });
        if !missed.is_empty() {
            report.warning(Topic::SeveralModes.warning(format!(
                "The peaks that the fit missed hold {} of the posterior, and the regions round \
                 them may hold far more if they are curved. Fit again with Nautilus or \
                 DynestyStatic and more live points, or narrow the priors to the region that you \
                 believe. If the regions differ only in the order of like components, add an \
                 assertion that orders them.",
                percent(self.findings.missed_share())
            )));
            report.table(self.comparison());
        }
        if let Some(discrepancy) = shape_discrepancy {
            report.warning(Topic::NotConverged.warning(format!(
                "The samples do not follow the posterior: Markov chains that were started from \
                 them {}. Fit again with DynestyStatic, or with more live points if you used it.",
                discrepancy.describe(&self.paths)
            )));
        }
        if let Some((value, error)) = *other_evidence {
            report.warning(Topic::NotConverged.warning(format!(
                "An independent estimate gives ln Z = {}, which the fit's own error \
                 does not allow. Fit again with DynestyStatic and more live points.",
                with_error(value, Some(error))
            )));
        }
        if *unexplained_points > 0 {
            report.warning(Topic::SeveralModes.warning(
                "The audit reached a point better than any of the fit's, and could not weigh the \
                 region round it. Give `audit_with` a larger max_calls, or fit with more live \
                 points.",
            ));
        }
        let mut facts = TextTable::key_value();
        facts.push(["starts".into(), grouped(*starts as u64)]);
        facts.push(["peaks weighed".into(), grouped(*peaks as u64)]);
        facts.push(["likelihood calls".into(), grouped(self.calls)]);
        report.table(facts);
        report
    }

    /// The fit's best point beside the peaks of the heaviest missed regions.
    fn comparison(&self) -> TextTable {
        let missed = &self.findings.missed;
        let fit_share = 1.0 - self.findings.missed_share();
        let mut columns =
            vec![("the fit".to_string(), &self.fit_best.0, self.fit_best.1, fit_share)];
        for (number, region) in (1..).zip(missed.iter().take(REGIONS_SHOWN)) {
            columns.push((
                format!("missed {number}"),
                &region.parameters,
                region.log_likelihood,
                region.share,
            ));
        }
        let headings = columns.iter().map(|column| (column.0.as_str(), Align::Right));
        let mut table = TextTable::new([("", Align::Left)].into_iter().chain(headings));
        let mut row =
            |name: &str, cells: Vec<String>| table.push([name.into()].into_iter().chain(cells));
        row("rough share", columns.iter().map(|column| percent(column.3)).collect());
        row("log likelihood", columns.iter().map(|column| with_error(column.2, None)).collect());
        for (index, path) in self.paths.iter().enumerate() {
            row(
                path,
                with_distinguishing_digits(
                    &columns.iter().map(|column| column.1[index]).collect_vec(),
                ),
            );
        }
        table
    }
}

/// Formats the values with enough digits to tell them apart, such as 2459000.12 and 2459003.47.
fn with_distinguishing_digits(values: &[f64]) -> Vec<String> {
    let spread = values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max);
    let digits = ((values[0].abs() / spread).log10() + 3.0).clamp(4.0, 10.0) as usize;
    values.iter().map(|value| compact(*value, digits)).collect()
}

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
