//! Expectation propagation (Minka 2001) over the factor graph of a [`Joint`].
//!
//! Each dataset's likelihood is stood in for by a *site*: a Gaussian, with its full covariance, in
//! the parameters that link it to the others. A sweep has two halves.
//!
//! 1. Each dataset is fitted with its *cavity*, the Gaussian that the rest of the graph gives those
//!    parameters, as their prior (`factor`). The moments of that *tilted* posterior (`tilted`), with
//!    the cavity divided out, are its new site.
//! 2. Given the sites, the drawn values integrate out in closed form (`site`). What is left is a
//!    posterior for the shared parameters and the parents, under their true priors. It is sampled
//!    (`globals`), so a parent's sigma is never taken to be Gaussian, and it gives the next cavities.

mod chart;
mod factor;
mod globals;
mod quadratic;
mod result;
mod site;
mod sweeps;
mod tilted;
mod verdict;

pub use self::result::EpResult;
pub(super) use self::sweeps::fit;
#[cfg(doc)]
use super::Joint;
use crate::error::{Error, Result};

/// The settings of expectation propagation, for [`fit_ep`](super::Workflows::fit_ep).
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct EpOptions {
    max_sweeps: usize,
    damping: f64,
    tolerance: f64,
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

    fn check(&self) -> Result<()> {
        let Self { max_sweeps, damping, tolerance } = *self;
        let complaint = if max_sweeps == 0 {
            "max_sweeps is 0; give at least 1".into()
        } else if !(0.0..1.0).contains(&damping) {
            format!("damping is {damping}; give a number from 0 up to, but not, 1")
        } else if !(tolerance > 0.0 && tolerance.is_finite()) {
            format!("tolerance is {tolerance}; give a number above 0")
        } else {
            return Ok(());
        };
        Err(Error::setting(complaint))
    }
}
