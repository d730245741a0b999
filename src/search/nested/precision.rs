//! Whether a static run has measured every mean, standard deviation and 90% interval well enough.
//!
//! A funnel's posterior spans a long range of likelihoods, so uncertain volumes move weight between
//! its narrow and wide ends, and the few samples at the wide end set the standard deviations. Such
//! a run is given more live points over the range that the error comes from.

use itertools::Itertools;

use super::integral::Integral;
use super::points::NestedPoints;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::order::argsort;

/// The errors allowed with 500 live points or more: of a mean and of a 5% or 95% quantile, in
/// standard deviations, and of the log of a standard deviation. They are a fifth, a quarter and a
/// sixth of what docs/accuracy.md calls wrong. The last is the strictest because that error is
/// underestimated when it matters most.
const MEAN_TOLERANCE: f64 = 0.04;
const QUANTILE_TOLERANCE: f64 = 0.1;
const STD_TOLERANCE: f64 = 0.035;
/// With less skewness, the quantiles are within tolerance whenever the mean is, which saves a sort.
const MIN_SKEWNESS: f64 = 0.7;
const USUAL_LIVE_POINTS: f64 = 500.0;
/// A standard deviation this many times the mean absolute deviation shows a tail so heavy that more
/// samples would not help. The ratio is 1.25 for a Gaussian, and 1.7 in a wide funnel.
const HEAVY_TAIL: f64 = 3.0;
/// The cap on the inflation from correlation. More points cannot correct the weights of modes that
/// chains do not pass between.
const MAX_CORRELATION: f64 = 2.0;
/// The share of the variance that a batch leaves out at each end.
const TAIL_SHARE: f64 = 0.03;

/// The estimate that is furthest from its tolerance.
pub(super) struct PrecisionShortfall {
    /// The fraction of the needed points that the run has, which is below 1.
    pub attained: f64,
    /// The first and last likelihood ranks of the points that its error comes from.
    pub range: [usize; 2],
}

impl PrecisionShortfall {
    pub fn of(points: &NestedPoints, integral: &Integral, nlive: usize) -> Option<Self> {
        let first = integral.first_weighted_rank();
        let (order, weights) = (&integral.order[first..], &integral.weights[first..]);
        let allowance = (USUAL_LIVE_POINTS / nlive as f64).max(1.0)
            / integral.inflation.correlation.min(MAX_CORRELATION);
        let (mut worst, mut influences) = (None::<Self>, vec![0.0; order.len()]);
        for axis in 0..points.dim {
            let mut scores = order.iter().map(|&i| points.parameters(i)[axis]).collect_vec();
            let mean = vectorised_dot(&scores, weights);
            let add = |[absolute, square]: [f64; 2], (x, weight): (&f64, &f64)| {
                [absolute + weight * (x - mean).abs(), square + weight * (x - mean).powi(2)]
            };
            let [absolute, variance] = scores.iter().zip(weights).fold([0.0; 2], add);
            let scale = variance.sqrt().recip();
            if absolute * scale * HEAVY_TAIL < 1.0 {
                continue;
            }
            scores.iter_mut().for_each(|x| *x = (*x - mean) * scale);
            let mut consider = |terms: &[f64], tolerance: f64| {
                integral.influences(terms, &mut influences);
                let variance = vectorised_dot(&influences, &influences);
                let attained = allowance * tolerance * tolerance / variance;
                if attained < worst.as_ref().map_or(1.0, |worst| worst.attained) {
                    let range = central_range(&influences, variance).map(|rank| first + rank);
                    worst = Some(Self { attained, range });
                }
            };
            consider(&scores, MEAN_TOLERANCE);
            consider(&scores.iter().map(|z| 0.5 * (z * z - 1.0)).collect_vec(), STD_TOLERANCE);
            let skewness: f64 = scores.iter().zip(weights).map(|(z, w)| w * z * z * z).sum();
            if skewness.abs() > MIN_SKEWNESS {
                scores.iter_mut().for_each(|z| *z *= -skewness.signum());
                consider(&lower_quantile_terms(&scores, weights), QUANTILE_TOLERANCE);
            }
        }
        worst
    }
}

/// How far each point's weight moves the 5% quantile, to first order.
fn lower_quantile_terms(values: &[f64], weights: &[f64]) -> Vec<f64> {
    let order = argsort(values);
    let [below, quantile, above] = [0.03, 0.05, 0.07].map(|share| {
        let rank = index_reaching(order.iter().map(|&index| weights[index]), share);
        values[order[rank]]
    });
    let inverse_density = (above - below) / 0.04;
    values.iter().map(|x| inverse_density * (0.05 - f64::from(*x < quantile))).collect()
}

fn central_range(influences: &[f64], variance: f64) -> [usize; 2] {
    let shares = influences.iter().map(|influence| influence * influence / variance);
    [TAIL_SHARE, 1.0 - TAIL_SHARE].map(|total| index_reaching(shares.clone(), total))
}

fn index_reaching(mut shares: impl Iterator<Item = f64>, total: f64) -> usize {
    let mut sum = 0.0;
    let is_reached = |share| {
        sum += share;
        sum >= total
    };
    shares.position(is_reached).unwrap_or(0)
}
