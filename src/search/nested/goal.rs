//! The stopping targets of a dynamic run, and the bounds of its next batch (Higson et al. 2019).

use itertools::Itertools;
use serde::Serialize;

use super::integral::Integral;

/// A batch covers the points whose importance is at least this fraction of the maximum.
const IMPORTANCE_FRACTION: f64 = 0.7;
/// The default target compensates for correlated points up to this factor. More batches cannot
/// correct the weights of modes that chains do not pass between, since they inherit those weights.
const MAX_INFLATION: f64 = 3.0;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Goal {
    pub nlive_batch: Option<usize>,
    pub n_effective: Option<usize>,
    pub evidence_error: Option<f64>,
    pub posterior_fraction: Option<f64>,
    pub max_batches: usize,
    /// The target effective sample size if the user gives no target.
    #[serde(skip)]
    pub default_n_effective: usize,
}

impl Default for Goal {
    fn default() -> Self {
        Self {
            nlive_batch: None,
            n_effective: None,
            evidence_error: None,
            posterior_fraction: None,
            max_batches: 500,
            default_n_effective: 10_000,
        }
    }
}

/// The log likelihoods between which a batch runs, and the log prior volume above the lower one.
pub(super) struct BatchBounds {
    pub threshold: f64,
    pub upper_threshold: f64,
    pub log_volume: f64,
}

impl Goal {
    /// The fraction of the needed points that the run has: 1 or more when every target is met.
    pub(super) fn attained(&self, integral: &Integral) -> f64 {
        let evidence = |target: f64| (target / integral.log_evidence_error()).powi(2);
        self.posterior_attained(integral).min(self.evidence_error.map_or(f64::INFINITY, evidence))
    }

    fn posterior_attained(&self, integral: &Integral) -> f64 {
        let effective = integral.effective_sample_size();
        match (self.n_effective, self.evidence_error) {
            (Some(target), _) => effective / target as f64,
            (None, Some(_)) => f64::INFINITY,
            (None, None) => {
                effective * (integral.inflation.posterior / MAX_INFLATION).max(1.0)
                    / self.default_n_effective as f64
            }
        }
    }

    pub(super) fn next_batch_bounds(&self, integral: &Integral, nlive: usize) -> BatchBounds {
        let wants_samples = self.posterior_attained(integral) < 1.0;
        let fraction = self.posterior_fraction.unwrap_or(if wants_samples { 0.8 } else { 0.0 });
        let evidence_total = integral.sensitivities.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let importance = (integral.weights.iter().zip(&integral.sensitivities))
            .map(|(weight, effect)| fraction * weight + (1.0 - fraction) * effect / evidence_total)
            .take(last_well_sampled_rank(integral, nlive) + 1)
            .collect_vec();
        let least = IMPORTANCE_FRACTION * importance.iter().copied().fold(0.0, f64::max);
        let first = importance.iter().position(|&value| value >= least).unwrap_or(0);
        let last = importance.iter().rposition(|&value| value >= least).unwrap_or(first);
        BatchBounds::over(integral, [first, last], nlive)
    }
}

/// The last rank with at least half of `nlive` live points. Beyond it the weights are noisy, and
/// too few points are left to start a batch from.
fn last_well_sampled_rank(integral: &Integral, nlive: usize) -> usize {
    integral.live_counts.iter().rposition(|&count| 2 * count as usize >= nlive).unwrap_or(0)
}

impl BatchBounds {
    pub const WHOLE_RANGE: Self =
        Self { threshold: f64::NEG_INFINITY, upper_threshold: f64::INFINITY, log_volume: 0.0 };

    /// Covers a range of points, given by their ranks in order of increasing likelihood.
    pub fn over(integral: &Integral, range: [usize; 2], nlive: usize) -> Self {
        let [first, last] = range.map(|rank| rank.min(last_well_sampled_rank(integral, nlive)));
        let logls = &integral.log_likelihoods;
        let start = logls.partition_point(|&logl| logl < logls[first]);
        // This close to the prior, starting from the prior itself costs little, and improves the
        // estimate of its share with zero likelihood.
        let from_prior = start < integral.live_counts[0] as usize / 10 + 1;
        let (threshold, log_volume) = if from_prior {
            (f64::NEG_INFINITY, 0.0)
        } else {
            (logls[start - 1], integral.log_volumes[start - 1])
        };
        Self { threshold, upper_threshold: logls[last], log_volume }
    }
}
