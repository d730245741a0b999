//! Chooses the samples that stand as draws of equal weight.

use crate::numeric::random::Rng;
use crate::numeric::weights::inverse_cdf;
use crate::samples::{ChainLayout, Samples};

/// Indices of samples: all of the first chain, then the second, and so on.
pub(super) struct EqualDraws {
    pub chains: usize,
    pub indices: Vec<usize>,
}

impl EqualDraws {
    pub fn of_chains(samples: &Samples) -> Option<Self> {
        let layout = ChainLayout::of(samples.draws()).ok()?;
        Some(Self { chains: layout.chains, indices: layout.indices().collect() })
    }

    /// One chain by systematic resampling, as long as the effective sample size.
    ///
    /// The order is random, but the copies of a sample stay together. They then show as
    /// autocorrelation, and so are not counted as independent draws.
    pub fn resampled(samples: &Samples) -> Self {
        // Rounding must not cost samples of equal weight one of their number.
        let size = samples.effective_sample_size() * (1.0 + 1e-9);
        let count = (size as usize).clamp(1, samples.len());
        let shares = (0..count).map(|step| (step as f64 + 0.5) / count as f64);
        let chosen = inverse_cdf(&samples.weights().to_vec(), shares);
        let mut copies: Vec<_> = chosen.chunk_by(|a, b| a == b).collect();
        Rng::new(0).shuffle(&mut copies);
        Self { chains: 1, indices: copies.concat() }
    }

    /// The draws in each chain.
    pub fn length(&self) -> usize {
        self.indices.len() / self.chains
    }
}
