//! The errors of a nested run, from the family tree of its points.
//!
//! To first order, the error of ln Z or of a posterior mean is a sum with one term for each point.
//! With independent draws the terms are uncorrelated. A chain that stays near its start, or in its
//! mode, makes those of relatives alike, and so the sums over families vary more. This is the
//! fixed-lag estimator of sequential Monte Carlo (Chan and Lai 2013; Olsson and Douc 2019).

use itertools::Itertools;

use super::integral::Integral;
use super::points::Points;
use crate::numeric::linalg::long_dot;
use crate::numeric::order::rising_order;

/// Families are followed over these falls in log volume. Chains that mix are covered by the first,
/// and modes that they cannot pass between need the last.
const LAGS: [f64; 4] = [4.0, 12.0, 40.0, f64::INFINITY];

const BODY_OF_PRIOR: std::ops::Range<f64> = 0.1..0.9;
/// The most of a run that one family is taken to hold.
const LARGEST_FAMILY: f64 = 0.8;

/// Factors of at least 1 on variances.
#[derive(Clone, Copy)]
pub(super) struct Inflation {
    /// On that of ln Z, from correlated points.
    pub evidence: f64,
    /// On that of the worst parameter's mean, beyond what the weights alone imply: from correlated
    /// points, and from the uncertain volumes (Higson et al. 2018).
    pub posterior: f64,
    /// That parameter, and the part of its factor that is due to correlation.
    pub slowest: usize,
    pub correlation: f64,
}

impl Inflation {
    pub const NONE: Self = Self { evidence: 1.0, posterior: 1.0, slowest: 0, correlation: 1.0 };

    pub fn of(points: &Points, integral: &Integral) -> Self {
        let tree = points.has_used_chains().then(|| Tree::new(points, integral));
        let correlation = |marks: &[f64], chance: f64| {
            tree.as_ref().map_or(1.0, |tree| tree.inflation(marks, chance))
        };
        let mut inflation =
            Self { evidence: correlation(&integral.sensitivities, 1.0), ..Self::NONE };

        let (weights, mut marks) = (&integral.weights, vec![0.0; points.len()]);
        let first = integral.first_with_weight();
        let (order, weights) = (&integral.order[first..], &weights[first..]);
        for axis in 0..points.dim {
            // The unit cube bounds a heavy tail, and takes the log of a logarithmic parameter. But it
            // skews a posterior that lies far out in the prior, which needs neither.
            let mut values = order.iter().map(|&index| points.unit(index)[axis]).collect_vec();
            if !BODY_OF_PRIOR.contains(&long_dot(&values, weights)) {
                values = order.iter().map(|&index| points.parameters(index)[axis]).collect_vec();
            }
            let mean = long_dot(&values, weights);
            values.iter_mut().for_each(|value| *value -= mean);
            let spread: f64 = values.iter().zip(weights).map(|(x, weight)| weight * x * x).sum();
            integral.influences(&values, &mut marks[first..]);
            // The worst of many parameters is more often high by chance.
            let correlation = correlation(&marks, 2.0);
            let posterior = correlation * squares(&marks) / (spread * squares(weights));
            if posterior > inflation.posterior && posterior.is_finite() {
                inflation = Self { posterior, slowest: axis, correlation, ..inflation };
            }
        }
        inflation
    }
}

fn squares(values: &[f64]) -> f64 {
    long_dot(values, values)
}

/// Every list is in order of rising likelihood.
struct Tree<'a> {
    live_counts: &'a [u32],
    /// The number of points that had died when each was born.
    born_after: Vec<usize>,
    /// For each lag, the family of each point and the number of families.
    families: Vec<(Vec<u32>, usize)>,
}

impl<'a> Tree<'a> {
    fn new(points: &Points, integral: &'a Integral) -> Self {
        let levels = &integral.log_likelihoods;
        let (mut born_after, mut dead) = (vec![0; points.len()], 0);
        for index in rising_order(&points.births) {
            dead +=
                levels[dead..].iter().take_while(|level| **level <= points.births[index]).count();
            born_after[index] = dead;
        }
        let depth = |index: usize| -integral.log_volumes[born_after[index].min(levels.len() - 1)];
        // The stretches are laid so that the posterior is in the middle of one.
        let centre: f64 =
            integral.log_volumes.iter().zip(&integral.weights).map(|(x, w)| -x * w).sum();

        let families = |lag: f64| {
            let stretch = |index: usize| ((depth(index) - centre) / lag).round() as i64;
            let (mut family, mut count) = (vec![0; points.len()], 0);
            // The family that a point's children in a later stretch belong to.
            let mut founded = vec![None; points.len()];
            for (index, &parent) in points.parents.iter().enumerate() {
                let (parent, own) = (parent as usize, stretch(index));
                family[index] = match founded[parent] {
                    _ if parent != index && stretch(parent) == own => family[parent],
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

    /// For an estimate to which each death adds its mark. An excess of up to `chance` standard
    /// errors is put down to noise.
    fn inflation(&self, marks: &[f64], chance: f64) -> f64 {
        // A point's term is its mark, less its share of the marks of all that died in its lifetime.
        let mut expected = vec![0.0; marks.len() + 1];
        for (place, (mark, &count)) in marks.iter().zip(self.live_counts).enumerate() {
            expected[place + 1] = expected[place] + mark / f64::from(count);
        }
        let term =
            |place: usize| marks[place] - (expected[place + 1] - expected[self.born_after[place]]);
        let terms = (0..marks.len()).map(term).collect_vec();

        let (mut variance, total) =
            (squares(marks), marks.iter().map(|mark| mark.abs()).sum::<f64>());
        let shorter_lags = [f64::INFINITY].into_iter().chain(LAGS);
        for ((families, count), shorter_lag) in self.families.iter().zip(shorter_lags) {
            let (mut sums, mut sizes) = (vec![0.0; *count], vec![0.0; *count]);
            for ((&family, term), mark) in families.iter().zip(&terms).zip(marks) {
                sums[family as usize] += term;
                sizes[family as usize] += mark.abs() / total;
            }
            // A large family is measured against a mean that is largely its own, which shrinks its sum.
            sums.iter_mut()
                .zip(sizes)
                .for_each(|(sum, size)| *sum /= (1.0 - size.min(LARGEST_FAMILY)).sqrt());
            let found = squares(&sums);
            // Long lags leave few families and a noisy estimate, so one counts only in so far as
            // it exceeds the shorter ones by more than chance would.
            let noise =
                (sums.iter().map(|sum| sum.powi(4)).sum::<f64>() * 2.0 / 3.0).sqrt() / found;
            // The factor is about twice the correlation time, which a lag must be well beyond.
            let is_needed = 3.0 * variance > shorter_lag * squares(marks);
            let chance = if is_needed { 0.0 } else { chance };
            let excess = (found / variance - 1.0) / noise;
            if excess > 0.0 {
                variance += (found - variance) * (1.0 - (chance / excess).powi(2)).max(0.0);
            }
        }
        (variance / squares(marks)).max(1.0)
    }
}
