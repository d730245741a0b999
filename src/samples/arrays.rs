//! Samples to and from arrays.

use std::sync::Arc;

use itertools::{Itertools, izip};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2};

use super::posterior::Posterior;
use super::{Draws, Samples};
use crate::error::{Error, Result};
use crate::model::{Model, Plan};

impl<T> Samples<T> {
    /// Samples that were drawn elsewhere, to be summarised and plotted like any others.
    ///
    /// `parameters` has a row for each sample and a column for each of the model's `paths()`. The
    /// weights may have any scale. The samples count as independent, so thin a chain first.
    ///
    /// # Errors
    /// If the shapes disagree, a number is NaN, a weight is negative, or a sample with weight lies
    /// outside the model's priors or breaks an assertion.
    pub fn from_arrays(
        model: &Model<T>,
        parameters: &ArrayRef2<f64>,
        log_likelihoods: &ArrayRef1<f64>,
        weights: &ArrayRef1<f64>,
    ) -> Result<Self> {
        check_shape(&model.plan()?, parameters.dim(), weights.len())?;
        let draws = Draws {
            parameters: parameters.iter().copied().collect(),
            log_likelihoods: log_likelihoods.to_vec(),
            weights: weights.to_vec(),
            ..Draws::default()
        };
        draws.check_external(&model.plan()?)?;
        Self::new(model, draws)
    }

    /// The same samples with this ln Z, and its standard error if that is known: for samples that
    /// were drawn elsewhere.
    ///
    /// # Errors
    /// If either is not finite, or the error is negative.
    pub fn with_evidence(&self, log_evidence: f64, error: Option<f64>) -> Result<Self> {
        let mut posterior = Posterior::clone(&self.posterior);
        let mut draws = posterior.evaluated().clone();
        draws.set_evidence(log_evidence, error)?;
        (posterior.draws, posterior.deferred) = (Arc::new(draws), None);
        Ok(Self { posterior: Arc::new(posterior), ..self.clone() })
    }

    /// A row for each sample and a column for each of [`paths`](Self::paths).
    pub fn parameters(&self) -> Array2<f64> {
        let columns = self.array_slots().iter().map(|slot| self.posterior.raw(*slot)).collect_vec();
        Array2::from_shape_fn((self.len(), columns.len()), |(row, column)| columns[column][row])
    }

    /// The value in each sample of one parameter, tied or fixed value, or latent variable.
    ///
    /// # Errors
    /// If the path is unknown.
    pub fn column(&self, path: impl AsRef<str>) -> Result<Array1<f64>> {
        Ok(self.posterior.raw(self.posterior.slot(path.as_ref())?).to_vec().into())
    }

    /// The log likelihood of each sample.
    pub fn log_likelihoods(&self) -> Array1<f64> {
        self.draws().log_likelihoods.clone().into()
    }

    /// The log density of the priors at each sample, not renormalised for any assertions.
    pub fn log_priors(&self) -> Array1<f64> {
        self.posterior.points().map(|point| self.plan().log_prior(point)).collect()
    }

    /// The log likelihood plus the log prior of each sample.
    pub fn log_posteriors(&self) -> Array1<f64> {
        self.log_likelihoods() + self.log_priors()
    }

    /// The share of the posterior that each sample stands for. They sum to 1.
    pub fn weights(&self) -> Array1<f64> {
        self.posterior.weights.to_vec().into()
    }

    /// The weighted covariance of [`paths`](Self::paths), with the correction for a small sample
    /// that is n/(n − 1) for equal weights.
    pub fn covariance(&self) -> Array2<f64> {
        covariance(&self.posterior, &self.array_slots())
    }
}

fn covariance(posterior: &Posterior, slots: &[usize]) -> Array2<f64> {
    let weights = &posterior.weights;
    let mut deviations = Array2::zeros((slots.len(), weights.len()));
    for (row, slot) in izip!(deviations.rows_mut(), slots) {
        let column = posterior.column(*slot);
        let mean = column.mean();
        for (deviation, value, weight) in izip!(row, &*column.values, &**weights) {
            *deviation = if *weight > 0.0 { (value - mean) * weight.sqrt() } else { 0.0 };
        }
    }
    let freedom: f64 = weights.iter().map(|weight| weight * (1.0 - weight)).sum();
    let scale = if freedom > 0.0 { freedom.recip() } else { 0.0 };
    let mut matrix = Array2::zeros((slots.len(), slots.len()));
    for i in 0..slots.len() {
        for j in 0..=i {
            matrix[[i, j]] = deviations.row(i).dot(&deviations.row(j)) * scale;
            matrix[[j, i]] = matrix[[i, j]];
        }
    }
    matrix
}

fn check_shape(plan: &Plan, (rows, columns): (usize, usize), count: usize) -> Result<()> {
    if (rows, columns) == (count, plan.dim()) {
        return Ok(());
    }
    Err(Error::data(format!(
        "the parameters are {rows} × {columns}, but need a row for each of the {count} weights and \
         a column for each of the model's {} free parameters",
        plan.dim()
    )))
}
