//! Projection pursuit: finds the oblique directions in which points are least like a Gaussian.
//!
//! It is the one-unit FastICA iteration (Hyvärinen 1999). The contrast functions are piecewise
//! linear, so they are cheap and robust to heavy tails.

use crate::numeric::linalg::{dot, mean_and_cholesky, vectorised_dot};
use crate::numeric::order::sort_by_number;

/// With fewer points for each dimension, the directions found are noise.
const POINTS_PER_DIMENSION: usize = 5;

/// Two equal Gaussians 5σ apart have a contrast of 0.28, and the noise of 500 points is near 0.04.
const MIN_CONTRAST: f64 = 0.12;

/// Directions whose projections correlate this well count as the same.
const SAME_DIRECTION: f64 = 0.995;

/// Limits on run time. For each contrast, only the starts with the longest first step are iterated,
/// and for no more steps than there are dimensions.
const MAX_STARTS: usize = 12;
const MAX_STEPS: usize = 12;

#[derive(Clone, Copy)]
enum Contrast {
    /// Detects modes of similar weight.
    Symmetric,
    /// Detects a light mode beside a heavy one.
    Skewed,
}

/// The directions found, in the original coordinates. `points` is row-major.
pub(super) fn directions(points: &[f64], dim: usize) -> Vec<Vec<f64>> {
    let count = points.len() / dim;
    let enough = count >= POINTS_PER_DIMENSION * dim;
    let Some((mean, factor)) = enough.then(|| mean_and_cholesky(points, dim)).flatten() else {
        return Vec::new();
    };
    let mut whitened = Whitened { columns: vec![0.0; points.len()], projected: vec![0.0; count] };
    let mut offset = vec![0.0; dim];
    for (row, point) in points.chunks_exact(dim).enumerate() {
        (0..dim).for_each(|axis| offset[axis] = point[axis] - mean[axis]);
        factor.solve(&mut offset);
        (0..dim).for_each(|axis| whitened.columns[axis * count + row] = offset[axis]);
    }

    // Two starts for each parameter: its own axis, which favours the long directions of the
    // covariance, and its residual given the other parameters, which favours the thin ones.
    let (inverse, mut starts) = (factor.inverse(), Vec::new());
    for axis in 0..dim {
        let mut parameter = factor.row(axis).to_vec();
        parameter.resize(dim, 0.0);
        starts.extend([parameter, inverse.column(axis).collect()]);
    }
    let mut found: Vec<Vec<f64>> = Vec::new();
    for contrast in [Contrast::Symmetric, Contrast::Skewed] {
        let step = |start: &Vec<f64>| whitened.step(&normalized(start.clone()), contrast);
        let mut steps = Vec::from_iter(starts.iter().map(step));
        sort_by_number(&mut steps, |step| -dot(step, step));
        for step in steps.into_iter().take(dim.min(MAX_STARTS)) {
            let is_new =
                |new: &Vec<f64>| found.iter().all(|old| dot(old, new).abs() < SAME_DIRECTION);
            found.extend(whitened.pursue(normalized(step), contrast).filter(is_new));
        }
    }
    found.iter_mut().for_each(|direction| factor.solve_transposed(direction));
    found
}

/// Points of zero mean and unit covariance, in column-major order.
struct Whitened {
    columns: Vec<f64>,
    projected: Vec<f64>,
}

impl Whitened {
    fn pursue(&mut self, mut direction: Vec<f64>, contrast: Contrast) -> Option<Vec<f64>> {
        let mut strength = 0.0;
        for _ in 0..MAX_STEPS.min(direction.len()) {
            let step = self.step(&direction, contrast);
            strength = dot(&step, &direction).abs();
            let has_converged = strength > SAME_DIRECTION * dot(&step, &step).sqrt();
            direction = normalized(step);
            if has_converged {
                break;
            }
        }
        // Across an exact linear relation the points differ by rounding alone.
        let mut has_spread = || {
            self.project(&direction);
            vectorised_dot(&self.projected, &self.projected) > 0.5 * self.projected.len() as f64
        };
        (strength > MIN_CONTRAST && has_spread()).then_some(direction)
    }

    /// `E[z g(y)] − E[g′(y)] w`, where y = w·z. It vanishes for a Gaussian.
    fn step(&mut self, direction: &[f64], contrast: Contrast) -> Vec<f64> {
        self.project(direction);
        let (slope, count) = (contrast.apply(&mut self.projected), self.projected.len());
        let entry =
            |(column, w)| (vectorised_dot(column, &self.projected) - slope * w) / count as f64;
        self.columns.chunks_exact(count).zip(direction).map(entry).collect()
    }

    fn project(&mut self, direction: &[f64]) {
        self.projected.fill(0.0);
        for (column, weight) in self.columns.chunks_exact(self.projected.len()).zip(direction) {
            self.projected.iter_mut().zip(column).for_each(|(sum, x)| *sum += weight * x);
        }
    }
}

impl Contrast {
    /// Replaces each y by g(y), and gives the sum of g′(y).
    fn apply(self, values: &mut [f64]) -> f64 {
        match self {
            Self::Symmetric => {
                let inside = values.iter().filter(|y| y.abs() < 1.0).count();
                values.iter_mut().for_each(|y| *y = y.clamp(-1.0, 1.0));
                inside as f64
            }
            Self::Skewed => {
                let above = values.iter().filter(|y| **y > 0.0).count();
                values.iter_mut().for_each(|y| *y = y.abs());
                2.0 * above as f64 - values.len() as f64
            }
        }
    }
}

fn normalized(mut direction: Vec<f64>) -> Vec<f64> {
    let length = dot(&direction, &direction).sqrt();
    direction.iter_mut().for_each(|x| *x /= length);
    direction
}
