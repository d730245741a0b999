//! The Laplace approximation at a peak of the posterior, and draws from it that test its accuracy.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::gaussian::{GaussianDraw, PROBES_PER_SIDE, TruncatedGaussian};
use super::hessian::{HessianEstimator, MAX_PASSES};
use super::roughness::Roughness;
use crate::error::{Error, Result};
use crate::numeric::random::Rng;
use crate::numeric::weights::kish_size;
use crate::search::optimise::{
    Derivatives, EvaluatedPoint, LbfgsRun, Objective, OptimiserAxis, OptimiserSpace,
};

/// The approximation is poor if importance reweighting by the true posterior keeps less than this
/// fraction of the effective draws, moves a mean by this many sigma, or changes a sigma by this
/// factor.
const MIN_EFFICIENCY: f64 = 0.4;
const MAX_MEAN_SHIFT: f64 = 0.35;
const MAX_SIGMA_RATIO: f64 = 1.25;
/// An effective sample size below this is too small, unless it is at least half the number of
/// draws.
const ENOUGH_DRAWS: f64 = 100.0;

#[derive(Serialize, Deserialize)]
pub(crate) struct Laplace {
    pub peak: EvaluatedPoint,
    hessian: HessianEstimator,
    /// Not saved: only the audit sets it, and does so again after a restore.
    #[serde(skip)]
    is_narrowed: bool,
    draw_count: usize,
    draws: Vec<GaussianDraw>,
    /// At the draws. Both are empty until the draws have been evaluated.
    log_likelihoods: Vec<f64>,
    log_posteriors: Vec<f64>,
}

/// How the true posterior differs from the Gaussian.
pub(crate) enum NonGaussianity {
    Shape,
    Axis(usize),
}

impl Laplace {
    /// `peak` is a local maximum of the posterior, and `run` ended close to it.
    pub fn new(
        axes: &[OptimiserAxis],
        peak: EvaluatedPoint,
        run: &LbfgsRun,
        draw_count: usize,
    ) -> Self {
        Self::with_roughness(&Roughness::default(), axes, peak, run.derivatives(), draw_count)
    }

    pub fn with_roughness(
        roughness: &Roughness,
        axes: &[OptimiserAxis],
        peak: EvaluatedPoint,
        derivatives: &Derivatives,
        draw_count: usize,
    ) -> Self {
        let hessian = HessianEstimator::new(axes, &peak.position, derivatives, roughness);
        let (draws, log_likelihoods, log_posteriors) = Default::default();
        Self {
            peak,
            hessian,
            is_narrowed: false,
            draw_count,
            draws,
            log_likelihoods,
            log_posteriors,
        }
    }

    /// Narrows the Gaussian wherever the posterior drops much faster than the Hessian predicts, as
    /// at the edge of a flat top or a curved ridge. The result is no longer the Laplace
    /// approximation, but it is a better proposal for importance sampling.
    pub fn narrowed(self) -> Self {
        Self { is_narrowed: true, ..self }
    }

    /// An approximate upper bound on the likelihood calls of a narrowed approximation.
    pub fn cost(dim: usize, draw_count: usize) -> usize {
        MAX_PASSES * (dim * dim + dim + 1) + 2 * dim * PROBES_PER_SIDE + draw_count.max(4 * dim + 4)
    }

    pub fn has_gaussian(&self) -> bool {
        self.hessian.is_done
    }

    pub fn is_done(&self) -> bool {
        !self.log_posteriors.is_empty()
    }

    pub fn ask(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        if !self.hessian.is_done {
            self.hessian.ask(axes, positions);
        } else if self.draws.is_empty() {
            self.gaussian().probe_points(axes, positions);
        } else {
            positions.extend(self.draws.iter().flat_map(|draw| &draw.position));
        }
    }

    pub fn tell(
        &mut self,
        space: &OptimiserSpace,
        positions: &[f64],
        log_likelihoods: &[f64],
        rng: &mut Rng,
    ) {
        let log_posteriors = space.values(Objective::Posterior, positions, log_likelihoods);
        if !self.hessian.is_done {
            self.hessian.tell(&space.axes, &log_posteriors);
            if self.hessian.is_done && self.is_narrowed {
                self.hessian.gaussian.centre_on(&space.axes, &self.peak.position);
            }
            if !self.hessian.is_done || self.is_narrowed {
                return;
            }
        } else if self.draws.is_empty() {
            self.hessian.gaussian.narrow(self.peak.value, &log_posteriors);
        } else {
            (self.log_likelihoods, self.log_posteriors) =
                (log_likelihoods.to_vec(), log_posteriors);
            return;
        }
        self.draws = self.gaussian().draws(&space.axes, self.draw_count, rng);
    }

    pub fn gaussian(&self) -> &TruncatedGaussian {
        &self.hessian.gaussian
    }

    /// The draws that are not forbidden, each with its log likelihood and its log posterior.
    pub fn allowed(&self) -> impl Iterator<Item = (&GaussianDraw, f64, f64)> {
        let all = itertools::izip!(&self.draws, &self.log_likelihoods, &self.log_posteriors);
        all.filter(|(draw, _, log_posterior)| (*log_posterior + draw.log_weight).is_finite())
            .map(|(draw, log_likelihood, log_posterior)| (draw, *log_likelihood, *log_posterior))
    }

    /// The log of the posterior's integral over a region, by importance sampling, and the effective
    /// sample size of that estimate.
    pub fn log_mass(&self, is_inside: impl Fn(&[f64], f64) -> bool) -> (f64, f64) {
        let inside = self
            .allowed()
            .filter(|(draw, _, log_posterior)| is_inside(&draw.position, *log_posterior));
        let (weights, log_scale) = relative_weights(
            inside.map(|(draw, _, log_posterior)| log_posterior - draw.log_density),
        );
        let mean = weights.iter().sum::<f64>() / self.draws.len() as f64;
        (log_scale + mean.ln(), kish_size(weights.into_iter()))
    }

    /// The weights that make the allowed draws follow the Gaussian.
    pub fn weights(&self) -> Vec<f64> {
        let (weights, _) = relative_weights(self.allowed().map(|(draw, ..)| draw.log_weight));
        // Weights that are equal but for rounding are made exactly equal, which puts the median
        // between the middle pair of draws.
        weights.into_iter().map(|weight| if weight > 1.0 - 1e-6 { 1.0 } else { weight }).collect()
    }

    /// The effective number of draws, if forbidden regions and limits have left too few.
    pub fn too_few_effective_draws(&self) -> Option<f64> {
        let weights = self.weights();
        let effective = if weights.is_empty() { 0.0 } else { kish_size(weights.into_iter()) };
        (effective < ENOUGH_DRAWS.min(self.draws.len() as f64 / 2.0)).then_some(effective)
    }

    pub fn non_gaussianity(&self) -> Option<NonGaussianity> {
        let gaussian_weights = self.weights();
        let posterior_weights = relative_weights(
            self.allowed().map(|(draw, _, log_posterior)| log_posterior - draw.log_density),
        )
        .0;
        let discrepancy = |axis: usize| {
            let origin = self.peak.position[axis];
            let offsets =
                self.allowed().map(|(draw, ..)| draw.position[axis] - origin).collect_vec();
            let ((mean, sigma), (true_mean, true_sigma)) = (
                mean_and_sigma(&offsets, &gaussian_weights),
                mean_and_sigma(&offsets, &posterior_weights),
            );
            let stretch = (true_sigma / sigma).ln().abs() / MAX_SIGMA_RATIO.ln();
            (axis, stretch.max((true_mean - mean).abs() / sigma / MAX_MEAN_SHIFT))
        };
        let worst =
            (0..self.peak.position.len()).map(discrepancy).max_by(|a, b| a.1.total_cmp(&b.1));
        let efficiency =
            kish_size(posterior_weights.into_iter()) / kish_size(gaussian_weights.into_iter());
        match worst {
            Some((axis, discrepancy)) if discrepancy > 1.0 => Some(NonGaussianity::Axis(axis)),
            _ if efficiency > MIN_EFFICIENCY => None,
            _ => Some(NonGaussianity::Shape),
        }
    }
}

/// Checks the settings that the optimisers share.
pub(crate) fn check_effort(max_iterations: usize, draws: usize) -> Result<()> {
    if max_iterations == 0 {
        Err(Error::setting("max_iterations is 0; give at least 1, or leave it out"))
    } else if !(20..=10_000_000).contains(&draws) {
        Err(Error::setting(format!("draws is {draws}; give a number from 20 to 10,000,000")))
    } else {
        Ok(())
    }
}

/// Turns log weights into weights relative to the largest. Also returns the largest log weight.
fn relative_weights(logs: impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
    let logs = logs.collect_vec();
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    (logs.iter().map(|log| (log - largest).exp()).collect(), largest)
}

fn mean_and_sigma(values: &[f64], weights: &[f64]) -> (f64, f64) {
    let total: f64 = weights.iter().sum();
    let average = |of: &dyn Fn(f64) -> f64| {
        values.iter().zip(weights).map(|(value, weight)| of(*value) * weight).sum::<f64>() / total
    };
    let mean = average(&|value| value);
    (mean, average(&|value| (value - mean).powi(2)).sqrt())
}
