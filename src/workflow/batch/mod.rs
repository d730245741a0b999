//! One model fitted to each of many datasets.

#[cfg(feature = "mpi")]
mod ranks;
mod retained;

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value;

use self::retained::RetainedFit;
use super::queue::FitQueue;
use super::warnings::summarise_warnings;
use crate::data::GoodnessOfFit;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::{DynAnalysis, FitResult, SearchConfig};
use crate::model::{Component, Instance, Model};
use crate::samples::{SamplesSummary, Warning};
use crate::text::{Align, Report, TextTable, Topic, WarningText, grouped};

/// The most fits shown in a report, the same as for an aggregator.
const MAX_ROWS: usize = 20;
const MAX_FAILURES: usize = 8;
const MAX_COLUMNS: usize = 6;

/// One dataset of [`fit_sequential`](super::Workflows::fit_sequential): made from `(tag, analysis)`,
/// or from `(tag, analysis, info)` with a JSON object to add to the search's own info.
#[derive(Clone, Debug)]
pub struct BatchItem<A> {
    tag: String,
    info: Value,
    analysis: A,
}

impl<S: Into<String>, A> From<(S, A)> for BatchItem<A> {
    fn from((tag, analysis): (S, A)) -> Self {
        (tag, analysis, Value::Null).into()
    }
}

impl<S: Into<String>, A> From<(S, A, Value)> for BatchItem<A> {
    fn from((tag, analysis, info): (S, A, Value)) -> Self {
        Self { tag: tag.into(), info, analysis }
    }
}

impl<A> BatchItem<A> {
    pub(super) fn split(self) -> ((String, Value), A) {
        ((self.tag, self.info), self.analysis)
    }
}

/// The results of [`fit_sequential`](super::Workflows::fit_sequential), which fits one model to
/// each of many datasets.
///
/// It holds every summary. It holds the samples too unless the search stores its fits, in which
/// case an [`Aggregator`](crate::Aggregator) reads them, and memory does not grow with them.
///
/// ```
/// use autofit::prelude::*;
///
/// let mut datasets = Vec::new();
/// for name in ["gaussian_x1_0", "gaussian_x1_1"] {
///     datasets.push((name, CurveFit::new(&Dataset::load(format!("datasets/{name}"))?)?));
/// }
///
/// let batch = Lbfgs::new().seed(1).fit_sequential(&Model::<Gaussian>::new(), datasets)?;
/// assert!(batch.failures().is_empty());
/// assert!(batch.result("gaussian_x1_1")?.converged());
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct Batch<T = Instance> {
    model: Model<T>,
    fits: Arc<BatchOutcomes>,
}

pub(super) struct BatchOutcomes {
    title: String,
    outcomes: Vec<(String, Result<RetainedFit>)>,
}

pub(super) fn fit(
    search: SearchConfig,
    model: &Model,
    labels: Vec<(String, Value)>,
    targets: &[&dyn DynAnalysis],
) -> Result<BatchOutcomes> {
    if labels.is_empty() {
        return Err(Error::setting("fit_sequential was given no dataset"));
    }
    if let Some(tag) = labels.iter().map(|(tag, _)| tag).duplicates().next() {
        return Err(Error::setting(format!(
            "two datasets have the tag {tag:?}: give each its own"
        )));
    }
    model.plan()?;
    let base = search.for_workflow()?;
    let queue = FitQueue::new(base.name.clone(), labels.len(), &base.options);
    let threads = queue.threads_per_job();
    let sub_fit = |index: usize| {
        let (tag, info) = &labels[index];
        base.sub_fit(tag, threads).with_info(info.clone())
    };
    let fit_one = |index: usize| sub_fit(index).run_unwritten(model, targets[index]);
    let retained = match &base.options {
        #[cfg(feature = "mpi")]
        crate::fit::FitOptions { mpi: Some(mpi), .. } => {
            ranks::fit(mpi, queue, model, targets, &sub_fit)?
        }
        _ => queue.fit_each(&fit_one, |result| RetainedFit::new(result, base.is_stored()))?,
    };
    // A bad setting is one error, not a failure for each dataset.
    if let Ok(Some(error)) =
        retained.iter().map(|retained| retained.as_ref().err()).all_equal_value()
        && error.kind() == ErrorKind::Setting
    {
        return Err(error.clone());
    }
    let outcomes = labels.into_iter().map(|(tag, _)| tag).zip(retained).collect();
    let fits = BatchOutcomes { title: base.name.clone(), outcomes };
    if !base.options.quiet {
        fits.warning_lines().iter().for_each(|line| line.print_for(&fits.title));
    }
    Ok(fits)
}

impl<T> Batch<T> {
    pub(super) fn new(model: &Model<T>, fits: BatchOutcomes) -> Self {
        Self { model: model.clone(), fits: Arc::new(fits) }
    }

    /// The tag and the summary of each fit that gave a result, converged or not, in the given order.
    pub fn summaries(&self) -> Vec<(String, SamplesSummary<T>)> {
        let typed = |(tag, retained): (&str, &RetainedFit)| {
            (tag.into(), retained.summary.with_model(self.model.clone()))
        };
        self.fits.finished().map(typed).collect()
    }

    /// The whole result of one fit of a search that does not store them.
    ///
    /// # Errors
    /// If no dataset has this tag, its fit failed, or its samples are in a store.
    pub fn result(&self, tag: &str) -> Result<FitResult<T>>
    where
        T: Component,
    {
        self.fits.result(tag)?.typed()
    }

    /// The tag and the error of each fit that failed.
    pub fn failures(&self) -> Vec<(String, Error)> {
        self.fits.failures().map(|(tag, error)| (tag.into(), error.clone())).collect()
    }

    /// The tag of each fit that gave a result without converging.
    pub fn unconverged(&self) -> Vec<String> {
        let unconverged = self.fits.finished().filter(|(_, retained)| !retained.run.converged);
        unconverged.map(|(tag, _)| tag.into()).collect()
    }

    /// Every warning of every fit, with that fit's tag.
    pub fn warnings(&self) -> Vec<(String, Warning)> {
        let tagged = self.fits.finished().flat_map(|(tag, retained)| {
            retained.run.warnings.iter().map(move |warning| (tag.into(), warning.clone()))
        });
        tagged.collect()
    }

    pub(crate) fn report(&self) -> Report {
        self.fits.report(&self.model.paths())
    }
}

impl BatchOutcomes {
    fn finished(&self) -> impl Iterator<Item = (&str, &RetainedFit)> {
        self.outcomes
            .iter()
            .filter_map(|(tag, retained)| Some((tag.as_str(), retained.as_ref().ok()?)))
    }

    fn failures(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.outcomes
            .iter()
            .filter_map(|(tag, retained)| Some((tag.as_str(), retained.as_ref().err()?)))
    }

    fn result(&self, tag: &str) -> Result<&FitResult> {
        let found = self.outcomes.iter().find(|(own, _)| own == tag);
        let (_, retained) =
            found.ok_or_else(|| Error::setting(format!("no dataset has the tag {tag:?}")))?;
        retained.as_ref().map_err(Error::clone)?.result.as_ref().ok_or_else(|| {
            Error::setting(format!(
                "the samples of {tag:?} went to the store: read them with an Aggregator, or use \
                 `summaries`"
            ))
        })
    }

    fn warning_lines(&self) -> Vec<WarningText> {
        let failure = |(tag, error)| format!("The fit of `{tag}` failed: {error}");
        let (not_made, failures): (Vec<_>, Vec<_>) =
            self.failures().partition(|(_, error)| error.kind() == ErrorKind::Interrupted);
        let mut lines = failures.iter().copied().take(MAX_FAILURES).map(failure).collect_vec();
        if let more @ 1.. = failures.len() - lines.len() {
            lines.push(format!("{} more fits failed: see `failures`.", grouped(more as u64)));
        }
        if !not_made.is_empty() {
            lines.push(format!(
                "The batch was interrupted, so {} fits have no result and count as failed. Run it \
                 again; if it has a name, it goes on from here.",
                grouped(not_made.len() as u64)
            ));
        }
        let warnings =
            summarise_warnings(&mut self.finished().map(|(tag, retained)| (tag, &retained.run)));
        let missing = lines.iter().map(|line| Topic::MissingFits.warning(line));
        missing.chain(warnings.iter().map(Warning::text)).collect()
    }

    fn report(&self, paths: &[String]) -> Report {
        let finished = self.finished().count();
        let converged = self.finished().filter(|(_, retained)| retained.run.converged).count();
        let [all, converged, failed] =
            [self.outcomes.len(), converged, self.outcomes.len() - finished]
                .map(|n| grouped(n as u64));
        let mut heading =
            format!("{}: {all} fits, {converged} converged, {failed} failed", self.title);
        let goodness = self.finished().filter_map(|(_, retained)| retained.run.goodness_of_fit);
        if let poor @ 1.. = goodness.filter(GoodnessOfFit::is_poor).count() {
            heading += &format!(", {} poor", grouped(poor as u64));
        }
        let mut report = Report::titled(heading);
        self.warning_lines().into_iter().for_each(|line| report.warning(line));

        let paths = &paths[..paths.len().min(MAX_COLUMNS)];
        let headings = paths.iter().map(|path| (path.as_str(), Align::Right));
        let mut table = TextTable::new([("dataset", Align::Left)].into_iter().chain(headings));
        for (tag, RetainedFit { summary, .. }) in self.finished().take(MAX_ROWS) {
            let cell = |path: &String| {
                summary.estimate(path, 1.0).map_or(String::new(), |e| e.to_string())
            };
            table.push([tag.into()].into_iter().chain(paths.iter().map(cell)));
        }
        report.table(table);
        if let more @ 1.. = finished.saturating_sub(MAX_ROWS) {
            report.paragraph(format!("… and {} more.", grouped(more as u64)));
        }
        report
    }
}

impl<T> Clone for Batch<T> {
    fn clone(&self) -> Self {
        Self { model: self.model.clone(), fits: self.fits.clone() }
    }
}

impl<T> fmt::Display for Batch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl<T> fmt::Debug for Batch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
