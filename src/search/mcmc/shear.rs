//! Quadratic shears, which straighten a banana-shaped ridge so that one Gaussian fits it.
//!
//! A shear moves each point along a fixed vector by the square of one linear function `t` of its
//! position. The vector leaves `t` unchanged, so the map keeps volumes and is undone exactly.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::numeric::linalg::{
    Cholesky, covariance, leading_eigenvector, mean_and_cholesky, vectorised_dot,
};
use crate::numeric::order::sort_by_number;

/// In fewer dimensions, a mixture of straight Gaussians follows a curve at little cost.
const MIN_DIMENSIONS: usize = 5;
const MAX_SHEARS: usize = 3;
/// A shear must raise the mean log density of the points by this much, after a penalty of `PENALTY`
/// for each parameter that it adds.
const MIN_GAIN: f64 = 0.1;
const PENALTY: f64 = 2.0;
const STARTS: usize = 3;
const POWER_ITERATIONS: usize = 5;
const GAUSS_NEWTON_ITERATIONS: usize = 5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Shear {
    centre: Vec<f64>,
    /// `t` is the dot product of this with the offset from the centre.
    gradient: Vec<f64>,
    /// The ridge's displacement at `t = ±1`.
    displacement: Vec<f64>,
}

impl Shear {
    #[inline]
    pub fn straighten(&self, position: &mut [f64]) {
        self.displace(position, -1.0);
    }

    #[inline]
    pub fn bend(&self, position: &mut [f64]) {
        self.displace(position, 1.0);
    }

    #[inline]
    fn displace(&self, position: &mut [f64], sign: f64) {
        let terms = position.iter().zip(&self.centre).zip(&self.gradient);
        let t: f64 = terms.map(|((x, centre), gradient)| (x - centre) * gradient).sum();
        position.iter_mut().zip(&self.displacement).for_each(|(x, d)| *x += sign * t * t * d);
    }
}

/// Whether a fit only adjusts the earlier shears, or also looks for new ones.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refit {
    Adjust,
    Search,
}

/// Straightens the points in place, and returns the shears that did so, in order.
pub(super) fn fit(points: &mut [f64], dim: usize, earlier: &[Shear], refit: Refit) -> Vec<Shear> {
    let mut shears = Vec::new();
    let searches = if refit == Refit::Search && dim >= MIN_DIMENSIONS { MAX_SHEARS } else { 0 };
    for earlier in earlier.iter().map(Some).chain(std::iter::repeat_n(None, searches)) {
        let Some(whitened) = WhitenedPoints::of(points, dim) else { break };
        let parabola = match earlier {
            Some(shear) => whitened.parabola(whitened.direction_of(&shear.gradient)),
            None => whitened.strongest_parabola(),
        };
        let iterations = if refit == Refit::Search { GAUSS_NEWTON_ITERATIONS } else { 1 };
        let parabola = whitened.refined(parabola, iterations);
        if parabola.gain() > MIN_GAIN + PENALTY * (2 * dim) as f64 / whitened.count() {
            let shear = whitened.shear(parabola);
            points.chunks_exact_mut(dim).for_each(|point| shear.straighten(point));
            shears.push(shear);
        } else if earlier.is_none() {
            break;
        }
        if shears.len() == MAX_SHEARS {
            break;
        }
    }
    shears
}

/// The points, with a mean of zero and a unit covariance.
struct WhitenedPoints {
    points: Vec<f64>,
    mean: Vec<f64>,
    factor: Cholesky,
}

/// The regression of the whitened points on the square of their projection on a direction.
struct Parabola {
    direction: Vec<f64>,
    slopes: Vec<f64>,
    r_squared: f64,
}

impl Parabola {
    /// The increase in the mean log density of the points if they were straightened.
    fn gain(&self) -> f64 {
        -0.5 * (1.0 - self.r_squared).max(1e-12).ln()
    }
}

impl WhitenedPoints {
    fn of(points: &[f64], dim: usize) -> Option<Self> {
        let (mean, factor) = mean_and_cholesky(points, dim)?;
        let (inverse, mut points) = (factor.inverse(), points.to_vec());
        for point in points.chunks_exact_mut(dim) {
            add_scaled(point, -1.0, &mean);
            inverse.multiply(point);
        }
        Some(Self { points, mean, factor })
    }

    fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.points.chunks_exact(self.mean.len())
    }

    fn count(&self) -> f64 {
        self.rows().len() as f64
    }

    /// The mean of the points, each times its weight.
    fn weighted_mean(&self, weights: &[f64]) -> Vec<f64> {
        let (mut mean, share) = (vec![0.0; self.mean.len()], self.count().recip());
        self.rows()
            .zip(weights)
            .for_each(|(row, weight)| add_scaled(&mut mean, weight * share, row));
        mean
    }

    fn projected(&self, direction: &[f64]) -> Vec<f64> {
        self.rows().map(|row| vectorised_dot(row, direction)).collect()
    }

    /// The whitened direction along which a linear function of the positions varies.
    fn direction_of(&self, gradient: &[f64]) -> Vec<f64> {
        let mut direction = vec![0.0; gradient.len()];
        (0..gradient.len())
            .for_each(|i| add_scaled(&mut direction, gradient[i], self.factor.row(i)));
        direction
    }

    fn parabola(&self, direction: Vec<f64>) -> Parabola {
        let direction = normalised(direction);
        let mut squares = self.projected(&direction);
        // Without its linear part, the square gives slopes at right angles to the direction.
        let skewness = squares.iter().map(|t| t * t * t).sum::<f64>() / self.count();
        squares.iter_mut().for_each(|t| *t = *t * *t - 1.0 - skewness * *t);
        let variance = (vectorised_dot(&squares, &squares) / self.count()).max(1e-6);
        let mut slopes = self.weighted_mean(&squares);
        slopes.iter_mut().for_each(|slope| *slope /= variance);
        remove_part_along(&mut slopes, &direction);
        Parabola { r_squared: vectorised_dot(&slopes, &slopes) * variance, direction, slopes }
    }

    /// Power iterations on the third moments, from the most promising of several directions.
    fn strongest_parabola(&self) -> Parabola {
        let dim = self.mean.len();
        let axes = (0..dim).map(|axis| {
            let mut direction = self.factor.row(axis).to_vec();
            direction.resize(dim, 0.0);
            direction
        });
        let mut starts = axes.map(|axis| self.parabola(axis)).collect_vec();
        sort_by_number(&mut starts, |parabola| -parabola.r_squared);
        starts.truncate(STARTS - 2);
        starts.extend(self.skewed_directions().map(|direction| self.parabola(direction)));

        let iterated = |mut best: Parabola| {
            for _ in 0..POWER_ITERATIONS {
                let across = normalised(best.slopes.clone());
                let product =
                    |row| vectorised_dot(row, &across) * vectorised_dot(row, &best.direction);
                let mut direction = self.weighted_mean(&self.rows().map(product).collect_vec());
                remove_part_along(&mut direction, &across);
                match self.parabola(direction) {
                    next if next.r_squared > best.r_squared => best = next,
                    _ => break,
                }
            }
            best
        };
        let better = |a: Parabola, b: Parabola| if b.r_squared > a.r_squared { b } else { a };
        starts.into_iter().map(iterated).reduce(better).expect("there are starts")
    }

    /// The direction in which the points are most skewed, and the one across it in which their
    /// spread then grows most. For a banana, the second runs along the ridge.
    fn skewed_directions(&self) -> [Vec<f64>; 2] {
        let dim = self.mean.len();
        let excess = self.rows().map(|row| vectorised_dot(row, row) - dim as f64).collect_vec();
        let skew = normalised(self.weighted_mean(&excess));
        let (mut moments, mut across) = (vec![0.0; dim * dim], vec![0.0; dim]);
        for row in self.rows() {
            let along = vectorised_dot(row, &skew);
            across.copy_from_slice(row);
            add_scaled(&mut across, -along, &skew);
            for (moments, z) in moments.chunks_exact_mut(dim).zip(&across) {
                add_scaled(moments, along * z, &across);
            }
        }
        [skew, leading_eigenvector(&moments, dim)]
    }

    /// A thin ridge needs its direction far more exactly than moments give it. Each Gauss–Newton
    /// step regresses the position across the ridge on `t` times each coordinate.
    fn refined(&self, mut best: Parabola, iterations: usize) -> Parabola {
        let dim = self.mean.len();
        let mut table = Vec::new();
        for _ in 0..iterations {
            if best.gain() < MIN_GAIN / 2.0 {
                break;
            }
            table.clear();
            for row in self.rows() {
                let t = vectorised_dot(row, &best.direction);
                table.extend(
                    row.iter().map(|z| z * t).chain([t, vectorised_dot(row, &best.slopes)]),
                );
            }
            let Some(factor) = Cholesky::new(&covariance(&table, dim + 2).1, dim + 2) else {
                break;
            };
            // The last row of the inverse factor holds the regression of the last column.
            let mut step = vec![0.0; dim + 2];
            step[dim + 1] = 1.0;
            factor.solve_transposed(&mut step);
            let mut direction = best.direction.clone();
            add_scaled(
                &mut direction,
                vectorised_dot(&step[..dim], &best.direction).recip(),
                &step,
            );
            let (next, before) = (self.parabola(direction), best.gain());
            if next.r_squared > best.r_squared {
                best = next;
            }
            if best.gain() < before + 0.01 {
                break;
            }
        }
        best
    }

    fn shear(&self, Parabola { mut direction, mut slopes, .. }: Parabola) -> Shear {
        self.factor.solve_transposed(&mut direction);
        self.factor.multiply(&mut slopes);
        Shear { centre: self.mean.clone(), gradient: direction, displacement: slopes }
    }
}

/// `sum += factor * other`, over the length of the shorter.
#[inline]
fn add_scaled(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

fn normalised(mut vector: Vec<f64>) -> Vec<f64> {
    let length = vectorised_dot(&vector, &vector).sqrt().max(f64::MIN_POSITIVE);
    vector.iter_mut().for_each(|entry| *entry /= length);
    vector
}

fn remove_part_along(vector: &mut [f64], unit: &[f64]) {
    add_scaled(vector, -vectorised_dot(vector, unit), unit);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::Rng;

    const DIM: usize = 20;

    /// A unit Gaussian with one axis bent by the square of another, and then mixed linearly.
    fn banana(bend: f64, seed: u64) -> Vec<f64> {
        let mut rng = Rng::new(seed);
        let mut points = (0..1_200 * DIM).map(|_| rng.normal()).collect_vec();
        for point in points.chunks_exact_mut(DIM) {
            point[7] += bend * point[3] * point[3];
            (1..DIM).for_each(|axis| point[axis] += 0.9 * point[axis - 1]);
        }
        points
    }

    #[test]
    fn a_thin_banana_is_straightened_and_bent_back() {
        for seed in 0..5 {
            let original = banana(7.0, seed);
            let mut points = original.clone();
            let shears = fit(&mut points, DIM, &[], Refit::Search);
            assert_eq!(shears.len(), 1);
            // The Gaussian has a log determinant of 0, which 1,200 points give as −0.09 ± 0.09.
            let log_volume = mean_and_cholesky(&points, DIM).unwrap().1.log_determinant();
            assert!((log_volume + 0.09).abs() < 0.35, "{log_volume}");
            points.chunks_exact_mut(DIM).for_each(|point| shears[0].bend(point));
            assert!(points.iter().zip(original).all(|(a, b)| (a - b).abs() < 1e-9));
        }
    }

    #[test]
    fn a_gaussian_is_left_alone() {
        assert!((0..5).all(|seed| fit(&mut banana(0.0, seed), DIM, &[], Refit::Search).is_empty()));
    }
}
