//! The settings of expectation propagation.

use crate::error::{Error, Result};

/// The settings of expectation propagation, for [`fit_ep`](crate::Workflows::fit_ep).
///
/// [`EpResult`](crate::EpResult) has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct EpOptions {
    pub(super) max_sweeps: usize,
    pub(super) damping: f64,
    pub(super) tolerance: f64,
}

impl Default for EpOptions {
    fn default() -> Self {
        Self { max_sweeps: 20, damping: 0.2, tolerance: 0.05 }
    }
}

impl EpOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most times that each dataset is fitted. The default is 20; it takes 2 to converge at all.
    pub fn max_sweeps(self, max_sweeps: usize) -> Self {
        Self { max_sweeps, ..self }
    }

    /// The share of its old site that each dataset keeps in an update. The default is 0.2; raise
    /// it towards 1 if the history oscillates.
    pub fn damping(self, damping: f64) -> Self {
        Self { damping, ..self }
    }

    /// It has converged when a sweep, were it undamped, would change no shared or parent
    /// parameter's mean or error by more than this fraction of that error. The default is 0.05.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let Self { max_sweeps, damping, tolerance } = *self;
        let problem = if max_sweeps == 0 {
            "max_sweeps is 0; give at least 1".into()
        } else if !(0.0..1.0).contains(&damping) {
            format!("damping is {damping}; give a number from 0 up to, but not, 1")
        } else if !(tolerance > 0.0 && tolerance.is_finite()) {
            format!("tolerance is {tolerance}; give a number above 0")
        } else {
            return Ok(());
        };
        Err(Error::setting(problem))
    }
}
