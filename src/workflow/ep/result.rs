//! What expectation propagation gives back.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::error::Result;
use crate::fit::FitResult;
use crate::model::{Component, unknown_path};
use crate::plot::{Figure, escape_tex};
use crate::samples::{
    Draws, Run, Samples, SamplesSummary, StopReason, Warning, WarningKind, evidence_text,
};
use crate::text::{Report, TextTable, grouped};

/// The results of expectation propagation, from [`fit_ep`](crate::Workflows::fit_ep). It holds the
/// posterior of the shared parameters and the parents, that of each dataset, and the history of the
/// sweeps. It is cheap to clone.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Level { #[prior(uniform(0.0, 10.0))] height: f64 }
///
/// let mut joint = Joint::new();
/// for (name, measured) in [("a", 4.0), ("b", 5.0), ("c", 6.0)] {
///     let analysis = move |level: &Level| -2.0 * (level.height - measured).powi(2);
///     joint.add(name, &Model::<Level>::new(), analysis)?;
/// }
/// joint.share("height")?;
///
/// let result = Lbfgs::new().seed(1).fit_ep(&joint, EpOptions::new().max_sweeps(20))?;
/// assert!((result.globals().samples().median_pdf().get("height")? - 5.0).abs() < 0.05);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct EpResult {
    result: FitResult,
    datasets: Arc<IndexMap<String, FitResult>>,
    history: Arc<[Sweep]>,
    tolerance: f64,
    calls: u64,
}

#[derive(Clone)]
pub(super) struct Sweep {
    /// The change from the previous sweep. `None` for the first.
    pub change: Option<f64>,
    pub summary: SamplesSummary,
}

impl EpResult {
    pub(super) fn new(
        result: FitResult,
        datasets: IndexMap<String, FitResult>,
        history: Vec<Sweep>,
        tolerance: f64,
        calls: u64,
    ) -> Self {
        Self { result, datasets: Arc::new(datasets), history: history.into(), tolerance, calls }
    }

    /// Marks the result of a sweep that was not meant to be the last. It has no evidence.
    pub(super) fn into_interrupted(self) -> Result<Self> {
        let message = format!(
            "It was interrupted after sweep {}, so these numbers may be far from the answer. Run \
             it again; if it has a name, it goes on from here.",
            self.sweeps()
        );
        let run = Run {
            search: "Ep".into(),
            stop_reason: StopReason::Interrupted,
            converged: false,
            warnings: vec![Warning::new(WarningKind::NotConverged, message)],
            ..self.result.run().clone()
        };
        let samples = self.result.samples();
        let draws =
            Draws { log_evidence: None, log_evidence_error: None, ..samples.draws().clone() };
        Ok(Self { result: FitResult::new(Samples::new(&samples.model(), draws)?, run), ..self })
    }

    /// The fit of the shared parameters and the parents. Its convergence, warnings and evidence are
    /// those of the whole problem. Its likelihood is that of the sites, the Gaussian approximations
    /// to the datasets' likelihoods.
    ///
    /// The evidence has an error only if every dataset's likelihood proved Gaussian; without one it
    /// is approximate. There is none if a warning says that Gaussians describe the problem poorly.
    pub fn globals(&self) -> FitResult {
        self.result.clone()
    }

    /// One dataset's posterior, given all the datasets, as samples of its own model.
    ///
    /// Their log likelihoods include the information from the other datasets, and they have no
    /// evidence.
    ///
    /// # Errors
    /// If the name is unknown, or `T` is not the dataset's type.
    pub fn samples_of<T>(&self, name: &str) -> Result<Samples<T>>
    where
        T: Component,
    {
        let unknown = || unknown_path(name, self.datasets.keys().map(String::as_str));
        self.datasets.get(name).ok_or_else(unknown)?.samples().without_evidence().typed()
    }

    /// How often each dataset was fitted.
    pub fn sweeps(&self) -> usize {
        self.history.len()
    }

    /// For each sweep after the first, the change that [`EpOptions::tolerance`](crate::EpOptions::tolerance) limits.
    pub fn changes(&self) -> Vec<f64> {
        self.history.iter().filter_map(|sweep| sweep.change).collect()
    }

    /// The calls to the datasets' likelihoods, over all sweeps.
    pub fn likelihood_calls(&self) -> u64 {
        self.calls
    }

    /// The change in each sweep, against the tolerance.
    pub fn plot_convergence(&self) -> Figure {
        let positions = (0..self.sweeps() - 1).map(|position| position as f64);
        Figure::new()
            .points(positions, self.changes())
            .categories((2..=self.sweeps()).map(|sweep| sweep.to_string()))
            .horizontal_line(self.tolerance)
            .named("tolerance")
            .x_label("sweep")
            .y_label("change / error")
            .log_y()
    }

    /// The median and 1σ errors of a shared or parent parameter after each sweep.
    pub fn plot_history(&self, path: impl AsRef<str>) -> Figure {
        self.history_figure(path.as_ref())
    }

    fn history_figure(&self, path: &str) -> Figure {
        let estimates = self.history.iter().map(|sweep| sweep.summary.estimate(path, 1.0));
        let estimates: Vec<_> = match estimates.try_collect() {
            Ok(estimates) => estimates,
            Err(error) => return Figure::failed(error),
        };
        let (minus, plus): (Vec<_>, Vec<_>) = estimates.iter().map(|one| one.errors()).unzip();
        let positions = (0..self.sweeps()).map(|position| position as f64);
        let medians = estimates.iter().map(|one| one.median());
        Figure::new()
            .error_bars(positions, medians, minus, plus)
            .categories((1..=self.sweeps()).map(|sweep| sweep.to_string()))
            .x_label("sweep")
            .y_label(escape_tex(path))
    }

    pub(crate) fn report(&self) -> Report {
        let ending = if self.result.converged() { "converged" } else { "not converged" };
        let mut report = Report::titled(format!("Expectation propagation: {ending}"));
        self.result.warnings().iter().for_each(|warning| report.warning(warning.text()));
        let samples = self.result.samples();
        report.append(samples.report());
        let mut facts = TextTable::key_value();
        if let Some(log_evidence) = samples.log_evidence() {
            facts.push([
                "log evidence".into(),
                evidence_text(log_evidence, samples.log_evidence_error()),
            ]);
        }
        facts.push(["datasets".into(), grouped(self.datasets.len() as u64)]);
        facts.push(["sweeps".into(), self.sweeps().to_string()]);
        facts.push(["likelihood calls".into(), grouped(self.calls)]);
        report.table(facts);
        report
    }
}

impl fmt::Display for EpResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for EpResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
