//! A check of a finished fit for regions of the posterior that it missed.

use std::fmt;

use itertools::Itertools;

use super::evaluate::Evaluator;
use super::threads::Threads;
use super::{Analysis, FitResult, Target, Typed};
use crate::error::{Error, Result};
use crate::model::{Component, Plan, unknown_path};
use crate::samples::{Draws, with_error};
use crate::search::{Auditor, Findings, FitOptions};
use crate::text::{Align, Report, TextTable, compact, grouped};

const CALLS_PER_PARAMETER: u64 = 10_000;
/// The analysis is not the fit's if it moves the best log likelihood by more than this.
const SAME_LIKELIHOOD: f64 = 0.5;
const REGIONS_SHOWN: usize = 5;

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

/// What [`FitResult::audit`] found. It displays as a verdict with the remedy.
#[derive(Clone, Debug)]
pub struct Audit {
    findings: Findings,
    paths: Vec<String>,
    /// The fit's best point, as free parameters, and its log likelihood.
    fit_best: (Vec<f64>, f64),
    calls: u64,
}

/// A peak of the posterior that a fit left out, or gave far too little weight.
#[derive(Clone, Debug, PartialEq)]
pub struct MissedRegion {
    values: Vec<(String, f64)>,
    log_likelihood: f64,
    share: f64,
}

impl<T> FitResult<T> {
    /// Climbs the posterior from many starts, and reports each peak that this fit missed and that
    /// holds at least 1% of the posterior. Finding none is evidence, not proof, that there is none.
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
    /// Also if the budget is too small to find and weigh a single peak.
    pub fn audit_with<A>(&self, analysis: &A, options: AuditOptions) -> Result<Audit>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        audit(&self.untyped(), &Typed { model: &self.model(), analysis }, &options.0)
    }
}

fn audit(result: &FitResult, target: &dyn Target, options: &FitOptions) -> Result<Audit> {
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

    std::thread::scope(|scope| {
        let mut evaluator = Threads::new(scope, plan, target, options.threads)?;
        let fit_best = confirmed_best(plan, draws, &mut evaluator)?;
        let mut calls = 1;
        let mut auditor =
            Auditor::new(plan, draws, samples.effective_sample_size(), max_calls - calls, seed);
        let (mut points, mut log_likelihoods) = (Vec::new(), Vec::new());
        loop {
            points.clear();
            auditor.ask(&mut points)?;
            if points.is_empty() {
                let paths = plan.free_paths().to_vec();
                return Ok(Audit { findings: auditor.findings(), paths, fit_best, calls });
            }
            log_likelihoods.resize(points.len() / plan.dim(), 0.0);
            evaluator.evaluate(&points, &mut log_likelihoods)?;
            log_likelihoods
                .iter_mut()
                .filter(|value| value.is_nan())
                .for_each(|nan| *nan = f64::NEG_INFINITY);
            calls += log_likelihoods.len() as u64;
            auditor.tell(&log_likelihoods);
        }
    })
}

/// The fit's best point, if the analysis still gives it the same likelihood.
fn confirmed_best(
    plan: &Plan,
    draws: &Draws,
    evaluator: &mut dyn Evaluator,
) -> Result<(Vec<f64>, f64)> {
    let best = draws.log_likelihoods.iter().copied().position_max_by(f64::total_cmp).unwrap_or(0);
    let (point, stored) =
        (&draws.parameters[best * plan.dim()..][..plan.dim()], draws.log_likelihoods[best]);
    let mut again = [0.0];
    evaluator.evaluate(point, &mut again)?;
    if (again[0] - stored).abs() <= SAME_LIKELIHOOD {
        return Ok((point.to_vec(), stored));
    }
    Err(Error::likelihood(format!(
        "the fit has a log likelihood of {stored} at {}, but this analysis gives {}. Audit a fit \
         with the analysis that made it, which must be free of noise",
        plan.describe(point),
        again[0]
    )))
}

impl Audit {
    /// Whether it found nothing that the fit missed.
    pub fn passed(&self) -> bool {
        self.findings.missed.is_empty() && self.findings.unweighed == 0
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

    /// The ascents that it began.
    pub fn starts(&self) -> usize {
        self.findings.starts
    }

    /// How often it called the likelihood.
    pub fn likelihood_calls(&self) -> u64 {
        self.calls
    }

    pub(crate) fn report(&self) -> Report {
        let Findings { missed, starts, summits, unweighed } = &self.findings;
        let mut report = Report::titled(match missed.len() {
            0 if *unweighed > 0 => "Audit: inconclusive".into(),
            0 => "Audit: no missed region found".into(),
            1 => "Audit: the fit missed a region".into(),
            count => format!("Audit: the fit missed {count} regions"),
        });
        if !missed.is_empty() {
            report.warning(format!(
                "What the audit found outside the fit holds {} of the posterior. Fit again with \
                 Nautilus or DynestyStatic and more live points, or narrow the priors to the \
                 region that you believe. If the regions differ only in the order of like \
                 components, add an assertion that orders them.",
                percent(missed.iter().map(|missed| missed.share).sum())
            ));
            report.table(self.comparison());
        }
        if *unweighed > 0 {
            report.warning(
                "The audit reached a point better than any of the fit's, and could not weigh the \
                 region round it. Audit again with a larger max_calls, or fit with more live points.",
            );
        }
        let mut facts = TextTable::facts();
        facts.push(["starts".into(), grouped(*starts as u64)]);
        facts.push(["peaks weighed".into(), grouped(*summits as u64)]);
        facts.push(["likelihood calls".into(), grouped(self.calls)]);
        report.table(facts);
        report
    }

    /// The fit's best point beside the summits of the heaviest regions.
    fn comparison(&self) -> TextTable {
        let missed = &self.findings.missed;
        let fit_share = 1.0 - missed.iter().map(|missed| missed.share).sum::<f64>();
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
        row("share of the posterior", columns.iter().map(|column| percent(column.3)).collect());
        row("log likelihood", columns.iter().map(|column| with_error(column.2, None)).collect());
        for (index, path) in self.paths.iter().enumerate() {
            row(path, told_apart(&columns.iter().map(|column| column.1[index]).collect_vec()));
        }
        table
    }
}

/// With the digits that show how the values differ, as between 2459000.12 and 2459003.47.
fn told_apart(values: &[f64]) -> Vec<String> {
    let spread = values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max);
    let digits = ((values[0].abs() / spread).log10() + 3.0).clamp(4.0, 10.0) as usize;
    values.iter().map(|value| compact(*value, digits)).collect()
}

fn percent(share: f64) -> String {
    match 100.0 * share {
        ..1.0 => "under 1%".into(),
        99.0.. => "over 99%".into(),
        percent => format!("about {percent:.0}%"),
    }
}

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl MissedRegion {
    /// A free parameter at the region's peak.
    ///
    /// # Errors
    /// If no free parameter has this path.
    pub fn get(&self, path: &str) -> Result<f64> {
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

    /// Roughly its share of the whole posterior, from 0 to 1. That of a curved ridge is too low.
    pub fn share(&self) -> f64 {
        self.share
    }
}
