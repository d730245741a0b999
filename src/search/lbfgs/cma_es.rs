//! A derivative-free optimiser, for a maximum beside a forbidden region or on a rough objective.
//!
//! It is the constrained (1+1)-CMA-ES of Arnold and Hansen (2012). Its step distribution widens
//! along successful steps, and narrows along steps that were forbidden.

use serde::{Deserialize, Serialize};

use crate::numeric::random::Rng;
use crate::search::optimise::{Derivatives, EvaluatedPoint, OptimiserAxis, rounding_error};

const TARGET_SUCCESS_RATE: f64 = 2.0 / 11.0;

#[derive(Serialize, Deserialize)]
pub(super) struct CmaEs {
    pub point: EvaluatedPoint,
    /// The columns of a factor of the covariance. A step is `sigma` times their sum with standard
    /// normal weights.
    basis: Vec<Vec<f64>>,
    sigma: f64,
    /// The weights of the step that is being evaluated.
    trial: Vec<f64>,
    /// Exponential moving averages of the weights of successful steps, and of forbidden steps.
    search_path: Vec<f64>,
    constraint_path: Vec<f64>,
    success_rate: f64,
    /// The value after the last significant gain, the noise in it, and the number of trials since
    /// then.
    last_progress: f64,
    noise: f64,
    stalled_trials: usize,
    trials: usize,
    rng: Rng,
}

impl CmaEs {
    pub fn new(
        axes: &[OptimiserAxis],
        point: EvaluatedPoint,
        derivatives: &Derivatives,
        mut rng: Rng,
    ) -> Self {
        let dim = axes.len();
        let mut basis = vec![vec![0.0; dim]; dim];
        for (index, (axis, curvature)) in axes.iter().zip(&derivatives.curvatures).enumerate() {
            basis[index][index] =
                curvature.sqrt().recip().clamp(1e-6 * axis.width, 0.01 * axis.width);
        }
        Self {
            last_progress: point.value,
            noise: derivatives.noise.sd,
            point,
            basis,
            sigma: 1.0,
            trial: (0..dim).map(|_| rng.normal()).collect(),
            search_path: vec![0.0; dim],
            constraint_path: vec![0.0; dim],
            success_rate: TARGET_SUCCESS_RATE,
            stalled_trials: 0,
            trials: 0,
            rng,
        }
    }

    /// Whether it has stopped improving, as opposed to running out of trials.
    pub fn has_converged(&self) -> bool {
        self.stalled_trials >= 100 + 30 * self.trial.len().pow(2).min(100 * self.trial.len())
    }

    pub fn is_done(&self) -> bool {
        self.has_converged() || self.trials >= 5000 * self.trial.len()
    }

    fn combination(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; weights.len()];
        for (vector, weight) in self.basis.iter().zip(weights) {
            sum.iter_mut().zip(vector).for_each(|(sum, component)| *sum += weight * component);
        }
        sum
    }

    fn trial_position(&self, axes: &[OptimiserAxis]) -> Vec<f64> {
        let moves = axes.iter().zip(&self.point.position).zip(self.combination(&self.trial));
        moves.map(|((axis, at), step)| axis.clamp(at + self.sigma * step)).collect()
    }

    pub fn ask(&self, axes: &[OptimiserAxis], out: &mut Vec<f64>) {
        out.extend(self.trial_position(axes));
    }

    pub fn tell(&mut self, axes: &[OptimiserAxis], value: f64) {
        let dim = axes.len() as f64;
        if value.is_finite() {
            let is_success = value > self.point.value;
            if is_success {
                self.point = EvaluatedPoint { position: self.trial_position(axes), value };
                let (decay, learning_rate) = (2.0 / (dim + 2.0), 2.0 / (dim * dim + 6.0));
                blend(
                    &mut self.search_path,
                    1.0 - decay,
                    &self.trial,
                    (decay * (2.0 - decay)).sqrt(),
                );
                let length_squared: f64 = self.search_path.iter().map(|w| w * w).sum();
                let factor = (1.0 + learning_rate * length_squared / (1.0 - learning_rate)).sqrt();
                self.stretch(&self.search_path.clone(), factor);
                self.sigma *= (1.0 - learning_rate).sqrt();
            }
            self.success_rate += (f64::from(is_success) - self.success_rate) / 12.0;
            let excess = (self.success_rate - TARGET_SUCCESS_RATE) / (1.0 - TARGET_SUCCESS_RATE);
            self.sigma *= (excess / (1.0 + dim / 2.0)).exp();
        } else {
            let decay = 1.0 / (dim + 2.0);
            blend(&mut self.constraint_path, 1.0 - decay, &self.trial, decay);
            self.stretch(&self.constraint_path.clone(), 1.0 - 0.1 * decay);
        }

        self.trials += 1;
        self.stalled_trials += 1;
        let negligible = 1e-9 * self.last_progress.abs().min(1.0)
            + rounding_error(self.last_progress)
            + self.noise;
        if self.point.value - self.last_progress > negligible {
            (self.last_progress, self.stalled_trials) = (self.point.value, 0);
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
