//! The evidence by bridge sampling (Meng and Wong 1996), between a fit's samples and a Gaussian
//! mixture fitted to them. The estimate does not depend on how the search reached the posterior.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::mcmc::{EqualWeightSamples, FOLDS, Geometry};

const BATCH: usize = 96;
const ITERATIONS: usize = 30;
/// With a larger error, the mixture and the posterior overlap so little that the error itself is
/// unreliable.
const MAX_ERROR: f64 = 0.25;
/// Added in quadrature, to allow for small biases in the samples. On generated problems it makes
/// the quoted errors match the scatter of the actual errors.
const SYSTEMATIC_ERROR: f64 = 0.06;
const PRIOR_DRAWS: usize = 400;

#[derive(Serialize, Deserialize)]
pub(super) struct Bridge {
    /// The log ratio of the posterior's density to the mixture's, at the samples and at draws from
    /// the mixture.
    at_samples: Vec<f64>,
    at_draws: Vec<f64>,
    /// The same ratio without the likelihood, for the draws that are being evaluated.
    #[serde(skip)]
    pending: Vec<f64>,
    draws_left: usize,
    effective_samples: f64,
    prior: PriorDraws,
    rng: Rng,
}

impl Bridge {
    pub fn new(
        plan: &Plan,
        geometry: &Geometry,
        resample: &EqualWeightSamples,
        draws: usize,
        rng: Rng,
    ) -> Self {
        let mut free = vec![0.0; plan.dim()];
        let positions = geometry.coordinates.positions(plan, &resample.points);
        let log_ratio = |(index, position): (usize, &[f64])| {
            resample.log_likelihoods[index]
                + geometry.coordinates.parameters_and_log_prior(plan, position, &mut free)
                - geometry.log_density(EqualWeightSamples::fold(index), position)
        };
        let at_samples = positions.chunks_exact(plan.dim()).enumerate().map(log_ratio);
        Self {
            at_samples: at_samples.filter(|log| log.is_finite()).collect(),
            at_draws: Vec::new(),
            pending: Vec::new(),
            draws_left: draws,
            effective_samples: resample.effective_samples,
            prior: PriorDraws::default(),
            rng,
        }
    }

    /// Appends the next points, or none when done.
    pub fn ask(&mut self, plan: &Plan, geometry: &Geometry, points: &mut Vec<f64>) -> Result<()> {
        let (mut unit, mut free) = (vec![0.0; plan.dim()], vec![0.0; plan.dim()]);
        if self.at_draws.is_empty() && self.draws_left > 0 && plan.has_assertions() {
            (0..PRIOR_DRAWS)
                .try_for_each(|_| self.prior.draw(plan, &mut self.rng, &mut unit, &mut free))?;
        }
        while self.draws_left > 0 && self.pending.len() < BATCH {
            self.draws_left -= 1;
            let fold = (self.draws_left % FOLDS) as u8;
            let position = geometry.draw(fold, &mut self.rng);
            let log_prior =
                geometry.coordinates.parameters_and_log_prior(plan, &position, &mut free);
            if log_prior.is_finite() {
                self.pending.push(log_prior - geometry.log_density(fold, &position));
                points.extend_from_slice(&free);
            } else {
                self.at_draws.push(f64::NEG_INFINITY);
            }
        }
        Ok(())
    }

    pub fn is_waiting(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn tell(&mut self, log_likelihoods: &[f64]) {
        self.at_draws.extend(self.pending.drain(..).zip(log_likelihoods).map(|(a, b)| a + b));
    }

    /// ln Z and its error, if the mixture is close enough to the posterior for a reliable estimate.
    pub fn log_evidence(&self) -> Option<(f64, f64)> {
        let origin = self.at_samples.iter().sum::<f64>() / self.at_samples.len() as f64;
        let ratios =
            |logs: &[f64]| logs.iter().map(|log| (log - origin).min(300.0).exp()).collect_vec();
        let (at_samples, at_draws) = (ratios(&self.at_samples), ratios(&self.at_draws));
        let counts = [self.effective_samples, at_draws.len() as f64];
        // The mean of the terms of one sum in the estimator, and its squared relative error.
        let mean = |ratios: &[f64], count: f64, term: &dyn Fn(f64) -> f64| {
            let add = |(sum, squares), term: f64| (sum + term, squares + term * term);
            let (sum, squares) = ratios.iter().map(|ratio| term(*ratio)).fold((0.0, 0.0), add);
            let length = ratios.len() as f64;
            (sum / length, (squares * length / (sum * sum) - 1.0) / count)
        };
        let (mut evidence, mut variance) = (1.0, f64::NAN);
        for _ in 0..ITERATIONS {
            let bridge = |ratio: f64| (counts[0] * ratio + counts[1] * evidence).recip();
            let numerator = mean(&at_draws, counts[1], &|ratio| ratio * bridge(ratio));
            let denominator = mean(&at_samples, counts[0], &bridge);
            let before = std::mem::replace(&mut evidence, numerator.0 / denominator.0);
            variance = numerator.1 + denominator.1;
            if (evidence / before - 1.0).abs() < 1e-3 {
                break;
            }
        }
        let error = (variance + self.prior.log_allowed_share_variance()).sqrt();
        let log_evidence = origin + evidence.ln() - self.prior.log_allowed_share();
        (error < MAX_ERROR).then(|| (log_evidence, error.hypot(SYSTEMATIC_ERROR)))
    }
}
