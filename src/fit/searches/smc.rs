//! Sequential Monte Carlo.

use crate::fit::FitOptions;
use crate::fit::search::built_in_search;
use crate::search::SmcSettings;

/// Sequential Monte Carlo, which gives the posterior and the evidence. It copes with several peaks,
/// and calls the likelihood in large batches.
///
/// Particles drawn from the prior are carried to the posterior by raising the power of the
/// likelihood from 0 to 1. With a gradient, as from [`autodiff`](crate::autodiff), it suits hundreds of
/// parameters. The options that all searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<[Real; 5]>::new();
/// model.set("", Prior::gaussian(0.0, 1.0))?;
/// let analysis = autodiff(|x: &[Real; 5]| x.iter().map(|x| -1.5 * x * x).sum());
/// let samples = Smc::new().seed(1).fit(&model, &analysis)?.samples();
/// assert!((samples.log_evidence().unwrap() - 5.0 * 0.5f64.ln()).abs() < 0.2);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Smc {
    settings: SmcSettings,
    options: FitOptions,
}

impl Smc {
    /// With 500 particles.
    pub fn new() -> Self {
        Self::default()
    }

    /// The particles that move side by side, which is also the size of a batch of likelihood calls.
    ///
    /// The error of ln Z falls as the square root of their number.
    pub fn particles(mut self, particles: usize) -> Self {
        self.settings.particles = Some(particles);
        self
    }
}

built_in_search!(Smc);
