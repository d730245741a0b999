//! One quantity across all the samples.

use std::sync::{Arc, OnceLock};

use super::gaussian_marginal::GaussianMarginal;
use super::marginal::WeightedCdf;
use super::statistic::QuantitySummary;
use super::{Estimate, estimate};
use crate::error::Result;
use crate::model::Prior;
use crate::numeric::normal::normal_isf;

/// A parameter, a tied or fixed value, or a latent variable. Clones share their sorted values.
#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub path: String,
    pub label: String,
    /// One for each sample. Periodic ones are unwrapped about their peak.
    pub values: Arc<[f64]>,
    /// They sum to 1.
    pub weights: Arc<[f64]>,
    /// `None` unless this is a free parameter whose marginal prior is known.
    pub prior: Option<Prior>,
    /// The value at the best fit, not unwrapped.
    pub best: f64,
    pub is_laplace: bool,
    pub(super) gaussian: Option<GaussianMarginal>,
    /// The effective sample size, which is infinite for a fixed value.
    pub(super) ess: f64,
    pub(super) marginal: Arc<OnceLock<WeightedCdf>>,
}

impl Column {
    /// NaN if the quantity is NaN over part of the posterior.
    pub fn quantile(&self, share: f64) -> f64 {
        match self.gaussian.filter(|_| share > 0.0 && share < 1.0) {
            Some(gaussian) => gaussian.value_at(-normal_isf(share)),
            None => self.marginal().quantile(share),
        }
    }

    /// The limits are NaN for a sigma that is negative or beyond the samples' reach.
    pub fn estimate(&self, sigma: f64) -> Estimate {
        let [lower, upper] = match self.check_sigma(sigma) {
            Ok(()) => self.interval(sigma),
            Err(_) => [f64::NAN; 2],
        };
        let estimate = Estimate::new(self.quantile(0.5), lower, upper);
        estimate.with_laplace(self.is_laplace).with_effective_size(self.ess)
    }

    /// The estimate, or why it would hold NaN.
    pub(super) fn checked_estimate(&self, sigma: f64) -> Result<Estimate> {
        self.check_sigma(sigma)?;
        self.check_defined()?;
        Ok(self.estimate(sigma))
    }

    pub(super) fn check_defined(&self) -> Result<()> {
        match self.gaussian {
            Some(_) => Ok(()),
            None => {
                estimate::check_defined(&format!("`{}`", self.path), &self.values, &self.weights)
            }
        }
    }

    pub fn mean(&self) -> f64 {
        let weighted = self.values.iter().zip(&*self.weights).filter(|(_, weight)| **weight > 0.0);
        // Sum the differences from one value, so that a large offset loses no precision.
        let origin = weighted.clone().next().map_or(0.0, |(value, _)| *value);
        origin + weighted.map(|(value, weight)| (value - origin) * weight).sum::<f64>()
    }

    pub(super) fn spread(&self) -> QuantitySummary {
        let [one_sigma, three_sigma] = [1.0, 3.0].map(|sigma| self.interval(sigma));
        QuantitySummary { best: self.best, median: self.quantile(0.5), one_sigma, three_sigma }
    }

    /// That the samples reach so far into the tails.
    pub(super) fn check_sigma(&self, sigma: f64) -> Result<()> {
        match self.gaussian.is_some() && (0.0..=3.0).contains(&sigma) {
            true => Ok(()),
            false => self.marginal().check_sigma(&self.weights, sigma),
        }
    }

    fn interval(&self, sigma: f64) -> [f64; 2] {
        match self.gaussian {
            Some(gaussian) => [-sigma, sigma].map(|sigmas| gaussian.value_at(sigmas)),
            None => self.marginal().interval(sigma),
        }
    }

    pub(super) fn marginal(&self) -> &WeightedCdf {
        self.marginal.get_or_init(|| WeightedCdf::new(&self.values, &self.weights))
    }
}
