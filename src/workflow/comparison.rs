//! Model comparison by Bayesian evidence.

use std::fmt;

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::fit::FitResult;
use crate::numeric::order::sort_by_number;
use crate::samples::{Estimate, Run, StopReason, evidence_text};
use crate::text::{Align, Report, TextTable, compact};

/// The evidences of several models of the same data, and their Bayes factors.
///
/// A fit that did not converge, or has no evidence, is shown as such and is never ranked.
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
    run: Run,
}

impl Comparison {
    /// A comparison of no models yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the fit of one more model.
    pub fn with<T>(mut self, name: impl Into<String>, result: &FitResult<T>) -> Self {
        let samples = result.samples();
        self.entries.push(Entry {
            name: name.into(),
            parameters: samples.plan().dim(),
            log_evidence: samples.log_evidence(),
            error: samples.log_evidence_error(),
            run: result.run().clone(),
        });
        self
    }

    /// ln(Z₁/Z₂) with its 1σ error: positive where the data favour the first model.
    ///
    /// The limits are NaN if either evidence is approximate, and so has no error.
    ///
    /// # Errors
    /// If a name is unknown or was given twice, or its fit is unconverged or has no evidence.
    pub fn log_bayes_factor(&self, first: &str, second: &str) -> Result<Estimate> {
        let (value, error) = self.find(first)?.log_bayes_factor(self.find(second)?)?;
        let error = error.unwrap_or(f64::NAN);
        Ok(Estimate::new(value, value - error, value + error))
    }

    pub(crate) fn report(&self) -> Report {
        let ranked = |entry: &Entry| entry.converged_log_evidence().unwrap_or(f64::NEG_INFINITY);
        let mut entries = self.entries.iter().collect_vec();
        sort_by_number(&mut entries, |entry| -ranked(entry));
        let factors = entries.iter().map(|entry| entry.log_bayes_factor(entries[0])).collect_vec();
        let total: f64 = factors.iter().flatten().map(|(factor, _)| factor.exp()).sum();

        let mut report = Report::titled("Model comparison");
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
                    report.warning(format!("{error}."));
                    ["not ranked".into(), String::new()]
                }
            };
            if entry.log_evidence.is_some() && entry.error.is_none() {
                let name = &entry.name;
                report.warning(format!("The evidence of `{name}` is approximate, with no error."));
            }
            let warn = |warning| report.warning(format!("`{}`: {warning}", entry.name));
            entry.run.warnings.iter().for_each(warn);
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
    fn converged_log_evidence(&self) -> Result<f64> {
        let Self { name, run, .. } = self;
        match self.log_evidence {
            Some(log_evidence) if run.converged => Ok(log_evidence),
            Some(_) => {
                let remedy = match run.stop_reason {
                    StopReason::Running => "let its fit finish",
                    StopReason::CallLimit => "raise max_calls",
                    StopReason::TestMode => "fit it outside test mode",
                    StopReason::Finished | StopReason::Stalled => "see the warnings of its fit",
                };
                Err(Error::setting(format!(
                    "`{name}` did not converge, so its evidence may be far off: {remedy}"
                )))
            }
            None => Err(Error::setting(format!(
                "`{name}` has no evidence, since {} gave none: to get one, call `fit` or \
                 `fit_joint` on a nested search, such as DynestyStatic or Nautilus",
                run.search
            ))),
        }
    }

    /// The log Bayes factor and its error.
    fn log_bayes_factor(&self, other: &Self) -> Result<(f64, Option<f64>)> {
        let error = self.error.zip(other.error).map(|(own, other)| own.hypot(other));
        Ok((self.converged_log_evidence()? - other.converged_log_evidence()?, error))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}
