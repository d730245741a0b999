//! A Gaussian truncated to the priors' limits, and moment-matched draws from it.
//!
//! Draws come from the GHK simulator (Geweke, Hajivassiliou and Keane). It samples one axis after
//! another from its truncated conditional distribution, and weights the draw to correct for the
//! truncations. So a flat direction comes out uniform, and a gradient against a limit gives an
//! exponential distribution.
//!
//! The draws' medians, 1σ values and covariances match the Gaussian's to within 2% of a sigma.

use std::f64::consts::TAU;

use itertools::{Itertools, iproduct};
use serde::{Deserialize, Serialize};

use crate::numeric::linalg::{Cholesky, dot};
use crate::numeric::normal::{TruncatedNormal, normal_isf, normal_sf};
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::optimise::OptimiserAxis;

/// A limit this many sigma away cuts off nothing.
const NEGLIGIBLE_TRUNCATION: f64 = 7.0;
/// This many sigma out, a Gaussian's tail is taken to be exponential.
const FAR_TAIL: f64 = 6.0;
/// The first probe point lies at 2 sigma, and each later one at half the distance of the last.
pub(super) const PROBES_PER_SIDE: usize = 14;
/// A Gaussian's log density drops by 2 at 2 sigma. A direction is narrowed until the log posterior
/// drops by less than this.
const MAX_DROP: f64 = 4.0;

/// A draw is `origin` plus a weighted sum of the directions' vectors. The weights are independent
/// and normal, with unit variance.
#[derive(Serialize, Deserialize)]
pub(crate) struct TruncatedGaussian {
    pub(super) origin: Vec<f64>,
    pub(super) directions: Vec<GaussianDirection>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct GaussianDirection {
    /// The vector is positive along this axis, and 0 along those of all later directions.
    pub axis: usize,
    pub vector: Vec<f64>,
    /// The mean of its weight, which comes from the gradient at the origin.
    pub mean: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct GaussianDraw {
    pub position: Vec<f64>,
    /// The normalised density that it was drawn from.
    pub log_density: f64,
    /// The unnormalised importance weight that makes the draws follow the truncated Gaussian.
    pub log_weight: f64,
}

impl TruncatedGaussian {
    /// From the columns of an upper triangular factor of the covariance, and their weights' means.
    pub fn new(origin: Vec<f64>, columns: &[Vec<f64>], means: &[f64]) -> Self {
        let direction = |(axis, vector, mean): (usize, &Vec<f64>, &f64)| GaussianDirection {
            axis,
            vector: vector.clone(),
            mean: *mean,
        };
        Self { origin, directions: itertools::izip!(0.., columns, means).map(direction).collect() }
    }

    /// The squared Mahalanobis distance from the origin. Along a gradient against a limit, it is
    /// the squared distance that would give the same drop in density.
    pub fn squared_distance(&self, axes: &[OptimiserAxis], position: &[f64]) -> f64 {
        let offsets = axes.iter().zip(&self.origin).zip(position);
        let mut rest = offsets.map(|((axis, from), to)| axis.between(*from, *to)).collect_vec();
        let mut sum = 0.0;
        for GaussianDirection { axis, vector, mean } in self.directions.iter().rev() {
            let weight = rest[*axis] / vector[*axis];
            rest.iter_mut().zip(vector).for_each(|(rest, component)| *rest -= weight * component);
            sum += (weight * (weight - 2.0 * mean)).abs();
        }
        sum
    }

    /// The standard deviation along an axis, before truncation.
    pub fn spread(&self, axis: usize) -> f64 {
        self.directions.iter().map(|direction| direction.vector[axis].powi(2)).sum::<f64>().sqrt()
    }

    /// Makes `peak` the origin and the maximum, keeping only the gradients against limits. On a thin
    /// ridge, the gradient at the centre of a stencil can be large, and is mostly error if it curves.
    pub(super) fn centre_on(&mut self, axes: &[OptimiserAxis], peak: &[f64]) {
        self.origin.copy_from_slice(peak);
        for GaussianDirection { axis, mean, .. } in &mut self.directions {
            let (at, OptimiserAxis { lower, upper, .. }) = (peak[*axis], axes[*axis]);
            let is_against_limit = if *mean > 0.0 { at >= upper } else { at <= lower };
            if !is_against_limit {
                *mean = 0.0;
            }
        }
    }

    /// Appends pairs of positions on either side of the origin, along each direction.
    pub(super) fn probe_points(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        for (direction, halvings, side) in
            iproduct!(&self.directions, 0..PROBES_PER_SIDE, [2.0, -2.0])
        {
            let weight = side / f64::from(1 << halvings);
            let moves = axes.iter().zip(&self.origin).zip(&direction.vector);
            positions.extend(moves.map(|((axis, at), along)| axis.clamp(at + weight * along)));
        }
    }

    /// Halves each direction until the values at the probe points are consistent with its width.
    pub(super) fn narrow(&mut self, peak_value: f64, values: &[f64]) {
        let pairs = values.as_chunks::<2>().0;
        for (direction, pairs) in self.directions.iter_mut().zip(pairs.chunks(PROBES_PER_SIDE)) {
            let is_too_far =
                |[ahead, behind]: &&[f64; 2]| ahead.max(*behind) < peak_value - MAX_DROP;
            let factor = 0.5_f64.powi(pairs.iter().take_while(is_too_far).count() as i32);
            direction.vector.iter_mut().for_each(|component| *component *= factor);
            direction.mean *= factor;
        }
    }

    /// The point at the median of each conditional distribution, which is within the limits.
    pub fn median(&self, axes: &[OptimiserAxis]) -> Vec<f64> {
        self.transform(axes, &vec![0.0; axes.len()], 1.0).position
    }

    /// About `count` draws, in antithetic pairs. Unless a limit truncates them, their medians,
    /// other quantiles and covariance match the Gaussian's far more closely than those of
    /// independent draws would.
    pub fn draws(&self, axes: &[OptimiserAxis], count: usize, rng: &mut Rng) -> Vec<GaussianDraw> {
        let dim = axes.len();
        let normals = self.moment_matched_normals((count / 2).max(2 * dim + 2), rng);
        let pair = |normals| [1.0, -1.0].map(|sign| self.transform(axes, normals, sign));
        normals.chunks_exact(dim).flat_map(pair).collect()
    }

    /// Standard normal vectors, to be used with both signs. Two corrections alternate: a shift that
    /// gives each axis its exact quantiles, and a whitening that gives the exact covariance.
    fn moment_matched_normals(&self, count: usize, rng: &mut Rng) -> Vec<f64> {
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
                let mut projections =
                    normals.chunks_exact_mut(dim).map(|z| (dot(z, &along), z)).collect_vec();
                sort_by_number(&mut projections, |(projection, _)| projection.abs());
                for ((projection, normal), size) in projections.into_iter().zip(&sizes) {
                    let shift = size.copysign(projection) - projection;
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

    fn transform(&self, axes: &[OptimiserAxis], normals: &[f64], sign: f64) -> GaussianDraw {
        let mut position = self.origin.clone();
        let (mut log_density, mut log_gaussian) = (0.0, 0.0);
        for (GaussianDirection { axis, vector, mean }, normal) in
            self.directions.iter().zip(normals).rev()
        {
            let OptimiserAxis { lower, upper, width, is_periodic, .. } = axes[*axis];
            let limits = match is_periodic {
                true => [-0.5, 0.5].map(|turns| self.origin[*axis] + turns * width),
                false => [lower, upper],
            };
            let range = limits.map(|limit| (limit - position[*axis]) / vector[*axis]);
            let (weight, log_own_density) = truncated(sign * normal, *mean, range);
            position.iter_mut().zip(vector).for_each(|(at, component)| *at += weight * component);
            position[*axis] = axes[*axis].clamp(position[*axis]);
            log_density += log_own_density - vector[*axis].ln();
            log_gaussian += weight * (mean - weight / 2.0);
        }
        GaussianDraw { position, log_density, log_weight: log_gaussian - log_density }
    }
}

/// Maps a standard normal draw to a truncated normal one, with this mean and range and a sigma of
/// 1. Returns the draw and its log density.
fn truncated(normal: f64, mean: f64, [lower, upper]: [f64; 2]) -> (f64, f64) {
    let (low, high) = (lower - mean, upper - mean);
    if low < -NEGLIGIBLE_TRUNCATION && high > NEGLIGIBLE_TRUNCATION {
        (mean + normal, -0.5 * (normal * normal + TAU.ln()))
    } else if low > FAR_TAIL {
        let (mirrored, log_density) = truncated(-normal, -mean, [-upper, -lower]);
        (-mirrored, log_density)
    } else if high < -FAR_TAIL {
        // Measure from the limit, since a distance from so remote a mean would lose precision.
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
