//! The few numbers that stand in for a set of samples.

use std::sync::Arc;

use ndarray::Array1;

use super::posterior::{Posterior, Role};
use super::statistic::QuantitySummary;
use super::statistic::instance_accessors;
use super::weighted::instance_from;
use super::{Estimate, Samples, Statistic, reorder};
use crate::error::{Error, Result};
use crate::model::{Component, Instance, Model, Plan, unknown_path};
use crate::text::{Topic, compact};

/// A summary before it is joined to a model.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SummaryNumbers {
    /// One for each of the plan's values.
    pub values: Vec<QuantitySummary>,
    pub latents: Vec<(String, QuantitySummary)>,
    pub max_log_likelihood: f64,
    pub log_evidence: Option<f64>,
    pub log_evidence_error: Option<f64>,
    pub effective_sample_size: f64,
    pub total_samples: usize,
    pub is_laplace: bool,
}

/// A summary of a posterior that is small and needs no samples. It has the evidence, and the best
/// fit, the median and the 1σ and 3σ limits of every value and latent variable.
///
/// ```
/// use autofit::prelude::*;
///
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = Lbfgs::new().seed(1).fit(&Model::<Gaussian>::new(), &analysis)?;
///
/// let summary = result.samples().summary();
/// let (median, error) = (summary.median_pdf(), summary.errors_at_upper_sigma(1.0));
/// assert!((median.centre - 50.0).abs() < 3.0 * error.centre);
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct SamplesSummary<T = Instance> {
    model: Model<T>,
    pub(super) plan: Plan,
    numbers: Arc<SummaryNumbers>,
}

impl<T> Clone for SamplesSummary<T> {
    fn clone(&self) -> Self {
        self.with_model(self.model.clone())
    }
}

impl<T> Samples<T> {
    /// The summary of every value and latent variable, whichever paths are selected.
    pub fn summary(&self) -> SamplesSummary<T> {
        let numbers = Arc::new(summarize(&self.posterior));
        SamplesSummary { model: self.model.clone(), plan: self.plan().clone(), numbers }
    }
}

fn summarize(posterior: &Posterior) -> SummaryNumbers {
    let draws = &posterior.draws;
    let named = |slot| (posterior.path(slot).into(), posterior.spread(slot));
    SummaryNumbers {
        values: posterior.value_slots().map(|slot| posterior.spread(slot)).collect(),
        latents: posterior.latent_slots().map(named).collect(),
        max_log_likelihood: draws.log_likelihoods[posterior.best],
        log_evidence: draws.log_evidence,
        log_evidence_error: draws.log_evidence_error,
        effective_sample_size: posterior.effective_sample_size(),
        total_samples: posterior.len(),
        is_laplace: draws.is_laplace,
    }
}

impl<T> SamplesSummary<T> {
    pub(crate) fn new(model: &Model<T>, numbers: SummaryNumbers) -> Result<Self> {
        let plan = model.plan()?;
        let (found, wanted) = (numbers.values.len(), plan.value_paths().len());
        if found != wanted {
            return Err(Error::store(format!(
                "the summary has {found} values, its model {wanted}"
            )));
        }
        Ok(Self { model: model.clone(), plan, numbers: Arc::new(numbers) })
    }

    pub(crate) fn numbers(&self) -> &SummaryNumbers {
        &self.numbers
    }

    /// The model that was fitted.
    pub fn model(&self) -> Model<T> {
        self.model.clone()
    }

    /// The same summary, with instances that are read by path.
    pub fn untyped(&self) -> SamplesSummary {
        self.with_model(self.model.untyped())
    }

    /// The same summary, with instances of `U`.
    ///
    /// # Errors
    /// If `U` has other paths than the model.
    pub fn typed<U: Component>(&self) -> Result<SamplesSummary<U>> {
        let model = self.model.typed()?;
        let order = reorder::positions(model.plan()?.value_paths(), self.plan.value_paths());
        let values = reorder::permuted(&self.numbers.values, &order);
        SamplesSummary::new(&model, SummaryNumbers { values, ..self.numbers().clone() })
    }

    /// The natural logarithm of the Bayesian evidence, if the search estimates it.
    pub fn log_evidence(&self) -> Option<f64> {
        self.numbers.log_evidence
    }

    /// The standard deviation of [`log_evidence`](Self::log_evidence), if it is known.
    pub fn log_evidence_error(&self) -> Option<f64> {
        self.numbers.log_evidence_error
    }

    /// The log likelihood of the best fit.
    pub fn best_log_likelihood(&self) -> f64 {
        self.numbers.max_log_likelihood
    }

    /// How many independent samples of equal weight would say as much as those summarised.
    pub fn effective_sample_size(&self) -> f64 {
        self.numbers.effective_sample_size
    }

    /// Whether the errors come from a Gaussian approximation at the best fit.
    pub fn is_laplace(&self) -> bool {
        self.numbers.is_laplace
    }

    instance_accessors!("A summary holds 1σ and 3σ. At any other `sigma` every value is NaN.");

    /// A summary of each free parameter, in the order of the model's `paths()`.
    ///
    /// For a statistic that only the samples can give, such as the mean, every entry is NaN and the
    /// reason is printed. [`value`](Self::value) returns it as an error.
    pub fn vector(&self, statistic: Statistic) -> Array1<f64> {
        let slots = self.plan.free_slots().iter();
        let values: Result<_> =
            slots.map(|slot| self.numbers.values[*slot].statistic(statistic)).collect();
        values.unwrap_or_else(|error| {
            Topic::BlankValues.warning(format!("this vector is NaN, because {error}")).print();
            Array1::from_elem(self.plan.dim(), f64::NAN)
        })
    }

    /// A summary of one parameter, tied or fixed value, or latent variable.
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate), or if only the samples can give this statistic.
    pub fn value(&self, path: impl AsRef<str>, statistic: Statistic) -> Result<f64> {
        let path = path.as_ref();
        let value = self.spread(path)?.1.statistic(statistic)?;
        if statistic != Statistic::MaxLogLikelihood {
            self.estimate_at(path, statistic.sigma().unwrap_or(1.0))?;
        }
        Ok(value)
    }

    /// The median and the `sigma` interval of one parameter, tied or fixed value, or latent variable.
    ///
    /// # Errors
    /// If the path is unknown, the quantity has no median, or `sigma` is neither 1 nor 3.
    pub fn estimate(&self, path: impl AsRef<str>, sigma: f64) -> Result<Estimate> {
        self.estimate_at(path.as_ref(), sigma)
    }

    fn estimate_at(&self, path: &str, sigma: f64) -> Result<Estimate> {
        let (slot, spread) = self.spread(path)?;
        if sigma != 1.0 && sigma != 3.0 {
            return Err(Error::setting(format!(
                "a summary holds the 1σ and 3σ limits: ask the samples for {sigma}σ"
            )));
        }
        if spread.median.is_nan() {
            return Err(Error::data(format!(
                "`{path}` has no median or errors in this summary: look at its samples"
            )));
        }
        let estimate = spread.estimate(sigma).with_laplace(self.is_laplace());
        Ok(match Role::of(&self.plan, slot) {
            Role::Fixed => estimate,
            _ => estimate.with_effective_size(self.effective_sample_size()),
        })
    }

    /// The plan's values, then the latent variables.
    pub(crate) fn spreads(&self) -> impl Iterator<Item = (&str, &QuantitySummary)> {
        let values = self.plan.value_paths().iter().zip(&self.numbers.values);
        let latents = self.numbers.latents.iter().map(|(name, spread)| (name, spread));
        values.chain(latents).map(|(path, spread)| (path.as_str(), spread))
    }

    /// The slot and the summary of the quantity at `path`.
    fn spread(&self, path: &str) -> Result<(usize, &QuantitySummary)> {
        let mut slots = self.spreads().enumerate();
        let found = slots.find(|(_, (known, _))| *known == path).map(|(at, (_, one))| (at, one));
        found.ok_or_else(|| unknown_path(path, self.spreads().map(|(known, _)| known)))
    }

    fn instance_of(&self, statistic: Statistic) -> T
    where
        T: Component,
    {
        let values = self.numbers.values.iter().map(|spread| spread.statistic(statistic));
        let values: Result<Vec<_>> = values.collect();
        instance_from(&self.model, &values.expect("a summary holds what its accessors ask for"))
    }

    /// `model` must have the same plan.
    pub(crate) fn with_model<U>(&self, model: Model<U>) -> SamplesSummary<U> {
        SamplesSummary { model, plan: self.plan.clone(), numbers: self.numbers.clone() }
    }
}

/// The cells of one quantity in a table: its name, median ± 1σ, 3σ interval and best fit.
pub(super) fn table_row(path: &str, role: Role, spread: &QuantitySummary, ess: f64) -> [String; 4] {
    let name = match role {
        Role::Free => path.into(),
        Role::Tied => format!("{path} (tied)"),
        Role::Fixed => format!("{path} (fixed)"),
        Role::Latent => format!("{path} (latent)"),
    };
    if role == Role::Fixed {
        let value = compact(spread.best, 15);
        return [name, value.clone(), String::new(), value];
    }
    if spread.median.is_nan() {
        return [name, "undefined".into(), String::new(), compact(spread.best, 6)];
    }
    let estimate = spread.estimate(1.0).with_effective_size(ess);
    let rounded = estimate.rounded();
    let [lower, upper] = spread.three_sigma.map(|limit| rounded.format_like(limit));
    let interval =
        if estimate.is_unresolved() { "?".into() } else { format!("{lower} to {upper}") };
    [name, rounded.to_string(), interval, rounded.format_like(spread.best)]
}
