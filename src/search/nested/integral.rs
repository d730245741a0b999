//! Volumes, weights and the evidence, from the births and deaths of the points.

use itertools::Itertools;

use super::points::NestedPoints;
use crate::numeric::order::argsort;
use crate::numeric::weights::kish_size;

/// Every column is in order of increasing likelihood.
#[derive(Clone)]
pub(super) struct Integral {
    /// Indices into the points.
    pub order: Vec<usize>,
    pub log_likelihoods: Vec<f64>,
    pub live_counts: Vec<u32>,
    pub log_volumes: Vec<f64>,
    /// They sum to 1.
    pub weights: Vec<f64>,
    /// The error in ln Z from the unknown shrinkage at each point.
    pub sensitivities: Vec<f64>,
    pub log_evidence: f64,
    /// The variance that ln Z would have if the draws were independent.
    log_evidence_variance: f64,
    pub inflation: VarianceInflation,
}

/// Variance inflation factors, each at least 1.
#[derive(Clone, Copy)]
pub(super) struct VarianceInflation {
    /// For ln Z. It comes from correlated points.
    pub evidence: f64,
    /// For the mean of the worst parameter, relative to what the weights alone imply. It comes from
    /// correlated points and from the uncertain volumes (Higson et al. 2018).
    pub posterior: f64,
    /// The index of that parameter, and the part of its factor that is due to correlation.
    pub slowest: usize,
    pub correlation: f64,
}

impl VarianceInflation {
    pub const NONE: Self = Self { evidence: 1.0, posterior: 1.0, slowest: 0, correlation: 1.0 };
}

impl Integral {
    /// The integral with no variance inflation. Needs at least one point. `known` is the sorted
    /// order of the first `known.len()` points.
    pub fn without_inflation(points: &NestedPoints, known: &[usize]) -> Self {
        let order = merged_order(&points.log_likelihoods, known);
        let log_likelihoods =
            order.iter().map(|&index| points.log_likelihoods[index]).collect_vec();
        let live_counts = live_counts(&log_likelihoods, &points.births);

        // With n live points, removing the worst lowers the log volume by 1/n ± 1/n. Draws with
        // zero likelihood count as the first to be removed.
        let allowed = u64::from(live_counts[0]);
        let forbidden_steps = (allowed + 1..=allowed + points.forbidden).map(|n| 1.0 / n as f64);
        let log_allowed = -forbidden_steps.clone().sum::<f64>();
        let shrink = |log_volume: &mut f64, &count: &u32| {
            *log_volume -= 1.0 / f64::from(count);
            Some(*log_volume)
        };
        let log_volumes = live_counts.iter().scan(log_allowed, shrink).collect_vec();

        // L·X at each point, scaled so that the largest is 1.
        let max_logl = log_likelihoods[order.len() - 1];
        let log_lx = log_likelihoods.iter().zip(&log_volumes).map(|(l, x)| l - max_logl + x);
        let log_scale = log_lx.clone().fold(f64::NEG_INFINITY, f64::max);
        let lx = log_lx.map(|log| (log - log_scale).exp()).collect_vec();

        let shell = |(lx, &count): (&f64, &u32)| lx * (1.0 / f64::from(count)).exp_m1();
        let mut weights = lx.iter().zip(&live_counts).map(shell).collect_vec();
        // The best point also takes the volume left inside it.
        weights[order.len() - 1] += lx[order.len() - 1];
        let total: f64 = weights.iter().sum();

        // The shrinkage at a point scales all the evidence inside its contour, minus its own L·X.
        let mut sensitivities = vec![0.0; order.len()];
        let mut inside = 0.0;
        for i in (0..order.len()).rev() {
            if log_likelihoods[i] < max_logl {
                sensitivities[i] = (inside - lx[i]).max(0.0) / total / f64::from(live_counts[i]);
            }
            inside += weights[i];
        }
        let variance: f64 =
            forbidden_steps.chain(sensitivities.iter().copied()).map(|s| s * s).sum();

        share_among_ties(&mut weights, &log_likelihoods, total);
        let is_flat = log_likelihoods[0] == max_logl;
        let log_evidence = max_logl + if is_flat { log_allowed } else { log_scale + total.ln() };
        Self {
            order,
            log_likelihoods,
            live_counts,
            log_volumes,
            weights,
            sensitivities,
            log_evidence,
            log_evidence_variance: variance,
            inflation: VarianceInflation::NONE,
        }
    }

    /// The points below this rank have negligible weight.
    pub fn first_weighted_rank(&self) -> usize {
        self.weights.iter().position(|weight| *weight > 1e-12).unwrap_or(0)
    }

    /// Writes the influence of each of the last `offsets.len()` points on a posterior mean, given
    /// their `offsets` from that mean. It has two parts: the point's own term, and the effect of
    /// its shrinkage on all the points inside its contour.
    pub fn influences(&self, offsets: &[f64], influences: &mut [f64]) {
        let first = self.order.len() - offsets.len();
        let (weights, counts) = (&self.weights[first..], &self.live_counts[first..]);
        let (logls, mut inside) = (&self.log_likelihoods[first..], 0.0);
        for (rank, influence) in influences.iter_mut().enumerate().rev() {
            let term = weights[rank] * offsets[rank];
            // A flat likelihood has no uncertain volumes.
            let is_tied = logls.get(rank + 1) == Some(&logls[rank]);
            *influence = if is_tied { term } else { term - inside / f64::from(counts[rank]) };
            inside += term;
        }
    }

    pub fn log_evidence_error(&self) -> f64 {
        (self.log_evidence_variance * self.inflation.evidence).sqrt()
    }

    pub fn effective_sample_size(&self) -> f64 {
        kish_size(self.weights.iter().copied()) / self.inflation.posterior
    }
}

fn merged_order(values: &[f64], known: &[usize]) -> Vec<usize> {
    let later = argsort(&values[known.len()..]).into_iter().map(|index| known.len() + index);
    let is_first = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]).is_le();
    known.iter().copied().merge_by(later, is_first).collect()
}

/// The number of live points at each death: those born below its likelihood, minus those dead.
fn live_counts(deaths: &[f64], births: &[f64]) -> Vec<u32> {
    let births = births.iter().copied().sorted_by(f64::total_cmp).collect_vec();
    let mut born = 0;
    let count = |(dead, logl): (usize, &f64)| {
        born += births[born..].iter().take_while(|birth| *birth < logl).count();
        (born - dead) as u32
    };
    deaths.iter().enumerate().map(count).collect()
}

/// Normalises the weights. Points on a plateau are in arbitrary order, so they get equal weights.
fn share_among_ties(mut weights: &mut [f64], logls: &[f64], total: f64) {
    for ties in logls.chunk_by(|a, b| a == b) {
        let (tied, rest) = weights.split_at_mut(ties.len());
        tied.fill(tied.iter().sum::<f64>() / (total * ties.len() as f64));
        weights = rest;
    }
}
