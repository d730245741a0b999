//! The settings of Nautilus.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::search::nested::{DelegatedSettings, check_live_points};

/// The live points are not thinned below these by default. On generated problems with several modes,
/// 500 missed none. The second keeps the error of a covariance from loosening the bounds.
const MIN_LIVE: usize = 500;
const MIN_LIVE_PER_PARAMETER: usize = 40;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct NautilusSettings {
    pub n_live: usize,
    pub n_live_min: Option<usize>,
    pub n_eff: f64,
    pub discard_exploration: bool,
    pub f_live: f64,
    pub n_update: Option<usize>,
    pub n_networks: usize,
    pub batch_size: usize,
    pub enlarge: f64,
}

impl Default for NautilusSettings {
    fn default() -> Self {
        Self {
            n_live: 2000,
            n_live_min: None,
            n_eff: 10_000.0,
            discard_exploration: true,
            f_live: 0.01,
            n_update: None,
            n_networks: 4,
            batch_size: 100,
            enlarge: 2.0,
        }
    }
}

impl NautilusSettings {
    pub(super) fn check(&self, dim: usize) -> Result<()> {
        check_live_points("n_live", self.n_live, dim)?;
        if let Some(fewest) = self.n_live_min {
            check_live_points("n_live_min", fewest, dim)?;
        }
        let message = if let Some(fewest) = self.n_live_min.filter(|min| *min > self.n_live) {
            format!("n_live_min is {fewest}; give at most n_live, which is {}", self.n_live)
        } else if !(1.0..=1e8).contains(&self.n_eff) {
            format!("n_eff is {}; give a number from 1 to 100,000,000", self.n_eff)
        } else if !(self.f_live > 0.0 && self.f_live < 1.0) {
            format!("f_live is {}; give a share between 0 and 1, such as 0.01", self.f_live)
        } else if let Some(count) = self.n_update.filter(|n| !(1..=10_000_000).contains(n)) {
            format!("n_update is {count}; give from 1 to 10,000,000, or leave it out")
        } else if self.n_networks > 64 {
            format!("n_networks is {}; give at most 64", self.n_networks)
        } else if !(1..=100_000).contains(&self.batch_size) {
            format!("batch_size is {}; give a number from 1 to 100,000", self.batch_size)
        } else if !(self.enlarge >= 1.0 && self.enlarge.is_finite()) {
            format!("enlarge is {}; give a factor of 1 or more, such as 2", self.enlarge)
        } else {
            return Ok(());
        };
        Err(Error::setting(message))
    }

    /// The live points to keep while the bound has this many separate parts.
    pub(super) fn live_count(&self, dim: usize, parts: usize) -> usize {
        let scaled = (self.n_live / 4).max(MIN_LIVE).max(MIN_LIVE_PER_PARAMETER * dim);
        let fewest = self.n_live_min.unwrap_or(scaled);
        (fewest.saturating_mul(parts.max(1) + 1) / 2).min(self.n_live)
    }

    /// The settings for a fallback to nested sampling. That needs fewer live points, since it draws
    /// each one anew where Nautilus reuses them.
    pub(super) fn nested_settings(&self, dim: usize) -> DelegatedSettings {
        let nlive = (self.n_live / 4).max(10 * dim).max(self.n_live.min(500));
        DelegatedSettings {
            nlive,
            effective_samples: Some(self.n_eff as usize),
            batch_size: self.batch_size,
        }
    }

    pub(super) fn selection(&self) -> PointSelection {
        if self.discard_exploration { PointSelection::Fresh } else { PointSelection::All }
    }
}

/// Which points an estimate uses: only those of the sampling phase, or all.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PointSelection {
    Fresh,
    All,
}
