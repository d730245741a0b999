//! A fit's samples, reduced to a few of equal weight.

use super::geometry::{FOLDS, Geometry, TrainingSet};
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::numeric::weights::inverse_cdf;
use crate::samples::Draws;

pub(in crate::search) struct EqualWeightSamples {
    dim: usize,
    /// As free parameters, in the fit's order.
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// The effective sample size, allowing for the fit's own correlations and for the resampling.
    pub effective_samples: f64,
}

impl EqualWeightSamples {
    /// Stratified resampling: one point from each of `count` equal shares of the weight.
    pub fn new(draws: &Draws, effective_samples: f64, count: usize, rng: &mut Rng) -> Self {
        let dim = draws.parameters.len() / draws.weights.len();
        let shares = (0..count).map(|stratum| (stratum as f64 + rng.uniform()) / count as f64);
        let (mut points, mut log_likelihoods) = (Vec::new(), Vec::new());
        for index in inverse_cdf(&draws.weights, shares) {
            points.extend_from_slice(&draws.parameters[index * dim..][..dim]);
            log_likelihoods.push(draws.log_likelihoods[index]);
        }
        let effective_samples = (effective_samples.recip() + (count as f64).recip()).recip();
        Self { dim, points, log_likelihoods, effective_samples }
    }

    pub fn len(&self) -> usize {
        self.log_likelihoods.len()
    }

    /// Neighbours may be copies of one point, so they share a fold.
    pub fn fold(index: usize) -> u8 {
        (index / 8 % FOLDS) as u8
    }

    pub fn geometry(&self, plan: &Plan) -> Option<Geometry> {
        let folds = (0..self.len()).map(Self::fold).collect();
        Geometry::fit(plan, &TrainingSet { points: self.points.clone(), folds }, None)
    }

    pub fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.dim..][..self.dim]
    }
}
