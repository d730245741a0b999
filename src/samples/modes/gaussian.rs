//! Recognises the commonest posterior, a single Gaussian, at a fraction of the cost of a search.

use super::moments::mean_and_deviation;
use super::subsample::Axis;
use crate::linalg::{dot, mean_and_factor};
use crate::samples::posterior::Posterior;

/// With more parameters, the noise of the covariance alone nears `TYPICAL_MISS`.
const MOST_PARAMETERS: usize = 8;

/// In log likelihood. For n samples of a Gaussian in d parameters it is about d/√n. Two narrow
/// modes miss by the whole scatter along the line between them, 0.7.
const TYPICAL_MISS: f64 = 0.25;

/// A light mode moves the typical miss little, but its own samples miss by more than this.
const WORST_MISS: f64 = 2.5;

/// Whether the samples' log likelihoods are those of the Gaussian with their mean and covariance.
pub(super) fn fits(posterior: &Posterior, samples: &[usize]) -> bool {
    let dim = posterior.plan.dim();
    if dim > MOST_PARAMETERS {
        return false;
    }
    // A constant would pass for two narrow modes, whose samples are all equally far from the mean.
    let levels = Vec::from_iter(samples.iter().map(|at| posterior.draws.log_likelihoods[*at]));
    if mean_and_deviation(&levels).1 < 2.0 * TYPICAL_MISS {
        return false;
    }
    let mut points = vec![0.0; samples.len() * dim];
    for (index, axis) in Axis::all(posterior, samples).iter().enumerate() {
        points.chunks_exact_mut(dim).zip(&axis.coordinates).for_each(|(at, x)| at[index] = *x);
    }
    let Some((mean, factor)) = mean_and_factor(&points, dim) else { return false };
    let whitening = factor.inverse();
    let miss = |(point, level): (&mut [f64], f64)| {
        point.iter_mut().zip(&mean).for_each(|(x, mean)| *x -= mean);
        whitening.multiply(point);
        level + 0.5 * dot(point, point)
    };
    let misses = Vec::from_iter(points.chunks_exact_mut(dim).zip(levels).map(miss));
    let (level, typical) = mean_and_deviation(&misses);
    typical < TYPICAL_MISS && misses.iter().all(|miss| (miss - level).abs() < WORST_MISS)
}
