//! The fit under audit, reduced to what the mode search needs.

use std::f64::consts::{E, TAU};

use itertools::Itertools;

use crate::numeric::linalg::mean_and_cholesky;
use crate::search::mcmc::EqualWeightSamples;
use crate::search::optimise::{EvaluatedPoint, OptimiserSpace};

/// The fit's samples in the optimiser's coordinates. Their values are log posteriors.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct AuditedFit {
    pub best: EvaluatedPoint,
    /// Of equal weight.
    pub samples: Vec<EvaluatedPoint>,
    pub effective_samples: f64,
    pub log_evidence: Option<f64>,
}

impl AuditedFit {
    pub fn new(
        space: &OptimiserSpace,
        resample: &EqualWeightSamples,
        log_evidence: Option<f64>,
    ) -> Self {
        let point = |index: usize| {
            let position = space.position_of(resample.point(index));
            EvaluatedPoint {
                value: resample.log_likelihoods[index] + space.log_prior(&position),
                position,
            }
        };
        let samples = (0..resample.len()).map(point).collect_vec();
        let best = samples.iter().position_max_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or(0);
        let effective_samples = resample.effective_samples;
        Self { best: samples[best].clone(), samples, effective_samples, log_evidence }
    }

    /// The standard deviation along each axis.
    pub fn spreads(&self) -> Vec<f64> {
        let spread = |axis: usize| {
            let mean = self.mean(|point| point.position[axis]);
            self.mean(|point| (point.position[axis] - mean).powi(2)).sqrt()
        };
        (0..self.best.position.len()).map(spread).collect()
    }

    pub fn mean(&self, of: impl Fn(&EvaluatedPoint) -> f64) -> f64 {
        self.samples.iter().map(of).sum::<f64>() / self.samples.len() as f64
    }

    /// The fit's own ln Z. Without one, that of a Gaussian with the samples' covariance, which is
    /// an upper bound.
    pub fn approximate_log_evidence(&self) -> f64 {
        self.log_evidence.unwrap_or_else(|| {
            let dim = self.best.position.len();
            let positions =
                self.samples.iter().flat_map(|point| &point.position).copied().collect_vec();
            let log_width = mean_and_cholesky(&positions, dim)
                .map_or(f64::NEG_INFINITY, |(_, factor)| factor.log_determinant());
            self.mean(|point| point.value) + log_width + 0.5 * dim as f64 * (TAU * E).ln()
        })
    }
}
