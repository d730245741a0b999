//! The insertion-rank test (Fowlie, Handley and Su 2020).
//!
//! A correctly drawn new point is equally likely to take any likelihood rank among the live points.

use super::integral::Integral;
use super::points::NestedPoints;
use crate::numeric::order::argsort;
use crate::numeric::random::Rng;

const BINS: usize = 64;

/// The p-value for uniform ranks, tested over the whole run and in each window of it.
pub(super) fn p_value(points: &NestedPoints, integral: &Integral, nlive: usize) -> f64 {
    let ranks = insertion_ranks(points, integral);
    let windows = ranks.chunks(2 * nlive.max(100));
    let trials = windows.len().max(1) as f64;
    let worst_window = windows.map(ks_p_value).fold(1.0, f64::min) * trials;
    (2.0 * ks_p_value(&ranks).min(worst_window)).min(1.0)
}

/// Each rank as a fraction of the live points, jittered to be continuous, with ties broken at
/// random.
fn insertion_ranks(points: &NestedPoints, integral: &Integral) -> Vec<f64> {
    let rng = &mut Rng::new(0);
    let mut positions = vec![0; points.len()];
    let mut order = integral.order.clone();
    let is_tied = |a: &usize, b: &usize| points.log_likelihoods[*a] == points.log_likelihoods[*b];
    order.chunk_by_mut(is_tied).filter(|ties| ties.len() > 1).for_each(|ties| rng.shuffle(ties));
    order.iter().enumerate().for_each(|(position, &index)| positions[index] = position);

    let mut born = Fenwick(vec![0; points.len() + 1]);
    let mut dead = 0;
    let rank = |(born_before, index): (usize, usize)| {
        let birth = points.births[index];
        dead += integral.log_likelihoods[dead..].iter().take_while(|logl| **logl <= birth).count();
        let below = born.count_below(positions[index]) - dead;
        born.insert(positions[index]);
        let share = (below as f64 + rng.uniform()) / (born_before - dead + 1) as f64;
        birth.is_finite().then_some(share)
    };
    argsort(&points.births).into_iter().enumerate().filter_map(rank).collect()
}

/// The Kolmogorov–Smirnov p-value for uniformity, by Massart's bound, on binned values.
fn ks_p_value(shares: &[f64]) -> f64 {
    let mut counts = [0usize; BINS];
    shares.iter().for_each(|share| counts[((share * BINS as f64) as usize).min(BINS - 1)] += 1);
    let total = shares.len().max(1) as f64;
    let mut so_far = 0;
    let gaps = counts.iter().enumerate().map(|(bin, count)| {
        so_far += count;
        (so_far as f64 / total - (bin + 1) as f64 / BINS as f64).abs()
    });
    2.0 * (-2.0 * shares.len() as f64 * gaps.fold(0.0, f64::max).powi(2)).exp()
}

/// A Fenwick tree: a set of positions that counts its members below any position in logarithmic
/// time.
struct Fenwick(Vec<u32>);

impl Fenwick {
    fn insert(&mut self, position: usize) {
        let mut node = position + 1;
        while let Some(count) = self.0.get_mut(node) {
            *count += 1;
            node += node & node.wrapping_neg();
        }
    }

    fn count_below(&self, position: usize) -> usize {
        let nodes =
            std::iter::successors(Some(position), |&node| (node > 0).then(|| node & (node - 1)));
        nodes.map(|node| self.0[node] as usize).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::super::live::LiveSet;
    use super::super::points::Candidate;
    use super::*;

    /// A run on ln L = −ln X whose draws reach only the best `reach` of the volume above the
    /// threshold.
    fn p_value_with_reach(reach: f64, seed: u64) -> f64 {
        let rng = &mut Rng::new(seed);
        let (mut points, mut live) =
            (NestedPoints::new(1), LiveSet::new(200, f64::NEG_INFINITY, 0.0));
        for _ in 0..6000 {
            let volume = (-live.threshold).exp().min(1.0) * reach * rng.uniform();
            live.offer(&mut points, Candidate::independent(&[volume], &[volume], -volume.ln()));
        }
        p_value(&points, &Integral::of(&points, &[]), 200)
    }

    #[test]
    fn fair_draws_pass_and_a_bound_that_cuts_off_a_tenth_fails() {
        let false_alarms = (0..100).filter(|&seed| p_value_with_reach(1.0, seed) < 0.05).count();
        assert!(false_alarms <= 12, "{false_alarms} of 100 at the 5% level");
        assert!(p_value_with_reach(0.9, 1) < 1e-6);
    }
}
