//! A quadratic function of many variables, and its fit by weighted least squares.
//!
//! In 50 variables it has 1,326 coefficients, too many for the normal equations. Conjugate gradients
//! need only a few passes over the points, provided that those are whitened.

use std::array::from_fn;

use pulp::Arch;
use serde::{Deserialize, Serialize};

use super::linalg::{dot, vectorised_dot};

const MAX_ITERATIONS: usize = 30;
/// The fit ends when two iterations have removed less than this share of the squared residuals.
const MIN_PROGRESS: f64 = 0.04;

/// One number for each of a few points, which vector instructions take together. Single precision
/// is twice as fast, and ample. The order of the sums is fixed, so every processor gives one result.
type Lanes = [f32; LANES];
const LANES: usize = 32;

#[derive(Serialize, Deserialize)]
pub(crate) struct Quadratic {
    constant: f64,
    /// For each variable `i`: its linear coefficient, then those of its products with `0..=i`.
    rows: Vec<f64>,
}

impl Quadratic {
    pub fn coefficient_count(dim: usize) -> usize {
        (dim + 1) * (dim + 2) / 2
    }

    /// Fits values of modest size at points of about unit covariance. It stops early once the root
    /// mean square of the residuals is below `tolerance`. The weights must not all be 0.
    pub fn fit(points: &[f64], values: &[f64], weights: &[f64], tolerance: f64) -> Self {
        let design = Design::new(points, weights);
        let mut residuals = in_lanes(values);
        let (mut direction, mut slope) = design.descent(&residuals);
        let mut solution = Self { constant: 0.0, rows: vec![0.0; direction.rows.len()] };
        let mut earlier = [f64::INFINITY; 2];
        for _ in 0..MAX_ITERATIONS {
            let change = design.predict(&direction);
            let length = slope / design.mean_square(&change);
            if !length.is_finite() {
                break;
            }
            solution.add_scaled(length, &direction);
            for (residuals, change) in residuals.iter_mut().zip(&change) {
                *residuals = from_fn(|lane| residuals[lane] - length as f32 * change[lane]);
            }
            let misfit = design.mean_square(&residuals);
            if misfit < tolerance * tolerance || misfit > (1.0 - MIN_PROGRESS) * earlier[0] {
                break;
            }
            earlier = [earlier[1], misfit];
            let (mut next, next_slope) = design.descent(&residuals);
            next.add_scaled(next_slope / slope, &direction);
            (direction, slope) = (next, next_slope);
        }
        solution
    }

    fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.constant += factor * other.constant;
        self.rows.iter_mut().zip(&other.rows).for_each(|(own, other)| *own += factor * other);
    }

    #[inline]
    pub fn at(&self, point: &[f64]) -> f64 {
        let (mut sum, mut rest) = (self.constant, &self.rows[..]);
        for (i, x) in point.iter().enumerate() {
            let (linear, products) = (rest[0], &rest[1..i + 2]);
            let inner =
                if i < 8 { dot(products, point) } else { vectorised_dot(products, &point[..=i]) };
            sum += x * (linear + inner);
            rest = &rest[i + 2..];
        }
        sum
    }
}

/// The points of a fit, in groups of `LANES`. The last group is filled with points of no weight.
struct Design {
    dim: usize,
    /// For each group, each variable in turn.
    points: Vec<Lanes>,
    /// They sum to 1.
    weights: Vec<Lanes>,
    /// The mean and the variance of the squared radius.
    radial_moments: [f64; 2],
}

fn in_lanes(values: &[f64]) -> Vec<Lanes> {
    values.chunks(LANES).map(|some| from_fn(|at| some.get(at).map_or(0.0, |x| *x as f32))).collect()
}

fn total(lanes: &[f32]) -> f64 {
    lanes.iter().copied().map(f64::from).sum()
}

impl Design {
    fn new(points: &[f64], weights: &[f64]) -> Self {
        let (dim, sum) = (points.len() / weights.len(), weights.iter().sum::<f64>());
        let weights = Vec::from_iter(weights.iter().map(|weight| weight / sum));
        let mut grouped = vec![[0.0; LANES]; weights.len().div_ceil(LANES) * dim];
        let (mut mean, mut square) = (0.0, 0.0);
        for (row, (point, weight)) in points.chunks_exact(dim).zip(&weights).enumerate() {
            for (lanes, x) in grouped[row / LANES * dim..].iter_mut().zip(point) {
                lanes[row % LANES] = *x as f32;
            }
            let radius = dot(point, point);
            (mean, square) = (mean + weight * radius, square + weight * radius * radius);
        }
        let radial_moments = [mean, (square - mean * mean).max(1e-3)];
        Self { dim, points: grouped, weights: in_lanes(&weights), radial_moments }
    }

    fn mean_square(&self, values: &[Lanes]) -> f64 {
        let add = |sums: Lanes, (value, weight): (&Lanes, &Lanes)| {
            from_fn(|lane| sums[lane] + weight[lane] * value[lane] * value[lane])
        };
        total(&values.iter().zip(&self.weights).fold([0.0; LANES], add))
    }

    fn predict(&self, quadratic: &Quadratic) -> Vec<Lanes> {
        let rows = Vec::from_iter(quadratic.rows.iter().map(|x| *x as f32));
        let mut values = vec![[quadratic.constant as f32; LANES]; self.weights.len()];
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (group, values) in self.points.chunks_exact(self.dim).zip(&mut values) {
                    let mut rest = &rows[..];
                    for (i, x) in group.iter().enumerate() {
                        let mut inner = [rest[0]; LANES];
                        for (coefficient, y) in rest[1..i + 2].iter().zip(group) {
                            add_products(&mut inner, &[*coefficient; LANES], y);
                        }
                        add_products(values, &inner, x);
                        rest = &rest[i + 2..];
                    }
                }
            },
        );
        values
    }

    /// The weighted mean of the residuals times each term of a quadratic.
    fn correlations(&self, residuals: &[Lanes]) -> Quadratic {
        let mut sums = vec![[0.0; 8]; Quadratic::coefficient_count(self.dim)];
        let groups = self.points.chunks_exact(self.dim).zip(residuals).zip(&self.weights);
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for ((group, residuals), weights) in groups {
                    let mut weighted = [0.0; LANES];
                    add_products(&mut weighted, residuals, weights);
                    add_products(&mut sums[0], &weighted, &[1.0; LANES]);
                    let mut rest = &mut sums[1..];
                    for (i, x) in group.iter().enumerate() {
                        let mut outer = [0.0; LANES];
                        add_products(&mut outer, &weighted, x);
                        add_products(&mut rest[0], &outer, &[1.0; LANES]);
                        for (sum, y) in rest[1..i + 2].iter_mut().zip(group) {
                            add_products(sum, &outer, y);
                        }
                        rest = &mut rest[i + 2..];
                    }
                }
            },
        );
        let rows = sums[1..].iter().map(|sum| total(sum)).collect();
        Quadratic { constant: total(&sums[0]), rows }
    }

    /// The direction of descent, and the slope along it.
    ///
    /// It is the steepest in a basis whose terms are nearly uncorrelated and of equal variance. The
    /// squared radius, less its mean, is one of them. Points on a thin shell would otherwise make
    /// that hard to tell from the constant.
    fn descent(&self, residuals: &[Lanes]) -> (Quadratic, f64) {
        let gradient = self.correlations(residuals);
        let squares = || (0..self.dim).map(|i| Quadratic::coefficient_count(i + 1) - 2);
        let trace: f64 = squares().map(|at| gradient.rows[at]).sum();
        let [mean, variance] = self.radial_moments;
        let radial = (trace - mean * gradient.constant) / variance;
        let mut rows = gradient.rows.clone();
        squares().for_each(|at| rows[at] = 0.5 * (rows[at] - trace / self.dim as f64) + radial);
        let constant = gradient.constant - radial * mean;
        let slope = constant * gradient.constant + vectorised_dot(&rows, &gradient.rows);
        (Quadratic { constant, rows }, slope)
    }
}

/// Adds each product to the sum of its lane, or of every `N`th lane if there are fewer sums.
#[inline(always)]
fn add_products<const N: usize>(sums: &mut [f32; N], a: &Lanes, b: &Lanes) {
    let mut own = *sums;
    for (a, b) in a.as_chunks::<N>().0.iter().zip(b.as_chunks::<N>().0) {
        for lane in 0..N {
            own[lane] += a[lane] * b[lane];
        }
    }
    *sums = own;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Rng;

    #[test]
    fn recovers_a_quadratic_from_points_on_a_thin_shell() {
        let rng = &mut Rng::new(1);
        for dim in [1, 3, 12, 30] {
            let count = 6 * Quadratic::coefficient_count(dim) + 50;
            let rows = (1..Quadratic::coefficient_count(dim)).map(|_| rng.normal()).collect();
            let truth = Quadratic { constant: 3.0, rows };
            let mut points = Vec::from_iter((0..2 * count * dim).map(|_| rng.normal()));
            for point in points.chunks_exact_mut(dim) {
                let radius = (dim as f64 + 2.0).sqrt() * rng.uniform().powf(1.0 / dim as f64);
                let factor = radius / dot(point, point).sqrt();
                point.iter_mut().for_each(|x| *x *= factor);
            }
            let (seen, unseen) = points.split_at(count * dim);
            let values = Vec::from_iter(seen.chunks(dim).map(|point| truth.at(point)));
            let weights = Vec::from_iter((0..count).map(|_| 0.3 + rng.uniform()));
            let found = Quadratic::fit(seen, &values, &weights, 1e-4);
            let misses = unseen.chunks(dim).map(|point| (found.at(point) - truth.at(point)).abs());
            let worst = misses.fold(0.0, f64::max);
            assert!(worst < 0.01, "{worst} in {dim} dimensions");
        }
    }
}
