//! An aggregator as a table of its first fits.

use std::fmt;

use itertools::Itertools;

use super::Aggregator;
use crate::error::Result;
use crate::samples::evidence_text;
use crate::store::{Catalog, StoredFit};
use crate::text::{Align, Report, TextTable, Topic, grouped};

pub(super) const SHOWN_FITS: usize = 20;
const SHOWN_PARAMETERS: usize = 4;

impl Aggregator {
    pub(crate) fn report(&self) -> Report {
        self.overview().unwrap_or_else(|error| {
            let mut report = Report::default();
            report.warning(Topic::SkippedFits.warning(error));
            report
        })
    }

    fn overview(&self) -> Result<Report> {
        let count = self.len()?;
        let mut report = Report::titled(fit_count(count, &self.catalog));
        let (fits, errors): (Vec<_>, Vec<_>) = self.slice(..SHOWN_FITS).fits().partition_result();
        errors.iter().for_each(|error| report.warning(Topic::SkippedFits.warning(error)));
        if let Some(reason) = self.catalog.why_empty() {
            report.warning(Topic::SkippedFits.warning(reason));
        }
        if !fits.is_empty() {
            report.table(overview_table(&fits));
        }
        if count > SHOWN_FITS {
            report.paragraph(format!("These are the first {SHOWN_FITS}."));
        }
        Ok(report)
    }
}

/// Such as `3 fits in survey.sqlite`.
pub(super) fn fit_count(count: usize, catalog: &Catalog) -> String {
    let (path, plural) = (catalog.path(), if count == 1 { "" } else { "s" });
    let store = path.file_name().unwrap_or(path.as_os_str());
    format!("{} fit{plural} in {}", grouped(count as u64), store.display())
}

pub(super) fn overview_table(fits: &[StoredFit]) -> TextTable {
    let mut columns: Vec<(String, Align, Vec<String>)> = Vec::new();
    let mut add = |heading: &str, align, cell: &dyn Fn(&StoredFit) -> Option<String>| {
        let cells: Vec<_> = fits.iter().map(|fit| cell(fit).unwrap_or_default()).collect();
        if cells.iter().any(|cell| !cell.is_empty()) {
            columns.push((heading.into(), align, cells));
        }
    };
    add("path prefix", Align::Left, &|fit| Some(fit.path_prefix()));
    add("unique tag", Align::Left, &|fit| Some(fit.unique_tag()));
    add("name", Align::Left, &|fit| Some(fit.name()));
    add("search", Align::Left, &|fit| Some(fit.search().search_type()));
    add("status", Align::Left, &|fit| Some(fit.status().into()));
    add("log evidence", Align::Right, &|fit| {
        let summary = fit.record.summary.as_ref()?;
        Some(evidence_text(summary.log_evidence()?, summary.log_evidence_error()))
    });
    for path in fits.iter().flat_map(|fit| fit.model().paths()).unique().take(SHOWN_PARAMETERS) {
        add(&path, Align::Right, &|fit| {
            Some(fit.record.summary.as_ref()?.estimate(&path, 1.0).ok()?.rounded().to_string())
        });
    }
    let mut table =
        TextTable::new(columns.iter().map(|(heading, align, _)| (heading.clone(), *align)));
    (0..fits.len())
        .for_each(|row| table.push(columns.iter().map(|(.., cells)| cells[row].clone())));
    table
}

impl fmt::Display for Aggregator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Aggregator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Aggregator({})", self.catalog.path().display())
    }
}
