//! An ascent without gradients, for a maximum against a forbidden region or on a rough surface.
//!
//! It is the (1+1) evolution strategy of Arnold and Hansen (2012), whose steps stretch along past
//! successes and flatten against the walls that they hit.

use serde::{Deserialize, Serialize};

use crate::numeric::random::Rng;
use crate::search::optimise::{Axis, Slope, Spot, rounding};

const SUCCESS_RATE: f64 = 2.0 / 11.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Crawl {
    pub spot: Spot,
    /// A step is `size` times a sum of these with normal weights.
    basis: Vec<Vec<f64>>,
    size: f64,
    /// The weights of the step on trial.
    trial: Vec<f64>,
    /// Fading means of the weights of steps that succeeded, and of those that hit a wall.
    successes: Vec<f64>,
    walls: Vec<f64>,
    success_rate: f64,
    /// The height at the last mark of progress, the noise in it, and the trials since then.
    mark: f64,
    noise: f64,
    idle_trials: usize,
    trials: usize,
    rng: Rng,
}

impl Crawl {
    pub fn new(axes: &[Axis], spot: Spot, slope: &Slope, mut rng: Rng) -> Self {
        let dim = axes.len();
        let mut basis = vec![vec![0.0; dim]; dim];
        for (index, (axis, curvature)) in axes.iter().zip(&slope.curvatures).enumerate() {
            basis[index][index] =
                curvature.sqrt().recip().clamp(1e-6 * axis.width, 0.01 * axis.width);
        }
        Self {
            mark: spot.height,
            noise: slope.noise.sd,
            spot,
            basis,
            size: 1.0,
            trial: (0..dim).map(|_| rng.normal()).collect(),
            successes: vec![0.0; dim],
            walls: vec![0.0; dim],
            success_rate: SUCCESS_RATE,
            idle_trials: 0,
            trials: 0,
            rng,
        }
    }

    /// It has stopped gaining height, as opposed to running out of trials.
    pub fn has_settled(&self) -> bool {
        self.idle_trials >= 100 + 30 * self.trial.len().pow(2).min(100 * self.trial.len())
    }

    pub fn is_done(&self) -> bool {
        self.has_settled() || self.trials >= 5000 * self.trial.len()
    }

    fn combination(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; weights.len()];
        for (vector, weight) in self.basis.iter().zip(weights) {
            sum.iter_mut().zip(vector).for_each(|(sum, component)| *sum += weight * component);
        }
        sum
    }

    fn position_on_trial(&self, axes: &[Axis]) -> Vec<f64> {
        let moves = axes.iter().zip(&self.spot.position).zip(self.combination(&self.trial));
        moves.map(|((axis, at), step)| axis.clamp(at + self.size * step)).collect()
    }

    pub fn ask(&self, axes: &[Axis], out: &mut Vec<f64>) {
        out.extend(self.position_on_trial(axes));
    }

    pub fn tell(&mut self, axes: &[Axis], height: f64) {
        let dim = axes.len() as f64;
        if height.is_finite() {
            let is_success = height > self.spot.height;
            if is_success {
                self.spot = Spot { position: self.position_on_trial(axes), height };
                let (fade, learning) = (2.0 / (dim + 2.0), 2.0 / (dim * dim + 6.0));
                blend(&mut self.successes, 1.0 - fade, &self.trial, (fade * (2.0 - fade)).sqrt());
                let length_squared: f64 = self.successes.iter().map(|w| w * w).sum();
                let factor = (1.0 + learning * length_squared / (1.0 - learning)).sqrt();
                self.stretch(&self.successes.clone(), factor);
                self.size *= (1.0 - learning).sqrt();
            }
            self.success_rate += (f64::from(is_success) - self.success_rate) / 12.0;
            let excess = (self.success_rate - SUCCESS_RATE) / (1.0 - SUCCESS_RATE);
            self.size *= (excess / (1.0 + dim / 2.0)).exp();
        } else {
            let fade = 1.0 / (dim + 2.0);
            blend(&mut self.walls, 1.0 - fade, &self.trial, fade);
            self.stretch(&self.walls.clone(), 1.0 - 0.1 * fade);
        }

        self.trials += 1;
        self.idle_trials += 1;
        let negligible = 1e-9 * self.mark.abs().min(1.0) + rounding(self.mark) + self.noise;
        if self.spot.height - self.mark > negligible {
            (self.mark, self.idle_trials) = (self.spot.height, 0);
        }
        self.trial.fill_with(|| self.rng.normal());
    }

    /// Scales the steps by `factor` along the direction that has these weights.
    fn stretch(&mut self, weights: &[f64], factor: f64) {
        let direction = self.combination(weights);
        let length_squared: f64 = weights.iter().map(|w| w * w).sum();
        for (vector, weight) in self.basis.iter_mut().zip(weights) {
            blend(vector, 1.0, &direction, (factor - 1.0) * weight / length_squared);
        }
    }
}

fn blend(vector: &mut [f64], kept: f64, other: &[f64], added: f64) {
    vector.iter_mut().zip(other).for_each(|(own, other)| *own = kept * *own + added * other);
}
