//! Gradients by central differences, with steps fitted to the curvature along each axis.

use serde::{Deserialize, Serialize};

use super::coordinates::{EvaluatedPoint, OptimiserAxis};
use super::noise::{ObjectiveNoise, rounding_error};

/// Steps are long enough for the quadratic term to be this many standard deviations of the noise.
/// The curvature then has an error of about 10%.
const SIGNAL_TO_NOISE: f64 = 20.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Derivatives {
    pub gradient: Vec<f64>,
    /// The absolute second derivative along each axis.
    pub curvatures: Vec<f64>,
    /// Some neighbour of the last point was forbidden.
    pub hit_forbidden: bool,
    pub noise: ObjectiveNoise,
    steps: Vec<f64>,
}

/// The longest step, in widths of the prior. It is enough to resolve, above the noise, a peak that
/// is a tenth as wide as the prior.
fn max_step(noise: f64) -> f64 {
    (0.1 * (SIGNAL_TO_NOISE * noise).sqrt()).clamp(1e-4, 0.05)
}

impl Derivatives {
    pub fn new(axes: &[OptimiserAxis], noise: ObjectiveNoise) -> Self {
        let fraction = if noise.sd > 0.0 { 0.1 * max_step(noise.sd) } else { 1e-6 };
        let steps = axes.iter().map(|axis| fraction * axis.width).collect();
        let zeros = vec![0.0; axes.len()];
        Self { gradient: zeros.clone(), curvatures: zeros, hit_forbidden: false, noise, steps }
    }

    /// The two neighbours along an axis: one on each side, or both on the side that has room.
    fn neighbours(&self, index: usize, axis: &OptimiserAxis, at: f64) -> [f64; 2] {
        let step = self.steps[index].max(8.0 * f64::EPSILON * at.abs());
        let multiples = match (at - step >= axis.lower, at + step <= axis.upper) {
            (true, true) => [-1.0, 1.0],
            (true, false) => [-1.0, -2.0],
            (false, _) => [1.0, 2.0],
        };
        multiples.map(|multiple| axis.clamp(at + multiple * step))
    }

    pub fn ask(&self, axes: &[OptimiserAxis], position: &[f64], out: &mut Vec<f64>) {
        for (index, axis) in axes.iter().enumerate() {
            for neighbour in self.neighbours(index, axis, position[index]) {
                let start = out.len();
                out.extend_from_slice(position);
                out[start + index] = neighbour;
            }
        }
    }

    pub fn tell(&mut self, axes: &[OptimiserAxis], point: &EvaluatedPoint, values: &[f64]) {
        let noise = self.noise.at(point.value);
        // The quadratic term that the next step aims for. It is far above the rounding error, and
        // small enough for the curvature to be constant over the step.
        let target_term = (1e-10 * point.value.abs().max(1.0)).max(SIGNAL_TO_NOISE * noise);
        self.hit_forbidden = values.iter().any(|value| !value.is_finite());
        for (index, (axis, pair)) in axes.iter().zip(values.as_chunks::<2>().0).enumerate() {
            let at = point.position[index];
            let [a, b] = self.neighbours(index, axis, at).map(|neighbour| neighbour - at);
            let changes = pair.map(|value| value - point.value);
            let (secant_a, secant_b) = (changes[0] / a, changes[1] / b);
            let quadratic = (secant_b - secant_a) / (b - a);
            let is_flat = changes.iter().all(|change| change.abs() <= rounding_error(point.value));
            if is_flat || quadratic.is_finite() {
                let quadratic = if is_flat { 0.0 } else { quadratic };
                self.gradient[index] = if is_flat { 0.0 } else { secant_a - quadratic * a };
                // A smaller quadratic term would be hidden by the noise.
                let quadratic = quadratic.abs().max(noise / a / a);
                self.curvatures[index] = 2.0 * quadratic;
                let step = (target_term / quadratic).sqrt().clamp(1e-3 * a.abs(), 1e3 * a.abs());
                self.steps[index] = step.min(max_step(self.noise.sd) * axis.width);
            } else {
                let secant = [secant_a, secant_b].into_iter().find(|secant| secant.is_finite());
                self.gradient[index] = secant.unwrap_or(0.0);
                self.steps[index] *= 0.25;
            }
        }
    }
}
