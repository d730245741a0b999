//! The errors of a nested run, from the genealogy of its points.
//!
//! To first order, the error of ln Z or of a posterior mean is a sum with one term for each point.
//! With independent draws the terms are uncorrelated. A chain that stays near its start, or in its
//! mode, correlates the terms of related points, so that sums over families vary more. This is the
//! fixed-lag estimator of sequential Monte Carlo (Chan and Lai 2013; Olsson and Douc 2019).

use itertools::Itertools;

use super::integral::{Integral, VarianceInflation};
use super::points::NestedPoints;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::order::argsort;

/// The lags, in log volume, over which families are followed. The first is enough for chains that
/// mix. The last is needed for modes that the chains cannot pass between.
const LAGS: [f64; 4] = [4.0, 12.0, 40.0, f64::INFINITY];

const BODY_OF_PRIOR: std::ops::Range<f64> = 0.1..0.9;
/// The cap on one family's share of a run, in the correction for large families.
const MAX_FAMILY_SHARE: f64 = 0.8;

impl Integral {
    /// As [`Self::without_inflation`], with errors that allow for correlated points.
    pub fn of(points: &NestedPoints, known: &[usize]) -> Self {
        let mut integral = Self::without_inflation(points, known);
        integral.inflation = VarianceInflation::of(points, &integral);
        integral
    }
}

impl VarianceInflation {
    fn of(points: &NestedPoints, integral: &Integral) -> Self {
        let tree = points.has_used_chains().then(|| FamilyTree::new(points, integral));
        let correlation = |influences: &[f64], noise_sigmas: f64| {
            tree.as_ref().map_or(1.0, |tree| tree.inflation(influences, noise_sigmas))
        };
        let mut inflation =
            Self { evidence: correlation(&integral.sensitivities, 1.0), ..Self::NONE };

        let (weights, mut influences) = (&integral.weights, vec![0.0; points.len()]);
        let first = integral.first_weighted_rank();
        let (order, weights) = (&integral.order[first..], &weights[first..]);
        for axis in 0..points.dim {
            // Unit-cube coordinates bound a heavy tail and take the log of a logarithmic parameter.
            // But they skew a posterior far out in the prior's tail, which needs neither.
            let mut values = order.iter().map(|&index| points.unit(index)[axis]).collect_vec();
            if !BODY_OF_PRIOR.contains(&vectorised_dot(&values, weights)) {
                values = order.iter().map(|&index| points.parameters(index)[axis]).collect_vec();
            }
            let mean = vectorised_dot(&values, weights);
            values.iter_mut().for_each(|value| *value -= mean);
            let variance: f64 = values.iter().zip(weights).map(|(x, weight)| weight * x * x).sum();
            integral.influences(&values, &mut influences[first..]);
            // The maximum over many parameters is often high by chance, so allow more noise.
            let correlation = correlation(&influences, 2.0);
            let posterior =
                correlation * sum_of_squares(&influences) / (variance * sum_of_squares(weights));
            if posterior > inflation.posterior && posterior.is_finite() {
                inflation = Self { posterior, slowest: axis, correlation, ..inflation };
            }
        }
        inflation
    }
}

fn sum_of_squares(values: &[f64]) -> f64 {
    vectorised_dot(values, values)
}

/// Every list is in order of increasing likelihood.
struct FamilyTree<'a> {
    live_counts: &'a [u32],
    /// The number of points that had died when each was born.
    born_after: Vec<usize>,
    /// For each lag, the family of each point and the number of families.
    families: Vec<(Vec<u32>, usize)>,
}

impl<'a> FamilyTree<'a> {
    fn new(points: &NestedPoints, integral: &'a Integral) -> Self {
        let logls = &integral.log_likelihoods;
        let (mut born_after, mut dead) = (vec![0; points.len()], 0);
        for index in argsort(&points.births) {
            dead += logls[dead..].iter().take_while(|logl| **logl <= points.births[index]).count();
            born_after[index] = dead;
        }
        let depth = |index: usize| -integral.log_volumes[born_after[index].min(logls.len() - 1)];
        // The windows of log volume are placed so that the posterior is in the middle of one.
        let centre: f64 =
            integral.log_volumes.iter().zip(&integral.weights).map(|(x, w)| -x * w).sum();

        let families = |lag: f64| {
            let window = |index: usize| ((depth(index) - centre) / lag).round() as i64;
            let (mut family, mut count) = (vec![0; points.len()], 0);
            // For each point, the family of those of its children that were born in a later window.
            let mut founded = vec![None; points.len()];
            for (index, &parent) in points.parents.iter().enumerate() {
                let (parent, own) = (parent as usize, window(index));
                family[index] = match founded[parent] {
                    _ if parent != index && window(parent) == own => family[parent],
                    Some((later, shared)) if later == own => shared,
                    _ => {
                        founded[parent] = Some((own, count));
                        count += 1;
                        count - 1
                    }
                };
            }
            (integral.order.iter().map(|&index| family[index]).collect(), count as usize)
        };
        Self {
            live_counts: &integral.live_counts,
            families: LAGS.map(families).into(),
            born_after: integral.order.iter().map(|&index| born_after[index]).collect(),
        }
    }

    /// The variance inflation of an estimate, given each dead point's influence on it. An excess of
    /// up to `noise_sigmas` standard errors is treated as noise.
    fn inflation(&self, influences: &[f64], noise_sigmas: f64) -> f64 {
        // A point's term is its influence, minus its share of the influences of all the points that
        // died while it was live.
        let mut expected = vec![0.0; influences.len() + 1];
        for (rank, (influence, &count)) in influences.iter().zip(self.live_counts).enumerate() {
            expected[rank + 1] = expected[rank] + influence / f64::from(count);
        }
        let term =
            |rank: usize| influences[rank] - (expected[rank + 1] - expected[self.born_after[rank]]);
        let terms = (0..influences.len()).map(term).collect_vec();

        let (mut variance, total) = (
            sum_of_squares(influences),
            influences.iter().map(|influence| influence.abs()).sum::<f64>(),
        );
        let shorter_lags = [f64::INFINITY].into_iter().chain(LAGS);
        for ((families, count), shorter_lag) in self.families.iter().zip(shorter_lags) {
            let (mut sums, mut sizes) = (vec![0.0; *count], vec![0.0; *count]);
            for ((&family, term), influence) in families.iter().zip(&terms).zip(influences) {
                sums[family as usize] += term;
                sizes[family as usize] += influence.abs() / total;
            }
            // A large family dominates the mean that it is measured from, which shrinks its sum.
            sums.iter_mut()
                .zip(sizes)
                .for_each(|(sum, size)| *sum /= (1.0 - size.min(MAX_FAMILY_SHARE)).sqrt());
            let found = sum_of_squares(&sums);
            // A long lag leaves few families and a noisy estimate, so it counts only as far as it
            // exceeds the shorter lags by more than the noise.
            let noise =
                (sums.iter().map(|sum| sum.powi(4)).sum::<f64>() * 2.0 / 3.0).sqrt() / found;
            // The inflation is about twice the correlation time, and a lag must be well above that.
            let is_needed = 3.0 * variance > shorter_lag * sum_of_squares(influences);
            let noise_sigmas = if is_needed { 0.0 } else { noise_sigmas };
            let excess = (found / variance - 1.0) / noise;
            if excess > 0.0 {
                variance += (found - variance) * (1.0 - (noise_sigmas / excess).powi(2)).max(0.0);
            }
        }
        (variance / sum_of_squares(influences)).max(1.0)
    }
}
