//! Quantities computed from each sample's instance.

use std::sync::Arc;

use super::posterior::Posterior;
use super::selection::PathSelection;
use super::{Estimate, Latents, Samples, estimate};
use crate::error::Result;
use crate::model::Component;

/// How many samples are tried before concluding that an analysis has no latent variables.
const TRIAL_SAMPLES: usize = 64;

fn add_latents(
    posterior: &mut Arc<Posterior>,
    selection: &mut PathSelection,
    names: Vec<String>,
    columns: Vec<Vec<f64>>,
) -> Result<()> {
    for (name, values) in names.into_iter().zip(columns) {
        selection.add(posterior.latent_slots().end);
        Arc::make_mut(posterior).add_latent(name, values)?;
    }
    Ok(())
}

impl<T> Samples<T> {
    /// The median and the `sigma` interval of any function of an instance.
    ///
    /// # Errors
    /// If the function is NaN over part of the posterior, or `sigma` is out of range as for
    /// [`estimate`](Self::estimate).
    pub fn derived(&self, sigma: f64, quantity: impl FnMut(&T) -> f64) -> Result<Estimate>
    where
        T: Component,
    {
        let values = self.posterior.unwrap_if_angle(self.evaluate(quantity).into());
        let estimate = estimate::estimate(&values, sigma, &self.posterior.weights)?;
        Ok(estimate
            .with_laplace(self.is_laplace())
            .with_effective_size(self.effective_sample_size()))
    }

    /// The same samples with one more latent variable, as if the analysis had declared it.
    ///
    /// # Errors
    /// If the name is taken.
    pub fn with_latent(&self, name: &str, quantity: impl FnMut(&T) -> f64) -> Result<Self>
    where
        T: Component,
    {
        self.clone().with_latents(vec![name.into()], vec![self.evaluate(quantity)])
    }

    /// The names of the latent variables.
    pub fn latent_names(&self) -> Vec<String> {
        self.posterior.latents.iter().map(|(name, _)| name.clone()).collect()
    }

    /// The values of each latent variable as computed, without periodic unwrapping.
    pub(crate) fn latent_columns(&self) -> Vec<Vec<f64>> {
        self.posterior.latents.iter().map(|(_, values)| values.to_vec()).collect()
    }

    pub(crate) fn with_latents(
        mut self,
        names: Vec<String>,
        columns: Vec<Vec<f64>>,
    ) -> Result<Self> {
        add_latents(&mut self.posterior, &mut self.selection, names, columns)?;
        Ok(self)
    }

    /// Adds the latent variables that `declare` pushes for each sample. It is cheap if there are
    /// none.
    pub(crate) fn compute_latents(self, declare: &dyn Fn(&T, &mut Latents)) -> Result<Self>
    where
        T: Component,
    {
        let mut trial = Latents::default();
        let indices = (0..self.len()).step_by(self.len().div_ceil(TRIAL_SAMPLES));
        self.visit(indices.chain([self.posterior.best]), &mut |one| declare(one, &mut trial));
        if trial.is_empty() {
            return Ok(self);
        }
        let mut latents = Latents::default();
        self.visit(0..self.len(), &mut |instance| {
            declare(instance, &mut latents);
            latents.end_sample();
        });
        let (names, columns) = latents.finish()?;
        self.with_latents(names, columns)
    }

    fn evaluate(&self, mut quantity: impl FnMut(&T) -> f64) -> Vec<f64>
    where
        T: Component,
    {
        let mut values = Vec::with_capacity(self.len());
        self.visit(0..self.len(), &mut |instance| values.push(quantity(instance)));
        values
    }
}
