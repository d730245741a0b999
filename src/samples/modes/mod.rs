//! The separate peaks of a posterior, found from its samples alone.
//!
//! The samples are cut by a plane wherever their projection on its normal has a deep valley, and
//! each side is searched again. A curved or heavy-tailed peak has no such projection, however far
//! it is from a Gaussian.

mod gaussian;
mod moments;
mod partition;
mod pursuit;
mod report;
mod subsample;
mod swaps;
mod valley;
mod warning;

use std::sync::Arc;

use super::posterior::Posterior;
use super::{Draws, Samples};
pub(super) use moments::mean_and_deviation;
pub(super) use report::{percent, report};
pub(super) use subsample::{Subset, sorted};
pub(super) use warning::warning;

impl<T> Samples<T> {
    /// The separate peaks of the posterior, heaviest first. With only one, it is these samples.
    ///
    /// Each has its [`share`](Self::share), its own summaries and effective sample size, and the
    /// evidence of its part of the prior, so that the modes' evidences add up to the whole.
    /// Latent variables and chosen paths are kept. The search's history is not.
    ///
    /// Peaks count as separate if a plane divides them through a deep valley, which for two equal
    /// Gaussians means 5σ apart. A peak with under 0.5% of the weight joins a neighbour.
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// #[derive(Component, Clone)]
    /// struct Root {
    ///     #[prior(uniform(-5.0, 5.0))] x: f64,
    /// }
    ///
    /// let x = |row: usize| if row < 300 { 2.0 } else { -2.0 } + 1e-3 * row as f64;
    /// let points = Array2::from_shape_fn((400, 1), |(row, _)| x(row));
    /// let ones = Array1::ones(400);
    /// let samples = Samples::from_arrays(&Model::<Root>::new(), &points, &ones, &ones)?;
    ///
    /// let modes = samples.modes();
    /// assert_eq!(modes.len(), 2);
    /// assert!((modes[1].share() - 0.25).abs() < 1e-9 && modes[1].median_pdf().x < 0.0);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    pub fn modes(&self) -> Vec<Self> {
        let mut modes = Vec::new();
        for posterior in separated(&self.posterior) {
            modes.push(Self { posterior, ..self.clone() });
        }
        modes
    }

    /// The part of the whole posterior that these samples hold: 1, but for one of several
    /// [`modes`](Self::modes).
    pub fn share(&self) -> f64 {
        self.posterior.share
    }
}

fn separated(whole: &Arc<Posterior>) -> Vec<Arc<Posterior>> {
    match whole.modes() {
        [_] => vec![whole.clone()],
        modes => modes.iter().map(|mode| Arc::new(whole.restricted_to(mode))).collect(),
    }
}

impl Posterior {
    /// At least one, heaviest first.
    pub fn modes(&self) -> &[Subset] {
        self.modes.get_or_init(|| match self.draws.is_laplace || self.share < 1.0 {
            true => [Subset::whole(self)].into(),
            false => partition::modes(self).into(),
        })
    }

    fn restricted_to(&self, mode: &Subset) -> Self {
        let gather = |values: &[f64]| mode.members.iter().map(|index| values[*index]).collect();
        let (log_evidence, log_evidence_error) = self.evidence_of(mode);
        let draws = Draws {
            parameters: mode.members.iter().flat_map(|at| self.point(*at)).copied().collect(),
            log_likelihoods: gather(&self.draws.log_likelihoods),
            weights: gather(&self.weights),
            log_evidence,
            log_evidence_error,
            effective_sample_size: Some(mode.effective),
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
    fn evidence_of(&self, mode: &Subset) -> (Option<f64>, Option<f64>) {
        let Draws { log_evidence, log_evidence_error, .. } = *self.draws;
        let of_share = ((1.0 - mode.share) / (mode.share * subsample::effective_size(self))).sqrt();
        let error = log_evidence_error.map(|whole| whole.hypot(of_share));
        (log_evidence.map(|whole| whole + mode.share.ln()), error)
    }
}
