//! The fit under audit, reduced to what the mode search needs.

use std::f64::consts::{E, TAU};

use itertools::Itertools;

use crate::numeric::linalg::mean_and_factor;
use crate::search::mcmc::Resample;
use crate::search::optimise::{Space, Spot};

/// The fit under audit, in the optimiser's coordinates and with heights of the posterior.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Fit {
    pub best: Spot,
    /// Of equal weight.
    samples: Vec<Spot>,
    pub effective_samples: f64,
    pub log_evidence: Option<f64>,
}

impl Fit {
    pub fn new(space: &Space, resample: &Resample, log_evidence: Option<f64>) -> Self {
        let spot = |index: usize| {
            let position = space.position_of(resample.point(index));
            Spot { height: resample.log_likelihoods[index] + space.log_prior(&position), position }
        };
        let samples = (0..resample.len()).map(spot).collect_vec();
        let best =
            samples.iter().position_max_by(|a, b| a.height.total_cmp(&b.height)).unwrap_or(0);
        let effective_samples = resample.effective_samples;
        Self { best: samples[best].clone(), samples, effective_samples, log_evidence }
    }

    pub fn mean(&self, of: impl Fn(&Spot) -> f64) -> f64 {
        self.samples.iter().map(of).sum::<f64>() / self.samples.len() as f64
    }

    /// Its own evidence, or else that of a Gaussian like it, which is the most that it can be.
    pub fn rough_log_evidence(&self) -> f64 {
        self.log_evidence.unwrap_or_else(|| {
            let dim = self.best.position.len();
            let positions =
                self.samples.iter().flat_map(|spot| &spot.position).copied().collect_vec();
            let log_width = mean_and_factor(&positions, dim)
                .map_or(f64::NEG_INFINITY, |(_, factor)| factor.log_determinant());
            self.mean(|spot| spot.height) + log_width + 0.5 * dim as f64 * (TAU * E).ln()
        })
    }
}
