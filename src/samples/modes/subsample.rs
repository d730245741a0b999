//! Subsets of the samples, thinned to roughly independent points of equal weight, and the scales on
//! which modes are sought.

use crate::model::Prior;
use crate::numeric::circle::widest_gap;
use crate::numeric::order::argsort;
use crate::numeric::random::Rng;
use crate::numeric::weights::{inverse_cdf, kish_size};
use crate::samples::Draws;
use crate::samples::draws::unrounded;
use crate::samples::posterior::{Posterior, SampleSubset};

/// Samples in the screening pass. The lightest mode that is reported gets 5 of them.
const SCREENING_SAMPLES: usize = 1000;

/// How many values of a column are checked for ties. A grid with no tie among them is too fine to
/// be mistaken for valleys.
const TIE_CHECK_SAMPLES: usize = 64;

impl SampleSubset {
    pub(super) fn whole(posterior: &Posterior) -> Self {
        Self::with_size(
            posterior,
            (0..posterior.len()).collect(),
            1.0,
            posterior.effective_sample_size(),
        )
    }

    pub(super) fn new(posterior: &Posterior, members: Vec<usize>) -> Self {
        let weights = members.iter().map(|index| posterior.weights[*index]);
        let share = weights.clone().sum();
        // Assume that autocorrelation reduces the effective size of every subset by the same
        // factor.
        let factor =
            posterior.effective_sample_size() / kish_size(posterior.weights.iter().copied());
        let ess = factor * kish_size(weights);
        Self::with_size(posterior, members, share, ess)
    }

    fn with_size(posterior: &Posterior, members: Vec<usize>, share: f64, ess: f64) -> Self {
        let mut subset = Self { members, share, ess, thinned: Vec::new() };
        subset.thinned = subset.thin(posterior, SCREENING_SAMPLES);
        subset
    }

    /// Stratified resampling, since a fixed stride could pick the same walker every time. A heavy
    /// sample is taken once: its copies would look like a narrow peak.
    pub(super) fn thin(&self, posterior: &Posterior, most: usize) -> Vec<usize> {
        let count = (self.ess.round() as usize).clamp(1, most);
        let (weights, mut rng) =
            (self.members.iter().map(|at| posterior.weights[*at]), Rng::new(0));
        let shares = (0..count).map(|stratum| (stratum as f64 + rng.uniform()) / count as f64);
        let mut chosen = inverse_cdf(&Vec::from_iter(weights), shares);
        chosen.dedup();
        chosen.into_iter().map(|place| self.members[place]).collect()
    }
}

impl Posterior {
    pub(super) fn restricted_to(&self, mode: &SampleSubset) -> Self {
        let gather = |values: &[f64]| mode.members.iter().map(|index| values[*index]).collect();
        let (log_evidence, log_evidence_error) = self.evidence_of(mode);
        let draws = Draws {
            parameters: mode.members.iter().flat_map(|at| self.point(*at)).copied().collect(),
            log_likelihoods: gather(&self.evaluated().log_likelihoods),
            weights: gather(&self.weights),
            log_evidence,
            log_evidence_error,
            effective_sample_size: Some(mode.ess),
            history: None,
            ..*self.draws
        };
        let mut part = Self::new(self.plan.clone(), draws).expect("a mode has weight");
        for (name, values) in &self.latents {
            part.add_latent(name.clone(), gather(values)).expect("the whole took this name");
        }
        part.share = mode.share;
        part
    }

    /// A mode's log evidence, and its error, which includes the binomial error of the share.
    pub(super) fn evidence_of(&self, mode: &SampleSubset) -> (Option<f64>, Option<f64>) {
        let Draws { log_evidence, log_evidence_error, .. } = *self.draws;
        let of_share = ((1.0 - mode.share) / (mode.share * self.effective_sample_size())).sqrt();
        let error = log_evidence_error.map(|whole| whole.hypot(of_share));
        (log_evidence.map(|whole| whole + mode.share.ln()), error)
    }
}

/// The scale on which a parameter's peaks are sought.
#[derive(Clone, Copy)]
pub(super) enum ParameterScale {
    Linear,
    Logarithmic,
    /// The circle is opened at `start`, in the middle of the widest `gap` between samples.
    Periodic {
        start: f64,
        period: f64,
        gap: f64,
    },
}

impl ParameterScale {
    fn new(prior: &Prior, values: &[f64]) -> Self {
        if !prior.is_periodic() {
            return if prior.is_logarithmic() { Self::Logarithmic } else { Self::Linear };
        }
        let (lower, upper) = prior.limits();
        let period = upper - lower;
        let (middle, gap) = widest_gap(values.iter().copied(), period).unwrap_or_default();
        let start =
            if values.iter().all(|value| *value < middle) { middle - period } else { middle };
        Self::Periodic { start, period, gap }
    }

    pub fn coordinate(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Logarithmic => value.max(f64::MIN_POSITIVE).ln(),
            Self::Periodic { start, period, .. } => start + (value - start).rem_euclid(period),
        }
    }
}

/// One free parameter in some samples.
pub(super) struct ScaledParameter {
    pub scale: ParameterScale,
    pub coordinates: Vec<f64>,
}

impl ScaledParameter {
    pub fn all(posterior: &Posterior, samples: &[usize]) -> Vec<Self> {
        let mut rng = Rng::new(0);
        let parameter = |(index, prior)| {
            let mut values = Vec::from_iter(samples.iter().map(|at| posterior.point(*at)[index]));
            let scale = ParameterScale::new(prior, &values);
            values.iter_mut().for_each(|value| *value = scale.coordinate(*value));
            match posterior.plan.is_integer(index) {
                true => values.iter_mut().for_each(|value| *value = unrounded(*value, &mut rng)),
                false => dither(&mut values, &mut rng),
            }
            Self { scale, coordinates: values }
        };
        posterior.plan.priors().iter().enumerate().map(parameter).collect()
    }
}

/// Jitters integers, or values on a grid, across their cells, so that the gaps between them are not
/// taken for valleys.
fn dither(values: &mut [f64], rng: &mut Rng) {
    if sorted(&values[..values.len().min(TIE_CHECK_SAMPLES)]).is_sorted_by(|a, b| a < b) {
        return;
    }
    let mut distinct = sorted(values);
    distinct.dedup();
    let steps = Vec::from_iter(distinct.windows(2).map(|pair| pair[1] - pair[0]));
    let Some(last) = steps.len().checked_sub(1) else { return };
    for value in values {
        let at = distinct.partition_point(|other| other < value);
        // The nearer neighbour sets the cell, so that a real gap stays empty.
        *value += steps[at.saturating_sub(1)].min(steps[at.min(last)]) * (rng.uniform() - 0.5);
    }
}

pub(in crate::samples) fn sorted(values: &[f64]) -> Vec<f64> {
    argsort(values).into_iter().map(|at| values[at]).collect()
}
