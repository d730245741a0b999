//! The No-U-Turn sampler.

use crate::fit::FitOptions;
use crate::fit::search::built_in_search;
use crate::search::{NutsSettings, StartPoint};

/// The No-U-Turn sampler, which samples the posterior of a smooth model with one peak and up to
/// thousands of parameters. It gives no evidence.
///
/// It follows the gradient, so write the likelihood with [`autodiff`](crate::autodiff). Without a
/// gradient it uses differences, at two more calls for each parameter. It finds the posterior,
/// tunes itself, and runs until its chains have converged. The options that all searches share are
/// on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<[Real; 5]>::new();
/// model.set("", Prior::gaussian(0.0, 1.0))?;
///
/// // Each parameter is measured as 2 ± 1, so its posterior is centred on 1.
/// let analysis = autodiff(|x: &[Real; 5]| x.iter().map(|x| -0.5 * (x - 2.0).powi(2)).sum());
/// let result = Nuts::new().seed(1).fit(&model, &analysis)?;
/// assert!(result.converged() && (result.samples().mean()[0].value() - 1.0).abs() < 0.1);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Nuts {
    settings: NutsSettings,
    options: FitOptions,
}

impl Nuts {
    /// With four chains, which run until they have converged.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of chains, which is also the most threads or ranks that an exact gradient can use.
    pub fn chains(mut self, chains: usize) -> Self {
        self.settings.chains = Some(chains);
        self
    }

    /// Takes exactly this many draws in each chain after the warm-up, instead of running until converged.
    pub fn draws(mut self, draws: usize) -> Self {
        self.settings.draws = Some(draws);
        self
    }

    /// The acceptance rate that sets the step size. A higher one gives smaller steps.
    ///
    /// By default it is 0.8, and rises to 0.95 and then 0.99 if trajectories diverge.
    pub fn target_acceptance(mut self, rate: f64) -> Self {
        self.settings.target_acceptance = Some(rate);
        self
    }

    /// A trajectory takes fewer than 2 to this power steps. The default is 10.
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.settings.max_depth = Some(depth);
        self
    }

    /// Whether it learns the parameters' correlations as well as their scales.
    ///
    /// By default it does for up to 64 free parameters, and for up to 400 if it is slow without.
    pub fn dense_metric(mut self, is_dense: bool) -> Self {
        self.settings.dense_metric = Some(is_dense);
        self
    }

    /// Starts every chain here. Parameters left out start at their prior medians.
    pub fn start_at(mut self, values: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        self.settings.start = Some(StartPoint::new(values));
        self
    }
}

built_in_search!(Nuts);
