//! Draws from weighted samples.

use std::sync::Arc;

use super::posterior::Posterior;
use super::{Draws, Samples};
use crate::error::{Error, Result};
use crate::model::Component;
use crate::numeric::random::Rng;
use crate::numeric::weights::{inverse_cdf, kish_size};

impl<T> Samples<T> {
    /// `count` instances drawn independently from the posterior. One seed gives one list.
    pub fn draw(&self, count: usize, seed: u64) -> Vec<T>
    where
        T: Component,
    {
        let mut rng = Rng::new(seed);
        self.instances_at(inverse_cdf(&self.posterior.weights, (0..count).map(|_| rng.uniform())))
    }

    /// `count` samples of equal weight in random order, for tools that know nothing of weights.
    ///
    /// Resampling is systematic: each sample appears its expected number of times, rounded up or
    /// down. The best fit may be lost, and the effective sample size never grows.
    ///
    /// # Errors
    /// If `count` is 0.
    pub fn resample(&self, count: usize, seed: u64) -> Result<Self> {
        let posterior = Arc::new(resample(&self.posterior, count, seed)?);
        Ok(Self { posterior, ..self.clone() })
    }
}

fn resample(from: &Posterior, count: usize, seed: u64) -> Result<Posterior> {
    if count == 0 {
        return Err(Error::setting("cannot resample to 0 samples: ask for at least one"));
    }
    let mut rng = Rng::new(seed);
    let offset = rng.uniform();
    let mut indices =
        inverse_cdf(&from.weights, (0..count).map(|i| (i as f64 + offset) / count as f64));
    // Repeats of a sample do not add to the effective sample size.
    let distinct = kish_size(indices.chunk_by(|a, b| a == b).map(|copies| copies.len() as f64));
    let ess = from.effective_sample_size();
    rng.shuffle(&mut indices);
    let gather = |values: &[f64]| indices.iter().map(|index| values[*index]).collect();
    let draws = Draws {
        parameters: indices.iter().flat_map(|index| from.point(*index)).copied().collect(),
        log_likelihoods: gather(&from.evaluated().log_likelihoods),
        weights: vec![1.0; count],
        effective_sample_size: Some(if distinct < ess { distinct } else { ess }),
        history: None,
        ..*from.draws
    };
    let mut resampled = Posterior::new(from.plan.clone(), draws)?;
    resampled.share = from.share;
    for (name, values) in &from.latents {
        resampled.add_latent(name.clone(), gather(values))?;
    }
    Ok(resampled)
}
