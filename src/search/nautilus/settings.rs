//! The settings of Nautilus.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::search::nested::{DelegatedSettings, check_live_points};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct NautilusSettings {
    pub n_live: usize,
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
        let message = if !(1.0..=1e8).contains(&self.n_eff) {
            format!("n_eff is {}; give a number from 1 to 100,000,000", self.n_eff)
        } else if !(self.f_live > 0.0 && self.f_live < 1.0) {
            format!("f_live is {}; give a share between 0 and 1, such as 0.01", self.f_live)
        } else if !(1..=10_000_000).contains(&self.update_count()) {
            format!(
                "n_update is {}; give from 1 to 10,000,000, or leave it out",
                self.update_count()
            )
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

    pub(super) fn update_count(&self) -> usize {
        self.n_update.unwrap_or(self.n_live / 2)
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
