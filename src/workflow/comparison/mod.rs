//! Model comparison by Bayesian evidence, and by how well each model predicts.

mod prediction;

use std::fmt;

use itertools::Itertools;

use crate::data::DataFingerprint;
use crate::error::{Error, Result};
use crate::fit::{Analysis, FitResult, InformationCriteria, Loo};
use crate::model::Component;
use crate::numeric::order::{sort_by_number, sort_with};
use crate::samples::{Estimate, Run, StopReason, Warning, evidence_text};
use crate::text::{Align, Report, ReportBlock, TextTable, Topic, WarningText, compact};

/// Compares several models of the same data, and ranks them by their evidences, AIC, BIC and
/// [`Loo`].
///
/// A fit that did not converge, or is of other data than the best, is shown as such and is never
/// ranked.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let gaussian = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
/// let lorentzian = Lbfgs::new().seed(1).fit(&Model::<Lorentzian>::new(), &analysis)?;
/// let comparison = Comparison::new()
///     .with_analysis("Gaussian", &gaussian, &analysis)?
///     .with_analysis("Lorentzian", &lorentzian, &analysis)?;
/// assert!(comparison.aic_difference("Gaussian", "Lorentzian")? < 0.0);
/// assert!(comparison.loo_difference("Gaussian", "Lorentzian")?.lower() > 0.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Comparison {
    entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
struct Entry {
    name: String,
    parameters: usize,
    log_evidence: Option<f64>,
    error: Option<f64>,
    criteria: Option<InformationCriteria>,
    loo: Option<Loo>,
    data: Option<DataFingerprint>,
    /// Its warnings include those about the criteria and LOO.
    run: Run,
}

impl Comparison {
    /// A comparison of no models yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the fit of one more model, with its evidence, or its AIC and BIC if it is an optimiser's.
    pub fn with<T>(mut self, name: impl Into<String>, result: &FitResult<T>) -> Self {
        self.entries.push(Entry::new(name.into(), &result.untyped()));
        self
    }

    /// Adds a fit with the analysis that made it. Any fit then has AIC and BIC, and [`Loo`] too if
    /// the analysis gives pointwise likelihoods.
    ///
    /// # Errors
    /// If the likelihood fails, or is not the one that was fitted.
    pub fn with_analysis<T, A>(
        mut self,
        name: impl Into<String>,
        result: &FitResult<T>,
        analysis: &A,
    ) -> Result<Self>
    where
        T: Component,
        A: Analysis<T> + ?Sized,
    {
        let mut entry = Entry::new(name.into(), &result.untyped());
        let named = |error: Error| error.within(format_args!("`{}`", entry.name));
        let report = result.fit_report(analysis).map_err(named)?;
        if result.can_loo(analysis).map_err(named)? {
            entry.loo = Some(result.loo(analysis).map_err(named)?);
        }
        entry.run.warnings = report.warnings();
        entry.run.warnings.extend(entry.loo.iter().flat_map(Loo::own_warnings));
        entry.criteria = Some(report.criteria);
        entry.data = entry.data.or(analysis.observed().map(|data| data.fingerprint()));
        self.entries.push(entry);
        Ok(self)
    }

    /// ln(Z₁/Z₂) with its 1σ error: positive where the data favour the first model.
    ///
    /// The limits are NaN if either evidence is approximate, and so has no error.
    ///
    /// # Errors
    /// If a name is unknown or was given twice, its fit is unconverged or has no evidence, or the
    /// two are of different data.
    pub fn log_bayes_factor(&self, first: &str, second: &str) -> Result<Estimate> {
        let (value, error) = self.find(first)?.log_bayes_factor(self.find(second)?)?;
        let error = error.unwrap_or(f64::NAN);
        Ok(Estimate::new(value, value - error, value + error))
    }

    /// Every warning that is shown with the tables: those of each fit, of its LOO, and of each
    /// model that is not ranked.
    pub fn warnings(&self) -> Vec<String> {
        let text = |block| match block {
            ReportBlock::Warning(text) => Some(text.message()),
            _ => None,
        };
        self.report().blocks.into_iter().filter_map(text).collect()
    }

    pub(crate) fn report(&self) -> Report {
        let mut report = Report::titled("Model comparison");
        let with_data = self.entries.iter().find(|entry| entry.data.is_some());
        for entry in &self.entries {
            if let Some(Err(error)) = with_data.map(|first| first.check_same_data(entry)) {
                report.warning(not_ranked(&error));
            }
            for warning in &entry.run.warnings {
                let message = format!("`{}`: {}", entry.name, warning.message());
                report.warning(Warning::new(warning.kind(), message).text());
            }
        }
        if self.entries.iter().any(|entry| entry.log_evidence.is_some() || entry.criteria.is_none())
        {
            report.append(self.evidence_report());
        }
        report.append(self.criteria_report());
        report.append(self.loo_report());
        // All the warnings go above the tables, each once.
        let (warnings, rest): (Vec<_>, Vec<_>) =
            report.blocks.drain(1..).partition(|block| matches!(block, ReportBlock::Warning(_)));
        for warning in warnings {
            if !report.blocks.contains(&warning) {
                report.blocks.push(warning);
            }
        }
        report.blocks.extend(rest);
        report
    }

    /// The entries from the highest score down, and then those that have none.
    fn ranked(&self, score: &dyn Fn(&Entry) -> Result<f64>) -> Vec<&Entry> {
        let mut entries = self.entries.iter().collect_vec();
        sort_by_number(&mut entries, |entry| -score(entry).unwrap_or(f64::NEG_INFINITY));
        entries
    }

    fn evidence_report(&self) -> Report {
        let entries = self.ranked(&Entry::converged_log_evidence);
        let factors = entries.iter().map(|entry| entry.log_bayes_factor(entries[0])).collect_vec();
        let total: f64 = factors.iter().flatten().map(|(factor, _)| factor.exp()).sum();

        let mut report = Report::default();
        let numbers = ["parameters", "ln Z", "ln Bayes factor", "probability"];
        let numbers = numbers.map(|heading| (heading, Align::Right));
        let mut table = TextTable::new([("model", Align::Left)].into_iter().chain(numbers));
        for (rank, (entry, factor)) in entries.iter().zip(factors).enumerate() {
            let evidence =
                entry.log_evidence.map_or("none".into(), |z| evidence_text(z, entry.error));
            let [factor, probability] = match factor {
                Ok(_) if rank == 0 => ["best".into(), compact(total.recip(), 3)],
                Ok((value, error)) => {
                    [evidence_text(value, error), compact(value.exp() / total, 3)]
                }
                Err(error) => {
                    report.warning(not_ranked(&error));
                    ["not ranked".into(), String::new()]
                }
            };
            if entry.log_evidence.is_some() && entry.error.is_none() {
                let message =
                    format!("The evidence of `{}` is approximate, with no error.", entry.name);
                report.warning(Topic::PoorApproximation.warning(message));
            }
            table.push([
                entry.name.clone(),
                entry.parameters.to_string(),
                evidence,
                factor,
                probability,
            ]);
        }
        report.table(table);
        report.paragraph(
            "Factors are against the best model. Probabilities assume equal prior odds.",
        );
        report
    }

    fn find(&self, name: &str) -> Result<&Entry> {
        self.entries.iter().filter(|entry| entry.name == name).exactly_one().map_err(|_| {
            let names = self.entries.iter().map(|entry| format!("{:?}", entry.name)).join(", ");
            Error::setting(format!("{name:?} must name exactly one of the models: {names}"))
        })
    }
}

impl Entry {
    fn new(name: String, result: &FitResult) -> Self {
        let (samples, mut run) = (result.samples(), result.run().clone());
        let parameters = samples.plan().dim();
        // Only an optimiser's best point is the maximum.
        let criteria = samples.is_laplace().then(|| InformationCriteria {
            max_log_likelihood: samples.best_log_likelihood(),
            parameters,
            points: run.data.map(|data| data.points),
        });
        run.warnings.extend(criteria.and(InformationCriteria::hierarchy_warning(samples.plan())));
        let (log_evidence, error) = (samples.log_evidence(), samples.log_evidence_error());
        Self { name, parameters, log_evidence, error, criteria, loo: None, data: run.data, run }
    }

    fn check_converged(&self, quantity: &str) -> Result<()> {
        let remedy = match self.run.stop_reason {
            _ if self.run.converged => return Ok(()),
            StopReason::Running | StopReason::Interrupted => "let its fit finish",
            StopReason::CallLimit => "raise max_calls",
            StopReason::TestMode => "fit it outside test mode",
            StopReason::Finished | StopReason::Stalled => "see the warnings of its fit",
        };
        let name = &self.name;
        Err(Error::setting(format!(
            "`{name}` did not converge, so {quantity} may be far off: {remedy}"
        )))
    }

    fn check_same_data(&self, other: &Self) -> Result<()> {
        let Some((own, theirs)) = self.data.zip(other.data).filter(|(a, b)| a != b) else {
            return Ok(());
        };
        // In a fixed order, so that the message is the same from either side.
        let mut both = [(&self.name, own.points), (&other.name, theirs.points)];
        sort_with(&mut both, Ord::cmp);
        let [(first, points), (second, others)] = both;
        let how = match points == others {
            true => "their values differ".into(),
            false => format!("they have {points} and {others} points"),
        };
        Err(Error::data(format!(
            "`{first}` and `{second}` are fits of different data, since {how}, and so cannot be \
             compared: fit both to the same values, with the same mask"
        )))
    }

    fn converged_log_evidence(&self) -> Result<f64> {
        let Self { name, run, .. } = self;
        match self.log_evidence {
            Some(log_evidence) => self.check_converged("its evidence").map(|()| log_evidence),
            None => Err(Error::setting(format!(
                "`{name}` has no evidence, since {} gave none: to get one, call `fit` or \
                 `fit_joint` on a nested search, such as DynestyStatic or Nautilus",
                run.search
            ))),
        }
    }

    /// The log Bayes factor and its error.
    fn log_bayes_factor(&self, other: &Self) -> Result<(f64, Option<f64>)> {
        self.check_same_data(other)?;
        let error = self.error.zip(other.error).map(|(own, other)| own.hypot(other));
        Ok((self.converged_log_evidence()? - other.converged_log_evidence()?, error))
    }
}

fn not_ranked(reason: &Error) -> WarningText {
    Topic::NotRanked.warning(format!("{reason}."))
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
