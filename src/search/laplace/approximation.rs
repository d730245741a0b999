//! Laplace's approximation at a summit of the posterior, with draws that put it to the test.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::gaussian::{Draw, Gaussian, SOUNDINGS};
use super::hessian::{Curvature, MOST_PASSES};
use super::roughness::Roughness;
use crate::numeric::random::Rng;
use crate::numeric::weights::kish_size;
use crate::search::optimise::{Axis, Climb, Height, Slope, Space, Spot};

/// The approximation is poor if reweighting its draws by the true posterior leaves less than this
/// share of them, or moves a mean by so many sigma, or changes a sigma by this factor.
const LEAST_EFFICIENCY: f64 = 0.4;
const LARGEST_SHIFT: f64 = 0.35;
const LARGEST_STRETCH: f64 = 1.25;
/// Fewer effective draws are too few, unless they are half of those that were asked for.
const ENOUGH_DRAWS: f64 = 100.0;

#[derive(Serialize, Deserialize)]
pub(crate) struct Laplace {
    pub summit: Spot,
    curvature: Curvature,
    /// Only in an audit, which sets it again after a restore.
    #[serde(skip)]
    is_narrowed: bool,
    draw_count: usize,
    draws: Vec<Draw>,
    /// Of the draws, once they are known.
    log_likelihoods: Vec<f64>,
    heights: Vec<f64>,
}

/// How the true posterior differs from the Gaussian.
pub(crate) enum Flaw {
    Shape,
    Axis(usize),
}

impl Laplace {
    /// At a summit of the posterior, close to which `climb` ended.
    pub fn new(axes: &[Axis], summit: Spot, climb: &Climb, draw_count: usize) -> Self {
        Self::allowing_for(&Roughness::default(), axes, summit, climb.slope(), draw_count)
    }

    pub fn allowing_for(
        roughness: &Roughness,
        axes: &[Axis],
        summit: Spot,
        slope: &Slope,
        draw_count: usize,
    ) -> Self {
        let curvature = Curvature::new(axes, &summit.position, slope, roughness);
        let (draws, log_likelihoods, heights) = Default::default();
        Self { summit, curvature, is_narrowed: false, draw_count, draws, log_likelihoods, heights }
    }

    /// Has the Gaussian narrowed wherever the posterior falls much faster than its curvature says,
    /// as off a flat top or a curved ridge. It is then no longer Laplace's, but weighs better.
    pub fn narrowed(self) -> Self {
        Self { is_narrowed: true, ..self }
    }

    /// About the most likelihood calls that a narrowed one takes.
    pub fn cost(dim: usize, draw_count: usize) -> usize {
        MOST_PASSES * (dim * dim + dim + 1) + 2 * dim * SOUNDINGS + draw_count.max(4 * dim + 4)
    }

    pub fn has_gaussian(&self) -> bool {
        self.curvature.is_done
    }

    pub fn is_done(&self) -> bool {
        !self.heights.is_empty()
    }

    pub fn ask(&self, axes: &[Axis], positions: &mut Vec<f64>) {
        if !self.curvature.is_done {
            self.curvature.ask(axes, positions);
        } else if self.draws.is_empty() {
            self.gaussian().soundings(axes, positions);
        } else {
            positions.extend(self.draws.iter().flat_map(|draw| &draw.position));
        }
    }

    pub fn tell(
        &mut self,
        space: &Space,
        positions: &[f64],
        log_likelihoods: &[f64],
        rng: &mut Rng,
    ) {
        let heights = space.heights(Height::Posterior, positions, log_likelihoods);
        if !self.curvature.is_done {
            self.curvature.tell(&space.axes, &heights);
            if !self.curvature.is_done || self.is_narrowed {
                return;
            }
        } else if self.draws.is_empty() {
            self.curvature.gaussian.narrow(self.summit.height, &heights);
        } else {
            (self.log_likelihoods, self.heights) = (log_likelihoods.to_vec(), heights);
            return;
        }
        self.draws = self.gaussian().draws(&space.axes, self.draw_count, rng);
    }

    pub fn gaussian(&self) -> &Gaussian {
        &self.curvature.gaussian
    }

    /// The draws that are not forbidden, each with its log likelihood and its log posterior.
    pub fn allowed(&self) -> impl Iterator<Item = (&Draw, f64, f64)> {
        let all = itertools::izip!(&self.draws, &self.log_likelihoods, &self.heights);
        all.filter(|(draw, _, height)| (*height + draw.log_weight).is_finite())
            .map(|(draw, log_likelihood, height)| (draw, *log_likelihood, *height))
    }

    /// The log of the integral of the true posterior over a part of the space, by importance
    /// sampling, and the effective number of draws behind it.
    pub fn log_mass(&self, is_inside: impl Fn(&[f64], f64) -> bool) -> (f64, f64) {
        let inside = self.allowed().filter(|(draw, _, height)| is_inside(&draw.position, *height));
        let (weights, log_scale) =
            scaled(inside.map(|(draw, _, height)| height - draw.log_density));
        let mean = weights.iter().sum::<f64>() / self.draws.len() as f64;
        (log_scale + mean.ln(), kish_size(weights.into_iter()))
    }

    /// The weights that make the allowed draws follow the Gaussian.
    pub fn weights(&self) -> Vec<f64> {
        let (weights, _) = scaled(self.allowed().map(|(draw, ..)| draw.log_weight));
        // Equal weights are made exactly so, which puts the median between the middle pair of draws.
        weights.into_iter().map(|weight| if weight > 1.0 - 1e-6 { 1.0 } else { weight }).collect()
    }

    /// The effective number of draws, if forbidden regions and limits have left too few.
    pub fn scarcity(&self) -> Option<f64> {
        let weights = self.weights();
        let effective = if weights.is_empty() { 0.0 } else { kish_size(weights.into_iter()) };
        (effective < ENOUGH_DRAWS.min(self.draws.len() as f64 / 2.0)).then_some(effective)
    }

    pub fn flaw(&self) -> Option<Flaw> {
        let claimed = self.weights();
        let actual = scaled(self.allowed().map(|(draw, _, height)| height - draw.log_density)).0;
        let misfit = |axis: usize| {
            let origin = self.summit.position[axis];
            let offsets =
                self.allowed().map(|(draw, ..)| draw.position[axis] - origin).collect_vec();
            let ((mean, sigma), (true_mean, true_sigma)) =
                (mean_and_sigma(&offsets, &claimed), mean_and_sigma(&offsets, &actual));
            let stretch = (true_sigma / sigma).ln().abs() / LARGEST_STRETCH.ln();
            (axis, stretch.max((true_mean - mean).abs() / sigma / LARGEST_SHIFT))
        };
        let worst = (0..self.summit.position.len()).map(misfit).max_by(|a, b| a.1.total_cmp(&b.1));
        let efficiency = kish_size(actual.into_iter()) / kish_size(claimed.into_iter());
        match worst {
            Some((axis, misfit)) if misfit > 1.0 => Some(Flaw::Axis(axis)),
            _ if efficiency > LEAST_EFFICIENCY => None,
            _ => Some(Flaw::Shape),
        }
    }
}

/// Numbers given by their logs, over the largest, and the log of that.
fn scaled(logs: impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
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
