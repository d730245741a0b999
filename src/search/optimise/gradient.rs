//! Gradients by central differences, with steps fitted to the curvature along each axis.

use serde::{Deserialize, Serialize};

use super::coordinates::{Axis, Spot};
use super::noise::{Noise, rounding};

/// Differences are long enough to bend by this many deviations of the noise, which leaves about a
/// tenth of the curvature in doubt.
const BEND_OVER_NOISE: f64 = 20.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Slope {
    pub gradient: Vec<f64>,
    /// The size of the second derivative along each axis.
    pub curvatures: Vec<f64>,
    /// Some neighbour of the last point was forbidden.
    pub met_wall: bool,
    pub noise: Noise,
    steps: Vec<f64>,
}

/// In widths of the prior: enough to show through the noise a peak a tenth as wide as that.
fn longest_step(noise: f64) -> f64 {
    (0.1 * (BEND_OVER_NOISE * noise).sqrt()).clamp(1e-4, 0.05)
}

impl Slope {
    pub fn new(axes: &[Axis], noise: Noise) -> Self {
        let share = if noise.sd > 0.0 { 0.1 * longest_step(noise.sd) } else { 1e-6 };
        let steps = axes.iter().map(|axis| share * axis.width).collect();
        let zeros = vec![0.0; axes.len()];
        Self { gradient: zeros.clone(), curvatures: zeros, met_wall: false, noise, steps }
    }

    /// The two neighbours along an axis: one on each side, or both on the side that has room.
    fn neighbours(&self, index: usize, axis: &Axis, at: f64) -> [f64; 2] {
        let step = self.steps[index].max(8.0 * f64::EPSILON * at.abs());
        let multiples = match (at - step >= axis.lower, at + step <= axis.upper) {
            (true, true) => [-1.0, 1.0],
            (true, false) => [-1.0, -2.0],
            (false, _) => [1.0, 2.0],
        };
        multiples.map(|multiple| axis.clamp(at + multiple * step))
    }

    pub fn ask(&self, axes: &[Axis], position: &[f64], out: &mut Vec<f64>) {
        for (index, axis) in axes.iter().enumerate() {
            for neighbour in self.neighbours(index, axis, position[index]) {
                let start = out.len();
                out.extend_from_slice(position);
                out[start + index] = neighbour;
            }
        }
    }

    pub fn tell(&mut self, axes: &[Axis], spot: &Spot, heights: &[f64]) {
        let noise = self.noise.at(spot.height);
        // Far above the rounding error, and far below the scale on which the curvature changes.
        let wanted_bend = (1e-10 * spot.height.abs().max(1.0)).max(BEND_OVER_NOISE * noise);
        self.met_wall = heights.iter().any(|height| !height.is_finite());
        for (index, (axis, pair)) in axes.iter().zip(heights.as_chunks::<2>().0).enumerate() {
            let at = spot.position[index];
            let [a, b] = self.neighbours(index, axis, at).map(|neighbour| neighbour - at);
            let rises = pair.map(|height| height - spot.height);
            let (chord_a, chord_b) = (rises[0] / a, rises[1] / b);
            let bend = (chord_b - chord_a) / (b - a);
            let is_level = rises.iter().all(|rise| rise.abs() <= rounding(spot.height));
            if is_level || bend.is_finite() {
                let bend = if is_level { 0.0 } else { bend };
                self.gradient[index] = if is_level { 0.0 } else { chord_a - bend * a };
                // A smaller bend could not have been seen.
                let bend = bend.abs().max(noise / a / a);
                self.curvatures[index] = 2.0 * bend;
                let step = (wanted_bend / bend).sqrt().clamp(1e-3 * a.abs(), 1e3 * a.abs());
                self.steps[index] = step.min(longest_step(self.noise.sd) * axis.width);
            } else {
                let chord = [chord_a, chord_b].into_iter().find(|chord| chord.is_finite());
                self.gradient[index] = chord.unwrap_or(0.0);
                self.steps[index] *= 0.25;
            }
        }
    }
}
