//! Tunes the leapfrog step to a target acceptance rate, by stochastic approximation (Robbins and
//! Monro 1951).

use serde::{Deserialize, Serialize};

/// The limits of the step, in whitened units. The upper one matters only on a flat density.
const LIMITS: [f64; 2] = [1e-100, 3.0];

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct StepSize {
    pub value: f64,
    /// The updates since it was last restarted, and a running mean of its log over the later ones.
    updates: f64,
    mean_log: f64,
}

impl StepSize {
    pub fn new(value: f64) -> Self {
        let value = value.clamp(LIMITS[0], LIMITS[1]);
        Self { value, updates: 0.0, mean_log: value.ln() }
    }

    /// A step that suits a whitened Gaussian.
    pub fn typical(dim: usize) -> f64 {
        (dim as f64).powf(-0.25)
    }

    /// `boldness` is 1 while the metric may be far out, and less once the step is roughly known.
    pub fn update(&mut self, acceptance: f64, target: f64, boldness: f64) {
        self.updates += 1.0;
        let gain = 0.4 * boldness / (1.0 + self.updates / 10.0) / (1.0 - target);
        let change = (gain * (acceptance - target)).max(-2.0 * boldness);
        self.value = (self.value * change.exp()).clamp(LIMITS[0], LIMITS[1]);
        self.mean_log += (self.value.ln() - self.mean_log) * 2.0 / (self.updates + 1.0);
    }

    /// The step to go on with.
    pub fn settled(&self) -> f64 {
        self.mean_log.exp()
    }
}
