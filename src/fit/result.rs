//! What a fit gives back.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::reuse::{Continuable, EarlierFit, FinalState};
use crate::data::GoodnessOfFit;
use crate::error::Result;
use crate::model::{Component, Instance, Model};
use crate::samples::{Run, Samples, StopReason, Warning, WarningKind, evidence_text, with_error};
use crate::text::{Report, TextTable, compact, duration, grouped};

/// What a search returns: the samples of the posterior, whether the search converged, and its
/// warnings. It is cheap to clone, and displays as a summary of the fit.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = DynestyStatic::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// assert!(result.converged() && result.warnings().is_empty());
/// assert!((result.samples().median_pdf().centre - 50.0).abs() < 0.5);
/// println!("{result}");
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct FitResult<T = Instance> {
    samples: Samples<T>,
    run: Arc<Run>,
    final_state: Option<Arc<FinalState>>,
}

impl<T> FitResult<T> {
    pub(crate) fn new(samples: Samples<T>, run: Run) -> Self {
        Self { samples, run: Arc::new(run), final_state: None }
    }

    pub(super) fn with_final_state(self, final_state: Option<Arc<FinalState>>) -> Self {
        Self { final_state, ..self }
    }

    pub(super) fn final_state(&self) -> Option<Arc<FinalState>> {
        self.final_state.clone()
    }

    fn with_samples<U>(&self, samples: Samples<U>) -> FitResult<U> {
        FitResult { samples, run: Arc::clone(&self.run), final_state: self.final_state() }
    }

    /// The posterior.
    pub fn samples(&self) -> Samples<T> {
        self.samples.clone()
    }

    /// The model that was fitted.
    pub fn model(&self) -> Model<T> {
        self.samples.model()
    }

    /// Whether the search finished and passed its own tests. If not, a warning says why.
    ///
    /// A search can converge on a model that does not suit the data: see
    /// [`goodness_of_fit`](Self::goodness_of_fit).
    pub fn converged(&self) -> bool {
        self.run.converged
    }

    /// Why the search stopped.
    pub fn stop_reason(&self) -> StopReason {
        self.run.stop_reason
    }

    /// The warnings about the result, each with its remedy.
    pub fn warnings(&self) -> Vec<Warning> {
        self.run.warnings.clone()
    }

    /// χ² or the deviance of the best fit, and the tests of its residuals.
    ///
    /// There is none if the analysis gives no [`residuals`](crate::Analysis::residuals), or if the
    /// search was cut short or is still running.
    pub fn goodness_of_fit(&self) -> Option<GoodnessOfFit> {
        self.run.goodness_of_fit
    }

    /// The diagnostics that the search reported, by name, such as an acceptance rate.
    pub fn diagnostics(&self) -> Vec<(String, f64)> {
        self.run.diagnostics.to_vec()
    }

    /// The search that [`AutoSearch`](crate::AutoSearch) drew these samples with, such as `"Nuts"`.
    /// It is `None` for any other search. The reasons are in the result's [text](Self::info).
    pub fn chosen_search(&self) -> Option<String> {
        self.run.choice.as_ref().map(|choice| choice.search.clone())
    }

    /// The seed that repeats this fit.
    pub fn seed(&self) -> u64 {
        self.run.seed
    }

    /// How often the search called the likelihood.
    pub fn likelihood_calls(&self) -> u64 {
        self.run.likelihood_calls
    }

    /// How many of those calls gave NaN, and so counted as forbidden.
    pub fn nan_calls(&self) -> u64 {
        self.run.nan_calls
    }

    /// Where the time went.
    pub fn timing(&self) -> Timing {
        let Run { wall_time, likelihood_time, likelihood_calls, .. } = *self.run;
        Timing { wall_time, likelihood_time, calls: likelihood_calls }
    }

    /// The result as plain text: warnings, estimates and the facts of the run.
    pub fn info(&self) -> String {
        self.to_string()
    }

    /// The same result, addressed by path instead of through a struct.
    pub fn untyped(&self) -> FitResult {
        self.with_samples(self.samples.untyped())
    }

    /// The same result, with instances of `U`.
    ///
    /// # Errors
    /// If `U` has other paths than the model.
    pub fn typed<U>(&self) -> Result<FitResult<U>>
    where
        U: Component,
    {
        Ok(self.with_samples(self.samples.typed()?))
    }

    pub(crate) fn run(&self) -> &Run {
        &self.run
    }

    pub(crate) fn report(&self) -> Report {
        self.untyped().untyped_report()
    }
}

impl FitResult {
    fn untyped_report(&self) -> Report {
        let Self { samples, run, .. } = self;
        let ending = match (run.converged, run.stop_reason) {
            (true, _) => "converged".into(),
            (false, StopReason::Finished) => "not converged".into(),
            (false, reason) => format!("not converged ({reason})"),
        };
        let is_poor = run.warnings.iter().any(|warning| warning.kind() == WarningKind::PoorFit);
        let caveat = if is_poor { ", poor fit" } else { "" };
        let mut report = Report::titled(format!("{}: {ending}{caveat}", run.search));
        run.warnings.iter().for_each(|warning| report.warning(warning.text()));
        run.choice.iter().for_each(|choice| report.paragraph(&choice.reason));
        report.append(samples.report());

        let mut facts = TextTable::key_value();
        if let Some(log_evidence) = samples.log_evidence() {
            facts.push([
                "log evidence".into(),
                evidence_text(log_evidence, samples.log_evidence_error()),
            ]);
        }
        facts.push(["max log likelihood".into(), with_error(samples.best_log_likelihood(), None)]);
        run.goodness_of_fit.iter().for_each(|goodness| goodness.add_to(&mut facts));
        if !samples.is_laplace() {
            let effective = grouped(samples.effective_sample_size().round() as u64);
            facts.push(["effective samples".into(), effective]);
        }
        samples.hamiltonian_convergence().iter().for_each(|table| table.add_to(&mut facts));
        for (name, value) in run.diagnostics.to_vec() {
            facts.push([name, compact(value, 4)]);
        }
        facts.push(["likelihood calls".into(), grouped(run.likelihood_calls)]);
        facts.push(["time".into(), self.timing().to_string()]);
        facts.push(["seed".into(), run.seed.to_string()]);
        report.table(facts);
        report
    }
}

impl<T> Clone for FitResult<T> {
    fn clone(&self) -> Self {
        self.with_samples(self.samples.clone())
    }
}

impl<T> Continuable for FitResult<T> {
    fn earlier_fit(&self) -> EarlierFit {
        let (model, run) = (self.samples.untyped().model().identity(), Some(self.run().clone()));
        EarlierFit { model, run, state: Ok(self.final_state()) }
    }
}

impl<T> fmt::Display for FitResult<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl<T> fmt::Debug for FitResult<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FitResult").field("samples", &self.samples).field("run", &self.run).finish()
    }
}

/// The time that a fit took, summed over its runs if it was resumed. It comes from
/// [`FitResult::timing`].
#[derive(Clone, Debug, PartialEq)]
pub struct Timing {
    wall_time: Duration,
    likelihood_time: Duration,
    calls: u64,
}

impl Timing {
    /// From the start of the search to its end.
    pub fn wall_time(&self) -> Duration {
        self.wall_time
    }

    /// The time spent waiting for likelihoods, divided by the number of calls. Threads shorten it.
    pub fn time_per_call(&self) -> Duration {
        self.likelihood_time.div_f64(self.calls.max(1) as f64)
    }

    /// The share of the wall time, from 0 to 1, spent waiting for likelihoods.
    pub fn likelihood_share(&self) -> f64 {
        self.likelihood_time.div_duration_f64(self.wall_time.max(Duration::from_nanos(1))).min(1.0)
    }
}

impl fmt::Display for Timing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (wall, each) = (duration(self.wall_time), duration(self.time_per_call()));
        write!(
            f,
            "{wall}, {:.0}% of it in the likelihood at {each} a call",
            100.0 * self.likelihood_share()
        )
    }
}
