//! The Gaussian that the Jacobian gives at the minimum, and draws from it.

use std::cell::RefCell;
use std::rc::Rc;

use itertools::{Itertools, izip};
use serde::{Deserialize, Serialize};

use super::SumOfSquares;
use super::descent::chi_squared;
use crate::numeric::linalg::{dot, vectorised_dot};
use crate::numeric::qr::{Svd, Triangle};
use crate::numeric::random::Rng;
use crate::numeric::weights::weights_from_logs;
use crate::samples::{Draws, History};
use crate::search::laplace::TruncatedGaussian;
use crate::search::optimise::{OptimiserAxis, OptimiserSpace};

/// A limit this many sigma away is never met by a draw.
const FAR_FROM_LIMIT: f64 = 6.0;
/// A parameter takes part in an unmeasured combination if it has this much of its unit vector.
const MIN_COMPONENT: f64 = 1e-3;
/// An unmeasured parameter with no prior is given this error, over its value.
const UNMEASURED_ERROR: f64 = 100.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Errors {
    pub origin: Vec<f64>,
    /// The columns of R⁻¹, where RᵀR is the precision. A draw is their sum with normal weights.
    directions: Vec<Vec<f64>>,
    /// The mean of each weight, which is 0 unless a limit holds the minimum back.
    means: Vec<f64>,
    /// The axes that the Jacobian leaves undetermined.
    pub unmeasured: Vec<usize>,
    /// The rise of χ² at 1σ.
    pub variance: f64,
}

impl Errors {
    pub fn new(
        space: &OptimiserSpace,
        sum: &SumOfSquares,
        noise_axis: Option<usize>,
        (position, triangle): (&[f64], &Triangle),
    ) -> Self {
        let (dim, mut origin) = (position.len(), position.to_vec());
        let mut variance = sum.variance(chi_squared(triangle));
        let mut sigmas = Vec::new();
        if let Some(axis) = noise_axis {
            origin[axis] = space.axes[axis].coordinate(variance.sqrt());
            let noise = space.axes[axis].value(origin[axis]);
            variance = noise * noise;
            let relative = (2.0 * sum.freedom as f64).sqrt().recip();
            sigmas.push((axis, relative * noise / space.axes[axis].slope(noise)));
        }
        let unmeasured = unmeasured_axes(triangle, sum, noise_axis);
        for &axis in &unmeasured {
            let own = if position[axis] == 0.0 { 1.0 } else { position[axis].abs() };
            let is_unset = space.plan.priors()[axis].is_unset();
            sigmas.push((
                axis,
                if is_unset { UNMEASURED_ERROR * own } else { space.axes[axis].width },
            ));
        }
        let mut precision = triangle.clone();
        (0..=dim).for_each(|column| precision.scale_column(column, variance.sqrt().recip()));
        for (axis, sigma) in sigmas {
            precision
                .add_rows(&mut Vec::from_iter((0..=dim).map(|j| f64::from(j == axis) / sigma)));
        }
        let direction = |k: usize| {
            let mut column = Vec::from_iter((0..dim).map(|j| f64::from(j == k)));
            precision.solve(&mut column);
            column
        };
        let is_on_limit =
            izip!(&space.axes, position).any(|(a, at)| [a.lower, a.upper].contains(at));
        let means = precision.column(dim).take(dim).map(|mean| mean * f64::from(is_on_limit));
        let (directions, means) = ((0..dim).map(direction).collect(), means.collect());
        Self { origin, directions, means, unmeasured, variance }
    }

    pub fn sigma(&self, axis: usize) -> f64 {
        self.directions.iter().map(|direction| direction[axis].powi(2)).sum::<f64>().sqrt()
    }

    /// Whether χ² would go on falling beyond a limit.
    pub fn is_held_back(&self) -> bool {
        dot(&self.means, &self.means) > 0.01
    }

    /// The position so many sigma along an axis, with the others at their conditional means.
    pub fn along(&self, axis: usize, sigmas: f64) -> Vec<f64> {
        let (mut position, factor) = (self.origin.clone(), sigmas / self.sigma(axis));
        for direction in &self.directions {
            let weight = factor * direction[axis];
            position.iter_mut().zip(direction).for_each(|(at, entry)| *at += weight * entry);
        }
        position
    }

    pub fn gaussian(&self) -> TruncatedGaussian {
        TruncatedGaussian::new(self.origin.clone(), &self.directions, &self.means)
    }

    /// Draws that the model allows. In place of each log likelihood is the Gaussian's fall from its
    /// peak.
    pub fn draws(&self, space: &OptimiserSpace, count: usize, seed: u64) -> Draws {
        let (rng, plan) = (&mut Rng::new(seed), space.plan);
        let is_clear = |(axis, own): (usize, &OptimiserAxis)| {
            let (at, reach) = (self.origin[axis], FAR_FROM_LIMIT * self.sigma(axis));
            let room = if own.is_periodic { own.width / 2.0 } else { f64::INFINITY };
            reach < room.min(at - own.lower).min(own.upper - at)
        };
        if space.axes.iter().enumerate().all(is_clear)
            && let Some(draws) = self.untruncated_draws(space, count)
            && (!plan.has_assertions()
                || draws.parameters.chunks(plan.dim()).all(|p| plan.allows(p)))
        {
            return draws;
        }
        let (gaussian, mut draws) =
            (self.gaussian(), Draws { is_laplace: true, ..Draws::default() });
        let mut log_weights = Vec::new();
        for draw in gaussian.draws(&space.axes, count, rng) {
            let point = space.parameters(&draw.position).collect_vec();
            if draw.log_weight.is_finite()
                && point.iter().all(|x| x.is_finite())
                && plan.allows(&point)
            {
                draws.parameters.extend(point);
                let distance = gaussian.squared_distance(&space.axes, &draw.position);
                draws.log_likelihoods.push(-0.5 * distance);
                log_weights.push(draw.log_weight);
            }
        }
        draws.weights = weights_from_logs(&log_weights);
        draws
    }

    /// Antithetic pairs, whitened so that their mean and covariance are exactly the Gaussian's.
    fn untruncated_draws(&self, space: &OptimiserSpace, count: usize) -> Option<Draws> {
        let dim = self.origin.len();
        let pairs = (count / 2).max(2 * dim + 2);
        let normals = whitened_normals(dim, pairs);
        // The best fit is pushed after them.
        let mut parameters = Vec::with_capacity((2 * pairs + 1) * dim);
        parameters.resize(2 * pairs * dim, 0.0);
        let (mut column, mut falls) = (vec![0.0; 2 * pairs], vec![0.0; pairs]);
        for (axis, own) in normals.chunks(pairs).enumerate() {
            falls.iter_mut().zip(own).for_each(|(fall, z)| *fall -= 0.5 * z * z);
            let (ahead, behind) = column.split_at_mut(pairs);
            ahead.fill(0.0);
            for (direction, normals) in self.directions.iter().zip(normals.chunks(pairs)).skip(axis)
            {
                let entry = direction[axis];
                ahead.iter_mut().zip(normals).for_each(|(sum, z)| *sum += entry * z);
            }
            let origin = self.origin[axis];
            ahead.iter_mut().zip(behind).for_each(|(a, b)| (*a, *b) = (origin + *a, origin - *a));
            space.axes[axis].replace_by_values(&mut column);
            parameters.chunks_exact_mut(dim).zip(&column).for_each(|(point, x)| point[axis] = *x);
        }
        parameters.iter().all(|value| value.is_finite()).then(|| Draws {
            parameters,
            log_likelihoods: falls.repeat(2),
            weights: vec![1.0; 2 * pairs],
            is_laplace: true,
            effective_sample_size: Some(2.0 * pairs as f64),
            history: Some(History::Gaussian),
            ..Draws::default()
        })
    }
}

/// Standard normal values, one axis after another, whose second moments are exact. They are the same
/// for every fit, and are kept because making them takes as long as a small one.
fn whitened_normals(dim: usize, pairs: usize) -> Rc<[f64]> {
    thread_local! {
        static LATEST: RefCell<(usize, Rc<[f64]>)> = RefCell::default();
    }
    LATEST.with_borrow_mut(|(known_dim, known)| {
        if (*known_dim, known.len()) != (dim, dim * pairs) {
            let mut rng = Rng::new(0);
            let mut normals = (0..dim * pairs).map(|_| rng.normal()).collect_vec();
            for axis in 0..dim {
                let (earlier, own) = normals[..(axis + 1) * pairs].split_at_mut(axis * pairs);
                // With the correction for a small sample that a standard deviation has.
                let squares = pairs as f64 - 0.5;
                for other in earlier.chunks(pairs) {
                    let overlap = vectorised_dot(own, other) / squares;
                    own.iter_mut().zip(other).for_each(|(z, other)| *z -= overlap * other);
                }
                let factor = (squares / vectorised_dot(own, own)).sqrt();
                own.iter_mut().for_each(|z| *z *= factor);
            }
            (*known_dim, *known) = (dim, normals.into());
        }
        known.clone()
    })
}

/// The axes of the singular vectors whose values are no more than rounding error.
fn unmeasured_axes(
    triangle: &Triangle,
    sum: &SumOfSquares,
    noise_axis: Option<usize>,
) -> Vec<usize> {
    let dim = triangle.size() - 1;
    let norms = (0..dim).map(|axis| triangle.squares(axis).sqrt());
    let factors = norms.map(|norm| if norm > 0.0 { norm.recip() } else { 0.0 }).collect_vec();
    let svd = Svd::new(triangle, &factors);
    let is_null = |axis: &usize| {
        let null = svd.triples().filter(|(value, ..)| *value <= 10.0 * sum.rank_tolerance());
        null.map(|(.., right)| right[*axis].abs()).any(|component| component > MIN_COMPONENT)
    };
    (0..dim).filter(|axis| Some(*axis) != noise_axis).filter(is_null).collect()
}
