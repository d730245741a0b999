//! A Gaussian cut to the priors' limits, and evenly spread draws from it.
//!
//! A draw fixes one axis after another, each from its truncated conditional distribution, and is
//! weighted by what the truncations removed (the simulator of Geweke, Hajivassiliou and Keane). So
//! a flat direction comes out uniform, and a slope against a limit exponential.

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use crate::numeric::linalg::{Cholesky, dot};
use crate::numeric::normal::{TruncatedNormal, normal_isf, normal_sf};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::optimise::Axis;

/// A limit this many sigma away cuts off nothing.
const OUT_OF_REACH: f64 = 7.0;
/// This many sigma out, a Gaussian's tail is taken to be exponential.
const FAR_TAIL: f64 = 6.0;
/// Soundings lie at 2 sigma and then at ever half the distance.
pub(super) const SOUNDINGS: usize = 14;
/// A Gaussian falls by 2 at 2 sigma. A direction is narrowed until the fall is less than this.
const TOLERABLE_FALL: f64 = 4.0;

/// Its points are `origin` plus a sum of the vectors, with normal weights of unit variance.
#[derive(Serialize, Deserialize)]
pub(crate) struct Gaussian {
    pub(super) origin: Vec<f64>,
    pub(super) directions: Vec<Direction>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Direction {
    /// The vector is positive along this axis, and 0 along those of all later directions.
    pub axis: usize,
    pub vector: Vec<f64>,
    /// The mean of its weight.
    pub pull: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Draw {
    pub position: Vec<f64>,
    /// The normalised density that it was drawn from.
    pub log_density: f64,
    /// Makes the draws follow the Gaussian. On any scale.
    pub log_weight: f64,
}

impl Gaussian {
    /// The squared distance in sigma from its origin. Along a slope against a limit, it is what
    /// distance would bring the same fall in density.
    pub fn squared_distance(&self, axes: &[Axis], position: &[f64]) -> f64 {
        let offsets = axes.iter().zip(&self.origin).zip(position);
        let mut rest = offsets.map(|((axis, from), to)| axis.between(*from, *to)).collect_vec();
        let mut sum = 0.0;
        for Direction { axis, vector, pull } in self.directions.iter().rev() {
            let weight = rest[*axis] / vector[*axis];
            rest.iter_mut().zip(vector).for_each(|(rest, component)| *rest -= weight * component);
            sum += (weight * (weight - 2.0 * pull)).abs();
        }
        sum
    }

    /// Appends pairs of positions on either side of the origin, along each direction.
    pub(super) fn soundings(&self, axes: &[Axis], positions: &mut Vec<f64>) {
        for (direction, halvings, side) in iproduct!(&self.directions, 0..SOUNDINGS, [2.0, -2.0]) {
            let weight = side / f64::from(1 << halvings);
            let moves = axes.iter().zip(&self.origin).zip(&direction.vector);
            positions.extend(moves.map(|((axis, at), along)| axis.clamp(at + weight * along)));
        }
    }

    /// Shortens each direction to what the heights of the soundings bear out.
    pub(super) fn narrow(&mut self, peak: f64, heights: &[f64]) {
        let pairs = heights.as_chunks::<2>().0;
        for (direction, pairs) in self.directions.iter_mut().zip(pairs.chunks(SOUNDINGS)) {
            let is_too_far =
                |[ahead, behind]: &&[f64; 2]| ahead.max(*behind) < peak - TOLERABLE_FALL;
            let factor = 0.5_f64.powi(pairs.iter().take_while(is_too_far).count() as i32);
            direction.vector.iter_mut().for_each(|component| *component *= factor);
            direction.pull *= factor;
        }
    }

    /// Its middle, within the limits.
    pub fn median(&self, axes: &[Axis]) -> Vec<f64> {
        self.place(axes, &vec![0.0; axes.len()], 1.0).position
    }

    /// An even number of draws, about `count`. Unless a limit cuts in, their medians, other
    /// quantiles and covariance are the Gaussian's own, far more closely than by chance.
    pub fn draws(&self, axes: &[Axis], count: usize, rng: &mut Rng) -> Vec<Draw> {
        let dim = axes.len();
        let normals = self.even_normals((count / 2).max(2 * dim + 2), rng);
        let pair = |normals| [1.0, -1.0].map(|sign| self.place(axes, normals, sign));
        normals.chunks_exact(dim).flat_map(pair).collect()
    }

    /// Standard normal vectors, to be used with both signs. In turn, they are moved to give each
    /// axis its exact quantiles, and whitened to give the exact covariance.
    fn even_normals(&self, count: usize, rng: &mut Rng) -> Vec<f64> {
        const ROUNDS: usize = 12;
        let dim = self.origin.len();
        let mut normals = (0..count * dim).map(|_| rng.normal()).collect_vec();
        let size = |rank: usize| normal_isf(0.5 - (rank as f64 + 0.5) / (2 * count) as f64);
        let sizes = (0..count).map(size).collect_vec();
        for _ in 0..ROUNDS {
            for own in &self.directions {
                let scale = own.vector[own.axis];
                let mut along =
                    self.directions.iter().map(|d| d.vector[own.axis] / scale).collect_vec();
                let length = dot(&along, &along).sqrt();
                along.iter_mut().for_each(|component| *component /= length);
                let mut shadows =
                    normals.chunks_exact_mut(dim).map(|z| (dot(z, &along), z)).collect_vec();
                sort_by_number(&mut shadows, |(shadow, _)| shadow.abs());
                for ((shadow, normal), size) in shadows.into_iter().zip(&sizes) {
                    let shift = size.copysign(shadow) - shadow;
                    normal.iter_mut().zip(&along).for_each(|(z, along)| *z += shift * along);
                }
            }
            let mut covariance = vec![0.0; dim * dim];
            for normal in normals.chunks_exact(dim) {
                for (row, a) in covariance.chunks_exact_mut(dim).zip(normal) {
                    row.iter_mut().zip(normal).for_each(|(sum, b)| *sum += a * b / count as f64);
                }
            }
            if let Some(factor) = Cholesky::new(&covariance, dim) {
                normals.chunks_exact_mut(dim).for_each(|normal| factor.solve(normal));
            }
        }
        normals
    }

    fn place(&self, axes: &[Axis], normals: &[f64], sign: f64) -> Draw {
        let mut position = self.origin.clone();
        let (mut log_density, mut log_gaussian) = (0.0, 0.0);
        for (Direction { axis, vector, pull }, normal) in self.directions.iter().zip(normals).rev()
        {
            let Axis { lower, upper, width, is_periodic, .. } = axes[*axis];
            let limits = match is_periodic {
                true => [-0.5, 0.5].map(|turns| self.origin[*axis] + turns * width),
                false => [lower, upper],
            };
            let range = limits.map(|limit| (limit - position[*axis]) / vector[*axis]);
            let (weight, log_own_density) = truncated(sign * normal, *pull, range);
            position.iter_mut().zip(vector).for_each(|(at, component)| *at += weight * component);
            position[*axis] = axes[*axis].clamp(position[*axis]);
            log_density += log_own_density - vector[*axis].ln();
            log_gaussian += weight * (pull - weight / 2.0);
        }
        Draw { position, log_density, log_weight: log_gaussian - log_density }
    }
}

/// Maps a standard normal draw to one of this mean, cut to a range. Returns it and its log density.
fn truncated(normal: f64, mean: f64, [lower, upper]: [f64; 2]) -> (f64, f64) {
    let (low, high) = (lower - mean, upper - mean);
    if low < -OUT_OF_REACH && high > OUT_OF_REACH {
        (mean + normal, -0.5 * (normal * normal + TAU.ln()))
    } else if low > FAR_TAIL {
        let (mirrored, log_density) = truncated(-normal, -mean, [-upper, -lower]);
        (-mirrored, log_density)
    } else if high < -FAR_TAIL {
        // Measured from the limit, since a distance from so far a mean would lose its digits.
        let rate = -high - 2.0 / high;
        let mass = -(-rate * (upper - lower)).exp_m1();
        let depth = -(-mass * normal_sf(normal)).ln_1p() / rate;
        (upper - depth, (rate / mass).ln() - rate * depth)
    } else {
        let distribution = TruncatedNormal::new(mean, 1.0, lower, upper);
        let value = distribution.value_at(normal_sf(-normal));
        (value, distribution.log_density(value))
    }
}
