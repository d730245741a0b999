//! A check of a finished fit for regions of the posterior that it missed, and for a wrong shape.

mod report;

use itertools::Itertools;

use super::calls::CallBatch;
use super::evaluate::{Evaluator, Order};
use super::gradient::GradientSource;
use super::threads::ThreadedEvaluator;
use super::{Analysis, DynAnalysis, FitOptions, FitResult, TypedAnalysis};
use crate::error::{Error, Result};
use crate::interrupt::{self, Interruptible};
use crate::model::{Component, Plan, unknown_path};
use crate::samples::Draws;
use crate::search::{AuditBudget, Auditor, Findings, ModeSearchEffort};
use crate::text::grouped;

const CALLS_PER_PARAMETER: u64 = 10_000;
/// The analysis differs from the fit's if it changes the best log likelihood by more than this.
const SAME_LIKELIHOOD: f64 = 0.5;

/// The budget and seed of [`FitResult::audit_with`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct AuditOptions(FitOptions);

impl AuditOptions {
    /// With 10,000 calls for each free parameter, and the seed of the fit.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most likelihood calls to make. More find smaller basins.
    pub fn max_calls(mut self, calls: u64) -> Self {
        self.0.max_calls = Some(calls);
        self
    }

    /// Another seed tries other starts.
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = Some(seed);
        self
    }

    /// The most threads to use. The findings do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.0.threads = Some(threads);
        self
    }
}

/// What [`FitResult::audit`] found when it looked for peaks that a fit missed. It displays as a
/// conclusion, with advice on what to do. That method has an example.
#[derive(Clone, Debug)]
pub struct Audit {
    findings: Findings,
    paths: Vec<String>,
    /// The fit's best point, as free parameters, and its log likelihood.
    fit_best: (Vec<f64>, f64),
    calls: u64,
}

/// A peak of the posterior that a fit left out, or gave far too little weight. [`FitResult::audit`]
/// finds them, and has an example.
#[derive(Clone, Debug, PartialEq)]
pub struct MissedRegion {
    values: Vec<(String, f64)>,
    log_likelihood: f64,
    share: f64,
}

impl<T> FitResult<T> {
    /// Maximises the posterior from many starts, and reports each peak that this fit missed and
    /// whose [rough share](MissedRegion::share) of the posterior is at least 1%. Finding none is
    /// evidence, not proof, that there is none. It also runs Markov chains from the samples, and
    /// reports if they drift away. A sampler must pass a shorter audit of this kind before it
    /// reports convergence.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// #[derive(Component, Clone)]
    /// struct Root {
    ///     #[prior(uniform(-10.0, 10.0))]
    ///     x: f64,
    /// }
    ///
    /// let square_is_nine = |root: &Root| -50.0 * (root.x * root.x - 9.0).powi(2);
    /// let search = Lbfgs::new().starts(1).start_at([("x", 2.0)]).seed(1);
    /// let audit = search.fit(&Model::<Root>::new(), &square_is_nine)?.audit(&square_is_nine)?;
    ///
    /// assert!(!audit.passed());
    /// assert!((audit.missed()[0].get("x")? + 3.0).abs() < 0.01);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the likelihood fails, or is not the one that was fitted.
    pub fn audit<A>(&self, analysis: &A) -> Result<Audit>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        self.audit_with(analysis, AuditOptions::new())
    }

    /// As [`audit`](Self::audit), with another budget or seed.
    ///
    /// # Errors
    /// As for [`audit`](Self::audit), and if the budget is too small to find one peak and estimate
    /// its mass.
    pub fn audit_with<A>(&self, analysis: &A, options: AuditOptions) -> Result<Audit>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        audit(&self.untyped(), &TypedAnalysis { model: &self.model(), analysis }, &options.0)
    }
}

fn audit(result: &FitResult, target: &dyn DynAnalysis, options: &FitOptions) -> Result<Audit> {
    options.check()?;
    let samples = result.samples();
    let (plan, draws) = (samples.plan(), samples.draws());
    let fewest = Auditor::fewest_calls(plan.dim());
    let max_calls =
        options.max_calls.unwrap_or((CALLS_PER_PARAMETER * plan.dim() as u64).max(fewest));
    if max_calls < fewest {
        return Err(Error::setting(format!(
            "max_calls is {max_calls}, but an audit of {} free parameters needs at least {}",
            plan.dim(),
            grouped(fewest)
        )));
    }
    let seed = options.seed.unwrap_or(result.seed());

    let _interruptible = Interruptible::begin()?;
    std::thread::scope(|scope| {
        let mut evaluator = ThreadedEvaluator::new(scope, plan, target, options.threads)?;
        let fit_best = confirmed_best(plan, draws, &mut evaluator)?;
        let mut calls = 1;
        let shape = (max_calls / 3).min(max_calls - fewest);
        let left = max_calls - calls - shape;
        let budget =
            AuditBudget { shape, modes: ModeSearchEffort::Calls { usual: left, on_plateau: left } };
        let draws = &draws.with_continuous_integers(plan);
        let mut auditor = Auditor::new(plan, draws, samples.effective_sample_size(), budget, seed);
        let mut batch = CallBatch::new(plan.dim(), GradientSource::differences(plan));
        loop {
            interrupt::check()?;
            batch.request.clear();
            auditor.ask(plan, &mut batch.request)?;
            batch.prepare(plan)?;
            if batch.is_empty() {
                let paths = plan.free_paths().to_vec();
                return Ok(Audit { findings: auditor.findings(plan), paths, fit_best, calls });
            }
            batch.evaluate(&mut evaluator)?;
            batch.log_likelihoods.iter_mut().for_each(|log| *log = log.max(f64::NEG_INFINITY));
            calls += batch.log_likelihoods.len() as u64;
            auditor.tell(plan, batch.evaluations());
        }
    })
}

/// The fit's best point, if the analysis still gives it the same likelihood.
pub(super) fn confirmed_best(
    plan: &Plan,
    draws: &Draws,
    evaluator: &mut dyn Evaluator,
) -> Result<(Vec<f64>, f64)> {
    let best = draws.log_likelihoods.iter().copied().position_max_by(f64::total_cmp).unwrap_or(0);
    let (point, stored) =
        (&draws.parameters[best * plan.dim()..][..plan.dim()], draws.log_likelihoods[best]);
    let mut again = [0.0];
    evaluator.evaluate(Order::Value, point, &mut again)?;
    if (again[0] - stored).abs() <= SAME_LIKELIHOOD {
        return Ok((point.to_vec(), stored));
    }
    Err(Error::likelihood(format!(
        "the fit has a log likelihood of {stored} at {}, but this analysis gives {}. Check a fit \
         with the analysis that made it, which must be free of noise",
        plan.describe(point),
        again[0]
    )))
}

impl Audit {
    /// Whether it found nothing that the fit missed, and nothing wrong with its shape or evidence.
    pub fn passed(&self) -> bool {
        let Findings { missed, unexplained_points, shape_discrepancy, other_evidence, .. } =
            &self.findings;
        missed.is_empty()
            && *unexplained_points == 0
            && shape_discrepancy.is_none()
            && other_evidence.is_none()
    }

    /// The regions that the fit missed, the heaviest first.
    pub fn missed(&self) -> Vec<MissedRegion> {
        let regions = self.findings.missed.iter().map(|missed| MissedRegion {
            values: self.paths.iter().cloned().zip(missed.parameters.iter().copied()).collect(),
            log_likelihood: missed.log_likelihood,
            share: missed.share,
        });
        regions.collect()
    }

    /// The number of optimiser runs that it started.
    pub fn starts(&self) -> usize {
        self.findings.starts
    }

    /// How often it called the likelihood.
    pub fn likelihood_calls(&self) -> u64 {
        self.calls
    }
}

impl MissedRegion {
    /// A free parameter at the region's peak.
    ///
    /// # Errors
    /// If no free parameter has this path.
    pub fn get(&self, path: impl AsRef<str>) -> Result<f64> {
        let path = path.as_ref();
        let found = self.values.iter().find(|(known, _)| known == path).map(|(_, value)| *value);
        found.ok_or_else(|| unknown_path(path, self.values.iter().map(|(known, _)| known.as_str())))
    }

    /// Every free parameter at the peak, in the form that `start_at` takes.
    pub fn values(&self) -> Vec<(String, f64)> {
        self.values.clone()
    }

    /// The log likelihood at the peak.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// A rough estimate, often too low, of its share of the whole posterior, from 0 to 1.
    ///
    /// Only the mass close to its peaks is estimated. That is accurate for a Gaussian peak, but a
    /// curved ridge may hold several times as much. For a reliable share, fit again.
    pub fn share(&self) -> f64 {
        self.share
    }
}
