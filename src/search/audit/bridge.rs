//! The evidence by bridge sampling (Meng and Wong 1996), between a fit's samples and a mixture of
//! Gaussians fitted to them. It owes nothing to the path by which the search reached the posterior.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::mcmc::{FOLDS, Geometry, Resample};

const BATCH: usize = 96;
const ITERATIONS: usize = 30;
/// With a larger error the two overlap so little that the error itself is a guess.
const LARGEST_ERROR: f64 = 0.25;
/// Allows for what the samples' own small faults add. On generated problems it brings the spread of
/// the misses down to that of the quoted errors.
const LEAST_ERROR: f64 = 0.06;
const PRIOR_DRAWS: usize = 400;

#[derive(Serialize, Deserialize)]
pub(super) struct Bridge {
    /// The log of posterior over mixture, at the samples and at draws from the mixture.
    at_samples: Vec<f64>,
    at_draws: Vec<f64>,
    /// The same without the likelihood, for the draws that await theirs.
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
        resample: &Resample,
        draws: usize,
        rng: Rng,
    ) -> Self {
        let mut free = vec![0.0; plan.dim()];
        let positions = geometry.coordinates.positions(plan, &resample.points);
        let log_ratio = |(index, position): (usize, &[f64])| {
            resample.log_likelihoods[index] + geometry.coordinates.locate(plan, position, &mut free)
                - geometry.log_density(Resample::fold(index), position)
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
            let log_prior = geometry.coordinates.locate(plan, &position, &mut free);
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

    /// ln Z and its error, if the mixture is near enough to the posterior to tell.
    pub fn log_evidence(&self) -> Option<(f64, f64)> {
        let origin = self.at_samples.iter().sum::<f64>() / self.at_samples.len() as f64;
        let ratios =
            |logs: &[f64]| logs.iter().map(|log| (log - origin).min(300.0).exp()).collect_vec();
        let (at_samples, at_draws) = (ratios(&self.at_samples), ratios(&self.at_draws));
        let counts = [self.effective_samples, at_draws.len() as f64];
        // The mean of a bridge's terms, and its squared relative error.
        let mean = |ratios: &[f64], count: f64, term: &dyn Fn(f64) -> f64| {
            let add = |(sum, squares), term: f64| (sum + term, squares + term * term);
            let (sum, squares) = ratios.iter().map(|ratio| term(*ratio)).fold((0.0, 0.0), add);
            let length = ratios.len() as f64;
            (sum / length, (squares * length / (sum * sum) - 1.0) / count)
        };
        let (mut evidence, mut variance) = (1.0, f64::NAN);
        for _ in 0..ITERATIONS {
            let bridge = |ratio: f64| (counts[0] * ratio + counts[1] * evidence).recip();
            let above = mean(&at_draws, counts[1], &|ratio| ratio * bridge(ratio));
            let below = mean(&at_samples, counts[0], &bridge);
            let before = std::mem::replace(&mut evidence, above.0 / below.0);
            variance = above.1 + below.1;
            if (evidence / before - 1.0).abs() < 1e-3 {
                break;
            }
        }
        let error = (variance + self.prior.log_allowed_share_variance()).sqrt();
        let log_evidence = origin + evidence.ln() - self.prior.log_allowed_share();
        (error < LARGEST_ERROR).then(|| (log_evidence, error.hypot(LEAST_ERROR)))
    }
}
