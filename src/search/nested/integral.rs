//! Volumes, weights and the evidence, from the births and deaths of the points.

use itertools::Itertools;

use super::genealogy::Inflation;
use super::points::Points;
use crate::numeric::order::rising_order;
use crate::numeric::weights::kish_size;

/// Every column is in order of rising likelihood.
#[derive(Clone)]
pub(super) struct Integral {
    /// Indices into the points.
    pub order: Vec<usize>,
    pub log_likelihoods: Vec<f64>,
    pub live_counts: Vec<u32>,
    pub log_volumes: Vec<f64>,
    /// They sum to 1.
    pub weights: Vec<f64>,
    /// The error that each point's unknown shrinkage puts on ln Z.
    pub sensitivities: Vec<f64>,
    pub log_evidence: f64,
    /// Were the draws independent.
    log_evidence_variance: f64,
    pub inflation: Inflation,
}

impl Integral {
    /// Of at least one point. `known` is the order of as many of the first points as it holds.
    pub fn of(points: &Points, known: &[usize]) -> Self {
        let order = merged_order(&points.log_likelihoods, known);
        let log_likelihoods =
            order.iter().map(|&index| points.log_likelihoods[index]).collect_vec();
        let live_counts = live_counts(&log_likelihoods, &points.births);

        // Among n live points, the worst takes 1/n ± 1/n off the log volume. The forbidden draws
        // died first.
        let allowed = u64::from(live_counts[0]);
        let forbidden_steps = (allowed + 1..=allowed + points.forbidden).map(|n| 1.0 / n as f64);
        let log_allowed = -forbidden_steps.clone().sum::<f64>();
        let shrink = |log_volume: &mut f64, &count: &u32| {
            *log_volume -= 1.0 / f64::from(count);
            Some(*log_volume)
        };
        let log_volumes = live_counts.iter().scan(log_allowed, shrink).collect_vec();

        // L·X at each point, scaled so that the largest is 1.
        let peak = log_likelihoods[order.len() - 1];
        let log_heights = log_likelihoods.iter().zip(&log_volumes).map(|(l, x)| l - peak + x);
        let log_scale = log_heights.clone().fold(f64::NEG_INFINITY, f64::max);
        let heights = log_heights.map(|log| (log - log_scale).exp()).collect_vec();

        let shell = |(height, &count): (&f64, &u32)| height * (1.0 / f64::from(count)).exp_m1();
        let mut weights = heights.iter().zip(&live_counts).map(shell).collect_vec();
        // The best point also takes the volume left inside it.
        weights[order.len() - 1] += heights[order.len() - 1];
        let total: f64 = weights.iter().sum();

        // A shrinkage scales all the evidence inside its point, less the point's own L·X.
        let mut sensitivities = vec![0.0; order.len()];
        let mut inside = 0.0;
        for i in (0..order.len()).rev() {
            if log_likelihoods[i] < peak {
                sensitivities[i] =
                    (inside - heights[i]).max(0.0) / total / f64::from(live_counts[i]);
            }
            inside += weights[i];
        }
        let variance: f64 =
            forbidden_steps.chain(sensitivities.iter().copied()).map(|s| s * s).sum();

        share_among_ties(&mut weights, &log_likelihoods, total);
        let is_flat = log_likelihoods[0] == peak;
        let log_evidence = peak + if is_flat { log_allowed } else { log_scale + total.ln() };
        let mut integral = Self {
            order,
            log_likelihoods,
            live_counts,
            log_volumes,
            weights,
            sensitivities,
            log_evidence,
            log_evidence_variance: variance,
            inflation: Inflation::NONE,
        };
        integral.inflation = Inflation::of(points, &integral);
        integral
    }

    /// The first points of a run weigh nothing.
    pub fn first_with_weight(&self) -> usize {
        self.weights.iter().position(|weight| *weight > 1e-12).unwrap_or(0)
    }

    /// Writes what each of the last points adds to the error of a posterior mean, given their
    /// `offsets` from that mean: its own term, and the shrinking of all the points inside it.
    pub fn influences(&self, offsets: &[f64], influences: &mut [f64]) {
        let first = self.order.len() - offsets.len();
        let (weights, counts) = (&self.weights[first..], &self.live_counts[first..]);
        let (levels, mut inside) = (&self.log_likelihoods[first..], 0.0);
        for (place, influence) in influences.iter_mut().enumerate().rev() {
            let term = weights[place] * offsets[place];
            // A flat likelihood has no uncertain volumes.
            let is_tied = levels.get(place + 1) == Some(&levels[place]);
            *influence = if is_tied { term } else { term - inside / f64::from(counts[place]) };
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
    let later = rising_order(&values[known.len()..]).into_iter().map(|index| known.len() + index);
    let is_first = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]).is_le();
    known.iter().copied().merge_by(later, is_first).collect()
}

/// At each death: the points born below it, less those already dead.
fn live_counts(deaths: &[f64], births: &[f64]) -> Vec<u32> {
    let births = births.iter().copied().sorted_by(f64::total_cmp).collect_vec();
    let mut born = 0;
    let count = |(dead, level): (usize, &f64)| {
        born += births[born..].iter().take_while(|birth| *birth < level).count();
        (born - dead) as u32
    };
    deaths.iter().enumerate().map(count).collect()
}

/// Normalises the weights. The order of points on a plateau means nothing, so they weigh the same.
fn share_among_ties(mut weights: &mut [f64], levels: &[f64], total: f64) {
    for ties in levels.chunk_by(|a, b| a == b) {
        let (tied, rest) = weights.split_at_mut(ties.len());
        tied.fill(tied.iter().sum::<f64>() / (total * ties.len() as f64));
        weights = rest;
    }
}
