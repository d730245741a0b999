//! One step of adaptive tempering (Del Moral et al. 2006), for `Smc` and for the start of `Emcee`.
//!
//! The points follow the prior times the likelihood to the power β, which rises from 0 to 1.

use crate::numeric::random::Rng;
use crate::numeric::weights::{inverse_cdf, kish_size};

/// The most draws from the prior while the likelihood looks flat: enough to find a peak that covers
/// a thousandth of it.
pub(super) const MAX_FLAT_DRAWS: usize = 10_000;

pub(super) struct TemperatureStep {
    /// The new β.
    pub beta: f64,
    /// The points' weights at the new β, of which the greatest is 1.
    pub weights: Vec<f64>,
    /// The log of the factor that was taken out of the weights.
    log_scale: f64,
}

impl TemperatureStep {
    /// Raises `beta` as far as leaves the points with this effective sample size.
    pub fn new(log_likelihoods: &[f64], beta: f64, effective_samples: f64) -> Self {
        let keeps_enough_samples = |increment: f64| {
            kish_size(Self::by(log_likelihoods, beta, increment).weights.into_iter())
                >= effective_samples
        };
        let mut increment = 1.0 - beta;
        if !keeps_enough_samples(increment) {
            // Raise beta by at least 5%, so that a noisy likelihood cannot stall the tempering.
            let (mut low, mut high) =
                ((beta / 20.0).max(f64::MIN_POSITIVE).min(increment).ln(), increment.ln());
            while high - low > 0.1 {
                let middle = (low + high) / 2.0;
                *(if keeps_enough_samples(middle.exp()) { &mut low } else { &mut high }) = middle;
            }
            increment = low.exp();
        }
        Self::by(log_likelihoods, beta, increment)
    }

    pub fn by(log_likelihoods: &[f64], beta: f64, increment: f64) -> Self {
        let peak = log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        Self {
            beta: if beta + increment > 1.0 - 1e-9 { 1.0 } else { beta + increment },
            weights: log_likelihoods.iter().map(|l| (increment * (l - peak)).exp()).collect(),
            log_scale: increment * peak,
        }
    }

    /// The log of the ratio of the new density's normalisation to the old one's.
    pub fn log_evidence(&self) -> f64 {
        self.log_scale + (self.weights.iter().sum::<f64>() / self.weights.len() as f64).ln()
    }

    /// Systematic resampling: the indices of `count` points of equal weight, in rising order.
    pub fn resample(&self, count: usize, rng: &mut Rng) -> Vec<usize> {
        let offset = rng.uniform();
        inverse_cdf(&self.weights, (0..count).map(|n| (n as f64 + offset) / count as f64))
    }
}
