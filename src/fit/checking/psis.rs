//! Pareto-smoothed importance sampling for leave-one-out densities (Vehtari et al. 2017, 2024).
//!
//! A sample of weight w stands for the posterior without point i if it is given the weight w/pᵢ.
//! Those whole ratios are smoothed, so weighted samples need no resampling. That keeps the light
//! samples of a nested search, which lie just where a posterior with less data reaches.
//!
//! Samples are taken one at a time and only each point's largest ratios are kept, since the matrix
//! of all samples by all points may not fit in memory.

use crate::numeric::pareto::GeneralisedPareto;
use crate::numeric::weights::{LogSum, kish_size};

/// The fewest ratios to which a tail is fitted.
const MIN_TAIL: usize = 5;

/// How many of the largest ratios make the tail: min(S/5, 3√(S/r)), for S samples of relative
/// efficiency r. Weighted samples count as their Kish size.
pub(super) fn tail_length(weights: &[f64], effective_size: f64) -> usize {
    let size = kish_size(weights.iter().copied()).round();
    let efficiency = effective_size.round().max(1.0) / size;
    (size / 5.0).min(3.0 * (size / efficiency).sqrt()).ceil() as usize
}

/// The k above which so many samples cannot be relied on.
pub(super) fn k_threshold(effective_size: f64) -> f64 {
    (1.0 - effective_size.max(10.0).log10().recip()).min(0.7)
}

/// What is known of one point's leave-one-out density.
#[derive(Clone, Copy, Debug)]
pub(super) struct PointEstimate {
    /// Its log predictive density without it in the fit, and with it.
    pub elpd: f64,
    pub lpd: f64,
    pub pareto_k: f64,
    /// Whether the whole tail lies within a factor of 2. Then no sample stands out, whatever the
    /// tail's shape. That is usual far from a peak, where the model hardly depends on its parameters.
    pub is_flat: bool,
}

/// The importance ratios of one point.
pub(super) struct Ratios {
    tail_length: usize,
    /// The log ratio and the log weight of each sample that may yet be in the tail.
    largest: Vec<(f64, f64)>,
    /// A log ratio up to this is known not to be.
    floor: f64,
    /// Sums over the other samples.
    ratios: LogSum,
    weights: LogSum,
    /// The sum of w pᵢ over all.
    density: LogSum,
}

impl Ratios {
    pub fn new(tail_length: usize) -> Self {
        let largest = Vec::with_capacity(Self::capacity(tail_length));
        let [ratios, weights, density] = [LogSum::EMPTY; 3];
        Self { tail_length, largest, floor: f64::NEG_INFINITY, ratios, weights, density }
    }

    /// The most samples that are held.
    pub fn capacity(tail_length: usize) -> usize {
        2 * (tail_length + 1)
    }

    /// Both are finite, and the weights of all samples sum to 1.
    pub fn push(&mut self, log_weight: f64, log_likelihood: f64) {
        self.density.add(log_weight + log_likelihood);
        let log_ratio = log_weight - log_likelihood;
        if log_ratio <= self.floor {
            self.ratios.add(log_ratio);
            return self.weights.add(log_weight);
        }
        self.largest.push((log_ratio, log_weight));
        if self.largest.len() == Self::capacity(self.tail_length) {
            self.trim();
        }
    }

    /// Keeps the tail and the ratio just below it, in falling order.
    fn trim(&mut self) {
        self.largest.sort_by(|a, b| b.0.total_cmp(&a.0));
        let kept = self.largest.len().min(self.tail_length + 1);
        for (log_ratio, log_weight) in self.largest.drain(kept..) {
            self.ratios.add(log_ratio);
            self.weights.add(log_weight);
        }
        self.floor = self.largest[kept - 1].0;
    }

    /// It needs at least one sample.
    pub fn estimate(mut self) -> PointEstimate {
        self.trim();
        let top = self.largest[0].0;
        let cutoff = (self.floor - top).exp().max(f64::MIN_POSITIVE);
        let excesses = self.largest.iter().rev().map(|(log, _)| (log - top).exp() - cutoff);
        let excesses = Vec::from_iter(excesses.filter(|excess| *excess > 0.0));
        let tail =
            (excesses.len() >= MIN_TAIL).then(|| GeneralisedPareto::fit(&excesses)).flatten();

        for (rank, &(raw, log_weight)) in self.largest.iter().enumerate() {
            let smoothed = match &tail {
                Some(tail) if rank < excesses.len() => {
                    let share = 1.0 - (rank as f64 + 0.5) / excesses.len() as f64;
                    top + (cutoff + tail.quantile(share)).ln().min(0.0)
                }
                _ => raw,
            };
            self.ratios.add(smoothed);
            // The ratio times pᵢ, which is just the weight where nothing was smoothed.
            self.weights.add(smoothed - raw + log_weight);
        }
        let is_flat = self.tail_length >= MIN_TAIL && cutoff > 0.5;
        let without_tail = if is_flat { f64::NEG_INFINITY } else { f64::INFINITY };
        PointEstimate {
            elpd: self.weights.log() - self.ratios.log(),
            lpd: self.density.log(),
            pareto_k: tail.map_or(without_tail, |tail| tail.shape),
            is_flat,
        }
    }
}
