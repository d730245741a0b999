//! A quick test for a single Gaussian, the commonest posterior, which saves searching for modes.

use super::moments::mean_and_std;
use super::subsample::ScaledParameter;
use crate::numeric::linalg::{dot, mean_and_cholesky};
use crate::samples::posterior::Posterior;

/// With more parameters, the noise of the covariance alone nears `MAX_RMS_RESIDUAL`.
const MAX_PARAMETERS: usize = 8;

/// The limit on the scatter of the log likelihoods about the Gaussian's. For n samples of a
/// Gaussian in d parameters it is about d/√n. Two narrow modes give 0.7, the whole scatter along
/// the line between them.
const MAX_RMS_RESIDUAL: f64 = 0.25;

/// A light mode barely changes the scatter, but its own samples have residuals above this.
const MAX_RESIDUAL: f64 = 2.5;

/// Whether the samples' log likelihoods are those of the Gaussian with their mean and covariance.
pub(super) fn is_gaussian(posterior: &Posterior, samples: &[usize]) -> bool {
    let dim = posterior.plan.dim();
    // Two far values of an integer have no scatter in likelihood along the line between them.
    if dim > MAX_PARAMETERS || (0..dim).any(|index| posterior.plan.is_integer(index)) {
        return false;
    }
    // Reject a nearly constant likelihood. It would match two narrow modes, whose samples are all
    // equally far from the mean.
    let log_likelihoods =
        Vec::from_iter(samples.iter().map(|at| posterior.draws.log_likelihoods[*at]));
    if mean_and_std(&log_likelihoods).1 < 2.0 * MAX_RMS_RESIDUAL {
        return false;
    }
    let mut points = vec![0.0; samples.len() * dim];
    for (index, parameter) in ScaledParameter::all(posterior, samples).iter().enumerate() {
        points.chunks_exact_mut(dim).zip(&parameter.coordinates).for_each(|(at, x)| at[index] = *x);
    }
    let Some((mean, factor)) = mean_and_cholesky(&points, dim) else { return false };
    let whitening = factor.inverse();
    let residual = |(point, log_likelihood): (&mut [f64], f64)| {
        point.iter_mut().zip(&mean).for_each(|(x, mean)| *x -= mean);
        whitening.multiply(point);
        log_likelihood + 0.5 * dot(point, point)
    };
    let residuals = Vec::from_iter(points.chunks_exact_mut(dim).zip(log_likelihoods).map(residual));
    let (offset, rms) = mean_and_std(&residuals);
    rms < MAX_RMS_RESIDUAL
        && residuals.iter().all(|residual| (residual - offset).abs() < MAX_RESIDUAL)
}
