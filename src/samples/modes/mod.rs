//! The separate peaks of a posterior, found from its samples alone.
//!
//! The samples are cut by a plane wherever their projection on its normal has a deep valley, and
//! each side is searched again. A curved or heavy-tailed peak has no such projection, however far
//! it is from a Gaussian.

mod gaussian;
mod label_switching;
mod moments;
mod partition;
mod projection_pursuit;
mod report;
mod subsample;
mod valley;
mod warning;

use std::sync::Arc;

use super::Samples;
use super::posterior::Posterior;
pub(super) use moments::mean_and_std;
pub(super) use report::report;
pub(super) use subsample::sorted;
pub(super) use warning::{percent, warning};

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
