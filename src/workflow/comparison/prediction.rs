//! Model comparison by AIC, BIC and cross-validation, which need no evidence.

use itertools::Itertools;

use super::{Comparison, Entry, not_ranked};
use crate::error::{Error, Result};
use crate::fit::{InformationCriteria, Loo};
use crate::samples::{Estimate, with_error};
use crate::text::{Align, Report, TextTable, grouped};

/// The usual rules of thumb: below this many points, or this difference, the error of a difference
/// of elpds is itself unreliable.
const FEW_POINTS: usize = 100;
const SMALL_DIFFERENCE: f64 = 4.0;

impl Comparison {
    /// elpd₁ − elpd₂ by [leave-one-out](Loo), with its 1σ error: positive where the first model
    /// predicts better. The error is that of the differences point by point.
    ///
    /// Any points that make it unreliable are in [`warnings`](Self::warnings).
    ///
    /// # Errors
    /// If a name is unknown or was given twice, its fit is unconverged or was added without an
    /// analysis that gives pointwise likelihoods, or the two are not of the same data in one order.
    pub fn loo_difference(&self, first: &str, second: &str) -> Result<Estimate> {
        let (value, error) = self.find(first)?.loo_difference(self.find(second)?)?;
        Ok(Estimate::new(value, value - error, value + error))
    }

    /// AIC₁ − AIC₂: negative where it favours the first model.
    ///
    /// # Errors
    /// If a name is unknown or was given twice, its fit is unconverged or is a sampler's that was
    /// added without its analysis, or the two are of different data.
    pub fn aic_difference(&self, first: &str, second: &str) -> Result<f64> {
        self.find(first)?.difference(self.find(second)?, Entry::aic)
    }

    /// BIC₁ − BIC₂: negative where it favours the first model.
    ///
    /// # Errors
    /// As for [`aic_difference`](Self::aic_difference), and if the number of points is not known.
    pub fn bic_difference(&self, first: &str, second: &str) -> Result<f64> {
        self.find(first)?.difference(self.find(second)?, Entry::bic)
    }

    /// The table of AIC and BIC, in the order of AIC.
    pub(super) fn criteria_report(&self) -> Report {
        let mut report = Report::default();
        if self.entries.iter().all(|entry| entry.criteria.is_none()) {
            return report;
        }
        let entries = self.ranked(&|entry| entry.aic().map(|aic| -aic));
        let by_bic = self.ranked(&|entry| entry.bic().map(|bic| -bic));
        let mut table = table(&["parameters", "max ln L", "AIC", "ΔAIC", "BIC", "ΔBIC"]);
        for entry in &entries {
            if let Err(error) = entry.difference(entries[0], Entry::aic) {
                report.warning(not_ranked(&error));
            }
            let Some(criteria) = entry.criteria else { continue };
            let gap = |best: &Entry, score| match entry.difference(best, score) {
                Ok(_) if std::ptr::eq(*entry, best) => "best".into(),
                Ok(gap) => with_error(gap, None),
                Err(_) => "not ranked".into(),
            };
            table.push([
                entry.name.clone(),
                entry.parameters.to_string(),
                with_error(criteria.max_log_likelihood, None),
                with_error(criteria.aic(), None),
                gap(entries[0], Entry::aic),
                criteria.bic().map_or("none".into(), |bic| with_error(bic, None)),
                gap(by_bic[0], Entry::bic),
            ]);
        }
        report.table(table);
        report.paragraph("A lower AIC or BIC is better.");
        report
    }

    /// The table of cross-validation, the best first.
    pub(super) fn loo_report(&self) -> Report {
        let (mut report, mut is_rough) = (Report::default(), false);
        if self.entries.iter().all(|entry| entry.loo.is_none()) {
            return report;
        }
        let entries = self.ranked(&|entry| entry.converged_loo().map(Loo::elpd));
        let mut table = table(&["LOO elpd", "difference", "p_loo", "flagged points"]);
        for (rank, entry) in entries.iter().enumerate() {
            let difference = match entry.loo_difference(entries[0]) {
                Ok(_) if rank == 0 => "best".into(),
                Ok((value, error)) => {
                    is_rough |= entry.loo.iter().any(|loo| loo.pointwise().len() < FEW_POINTS);
                    is_rough |= -value < SMALL_DIFFERENCE;
                    with_error(value, Some(error))
                }
                Err(error) => {
                    report.warning(not_ranked(&error));
                    "not ranked".into()
                }
            };
            let Some(loo) = &entry.loo else { continue };
            table.push([
                entry.name.clone(),
                with_error(loo.elpd(), Some(loo.elpd_error())),
                difference,
                format!("{:.1}", loo.p_loo()),
                grouped(loo.flagged().len() as u64),
            ]);
        }
        report.table(table);
        let rough = format!(
            "The error of a difference is rough with under {FEW_POINTS} points, and a difference \
             under {SMALL_DIFFERENCE} is small whatever its error."
        );
        let notes = ["A higher elpd predicts better.".into()].into_iter();
        report.paragraph(notes.chain(is_rough.then_some(rough)).join(" "));
        report
    }
}

fn table(numbers: &[&str]) -> TextTable {
    let numbers = numbers.iter().map(|heading| (*heading, Align::Right));
    TextTable::new([("model", Align::Left)].into_iter().chain(numbers))
}

impl Entry {
    fn converged_criteria(&self) -> Result<InformationCriteria> {
        self.check_converged("its maximum likelihood")?;
        self.criteria.ok_or_else(|| {
            Error::setting(format!(
                "`{}` has no AIC or BIC, since a sampler does not reach the maximum likelihood: add \
                 it by `with_analysis`",
                self.name
            ))
        })
    }

    fn aic(&self) -> Result<f64> {
        Ok(self.converged_criteria()?.aic())
    }

    fn bic(&self) -> Result<f64> {
        self.converged_criteria()?.bic().ok_or_else(|| {
            Error::setting(format!(
                "`{}` has no BIC, since its number of points is not known: add it by \
                 `with_analysis`, with an analysis that implements `observed`",
                self.name
            ))
        })
    }

    fn difference(&self, other: &Self, score: fn(&Self) -> Result<f64>) -> Result<f64> {
        self.check_same_data(other)?;
        Ok(score(self)? - score(other)?)
    }

    fn converged_loo(&self) -> Result<&Loo> {
        self.check_converged("its LOO")?;
        self.loo.as_ref().ok_or_else(|| {
            Error::setting(format!(
                "`{}` has no LOO: add it by `with_analysis`, with an analysis that implements \
                 `pointwise_log_likelihoods`",
                self.name
            ))
        })
    }

    fn loo_difference(&self, other: &Self) -> Result<(f64, f64)> {
        self.check_same_data(other)?;
        self.converged_loo()?.difference(other.converged_loo()?).ok_or_else(|| {
            Error::data(format!(
                "`{}` and `{}` do not have the same points in the same order, which LOO needs: fit \
                 both to one dataset",
                self.name, other.name
            ))
        })
    }
}
