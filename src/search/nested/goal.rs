//! What a dynamic run aims for, and where its next batch should go (Higson et al. 2019).

use itertools::Itertools;
use serde::Serialize;

use super::integral::Integral;
use super::settings::check_live_points;
use crate::error::{Error, Result};

/// A batch spans the points whose importance is at least this share of the greatest.
const IMPORTANT: f64 = 0.7;
/// The default target makes up for correlated points to this factor. More batches cannot mend the
/// shares of modes that chains do not pass between, since they inherit those shares.
const MOST_INFLATION: f64 = 3.0;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Goal {
    pub nlive_batch: Option<usize>,
    pub n_effective: Option<usize>,
    pub evidence_error: Option<f64>,
    pub posterior_fraction: Option<f64>,
    pub max_batches: usize,
    /// The effective samples to aim for if no target is given.
    #[serde(skip)]
    pub usual_samples: usize,
}

impl Default for Goal {
    fn default() -> Self {
        Self {
            nlive_batch: None,
            n_effective: None,
            evidence_error: None,
            posterior_fraction: None,
            max_batches: 500,
            usual_samples: 10_000,
        }
    }
}

/// The log likelihoods between which a batch runs, and the log volume above its floor.
pub(super) struct Span {
    pub floor: f64,
    pub ceiling: f64,
    pub log_volume: f64,
}

impl Goal {
    pub fn check(&self, dim: usize) -> Result<()> {
        if let Some(error) = self.evidence_error.filter(|e| !(*e > 0.0 && e.is_finite())) {
            let remedy = "give a positive number, such as 0.05";
            return Err(Error::setting(format!("evidence_error is {error}; {remedy}")));
        }
        if let Some(fraction) = self.posterior_fraction.filter(|f| !(0.0..=1.0).contains(f)) {
            let remedy = "give a number from 0 to 1";
            return Err(Error::setting(format!("posterior_fraction is {fraction}; {remedy}")));
        }
        self.nlive_batch.map_or(Ok(()), |count| check_live_points("nlive_batch", count, dim))
    }

    /// The share of the needed points that are in hand: 1 or more when every target is met.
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
                effective * (integral.inflation.posterior / MOST_INFLATION).max(1.0)
                    / self.usual_samples as f64
            }
        }
    }

    pub(super) fn next_span(&self, integral: &Integral, nlive: usize) -> Span {
        let wants_samples = self.posterior_attained(integral) < 1.0;
        let fraction = self.posterior_fraction.unwrap_or(if wants_samples { 0.8 } else { 0.0 });
        let evidence_total = integral.sensitivities.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let importance = (integral.weights.iter().zip(&integral.sensitivities))
            .map(|(weight, effect)| fraction * weight + (1.0 - fraction) * effect / evidence_total)
            .take(last_crowded(integral, nlive) + 1)
            .collect_vec();
        let least = IMPORTANT * importance.iter().copied().fold(0.0, f64::max);
        let first = importance.iter().position(|&value| value >= least).unwrap_or(0);
        let last = importance.iter().rposition(|&value| value >= least).unwrap_or(first);
        Span::over(integral, [first, last], nlive)
    }
}

/// The last points weigh erratically, and above them too few are left to guide a batch.
fn last_crowded(integral: &Integral, nlive: usize) -> usize {
    integral.live_counts.iter().rposition(|&count| 2 * count as usize >= nlive).unwrap_or(0)
}

impl Span {
    /// From one point to another, by their places in order of rising likelihood.
    pub fn over(integral: &Integral, range: [usize; 2], nlive: usize) -> Self {
        let [first, last] = range.map(|place| place.min(last_crowded(integral, nlive)));
        let levels = &integral.log_likelihoods;
        let start = levels.partition_point(|&level| level < levels[first]);
        // So near the prior, starting from it costs little, and sharpens its forbidden share.
        let from_prior = start < integral.live_counts[0] as usize / 10 + 1;
        let (floor, log_volume) = if from_prior {
            (f64::NEG_INFINITY, 0.0)
        } else {
            (levels[start - 1], integral.log_volumes[start - 1])
        };
        Self { floor, ceiling: levels[last], log_volume }
    }
}
