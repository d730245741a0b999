//! The optimiser.

use crate::fit::FitOptions;
use crate::fit::search::built_in_search;
use crate::search::{LbfgsSettings, StartPoint};

/// An optimiser, which finds the best fit within the priors' limits and gives Gaussian errors about
/// it.
///
/// It maximises the likelihood from many starts and refines the best. Its samples are draws from
/// Laplace's approximation to the posterior, and are marked as such. It warns when their
/// likelihoods show that approximation to be poor. It gives no evidence. The options that all
/// searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Level {
///     #[prior(uniform(0.0, 100.0))]
///     mean: f64,
/// }
///
/// let readings = [41.0, 43.0, 40.0, 44.0];
/// let unit_noise = |level: &Level| readings.iter().map(|y| -0.5 * (y - level.mean).powi(2)).sum();
/// let samples = Lbfgs::new().seed(1).fit(&Model::<Level>::new(), &unit_noise)?.samples();
///
/// assert!((samples.max_log_likelihood().mean - 42.0).abs() < 1e-6);
/// assert!((samples.errors_at_upper_sigma(1.0).mean - 0.5).abs() < 0.01);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Lbfgs {
    settings: LbfgsSettings,
    options: FitOptions,
}

impl Lbfgs {
    /// With 24 starts, more if those end in different places, and up to 8,000 among many maxima.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes exactly this many starts. One is enough for a likelihood with a single peak.
    pub fn starts(mut self, starts: usize) -> Self {
        self.settings.starts = Some(starts);
        self
    }

    /// The first start, as values by path. Parameters left out start at their prior medians.
    pub fn start_at(mut self, values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.settings.start = Some(StartPoint::new(values));
        self
    }

    /// The most iterations for refining the best start. The default is 2,000.
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.settings.max_iterations = iterations;
        self
    }

    /// The number of draws from Laplace's approximation, at one call each. The default is 1,000.
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = draws;
        self
    }
}

built_in_search!(Lbfgs);
