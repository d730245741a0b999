//! R-hat and the effective sample size of chains that have been cut in half.

use super::autocovariance::Autocovariances;
use crate::numeric::linalg::vectorised_dot;

pub(super) struct SplitChains {
    /// One half-chain after another, each less its own mean.
    deviations: Vec<f64>,
    length: usize,
    /// The mean variance within a half-chain.
    within: f64,
    /// The estimate of the posterior's variance, which adds the variance between them.
    pooled: f64,
}

impl SplitChains {
    /// `values` holds an even number of half-chains of this length, one after another.
    pub fn new(mut values: Vec<f64>, length: usize) -> Self {
        let mut means = Vec::with_capacity(values.len() / length);
        for chain in values.chunks_exact_mut(length) {
            means.push(subtract_mean(chain));
        }
        subtract_mean(&mut means);
        let between = vectorised_dot(&means, &means) / (means.len() - 1) as f64;
        let squares = vectorised_dot(&values, &values);
        let within = squares / (values.len() - means.len()) as f64;
        let pooled = squares / values.len() as f64 + between;
        Self { deviations: values, length, within, pooled }
    }

    pub fn r_hat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    /// Sums the autocorrelations in pairs, by Geyer's (1992) initial monotone sequence.
    pub fn effective_size(&self) -> f64 {
        let count = self.deviations.len() as f64;
        if self.pooled == 0.0 {
            return count;
        }
        let mut covariances = Autocovariances::new(&self.deviations, self.length);
        let mut correlation = |lag| 1.0 - (self.within - covariances.at(lag)) / self.pooled;
        let (mut even, mut odd) = (1.0, correlation(1));
        let (mut lag, mut sum, mut least) = (2, 0.0, f64::INFINITY);
        while lag + 2 < self.length && even + odd > 0.0 {
            least = least.min(even + odd);
            sum += least;
            (even, odd) = (correlation(lag), correlation(lag + 1));
            lag += 2;
        }
        // The last even lag and the cap steady the estimate for antithetic chains.
        let last = if even + odd >= 0.0 { even } else { even.max(0.0) };
        count / (2.0 * sum - 1.0 + last).max(count.log10().recip())
    }
}

/// Returns the mean. Equal values become exactly 0.
fn subtract_mean(values: &mut [f64]) -> f64 {
    let first = values[0];
    let mean = first + values.iter().map(|value| value - first).sum::<f64>() / values.len() as f64;
    values.iter_mut().for_each(|value| *value -= mean);
    mean
}
