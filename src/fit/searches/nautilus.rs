//! Importance nested sampling with neural networks.

use crate::fit::FitOptions;
use crate::fit::search::built_in_search;
use crate::search::NautilusSettings;

/// Importance nested sampling with neural networks, which gives the posterior and a precise
/// evidence from few likelihood calls.
///
/// It spends some microseconds of its own on each call to need fewer of them, so it suits slow
/// likelihoods, and any fit whose evidence is wanted to 1%. The options that all searches share
/// are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Source {
///     #[prior(uniform(0.0, 50.0))]
///     rate: f64,
/// }
///
/// let three_counts = |source: &Source| 3.0 * source.rate.ln() - source.rate - 6.0_f64.ln();
/// let result = Nautilus::new().n_live(500).seed(1).fit(&Model::<Source>::new(), &three_counts)?;
///
/// let log_evidence = result.samples().log_evidence().unwrap();
/// assert!((log_evidence + 50.0_f64.ln()).abs() < 0.03);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Nautilus {
    settings: NautilusSettings,
    options: FitOptions,
}

impl Nautilus {
    /// With up to 2,000 live points, until there are 10,000 effective samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most live points, which are the best points that each bound encloses. More find smaller
    /// modes. The default is 2,000.
    ///
    /// It starts with this many, and keeps fewer while they lie in one region: see
    /// [`n_live_min`](Self::n_live_min).
    pub fn n_live(mut self, n_live: usize) -> Self {
        self.settings.n_live = n_live;
        self
    }

    /// The live points to keep while they lie in one region. Each further region adds half as many
    /// again, up to `n_live`. Give the value of `n_live` to keep them all throughout.
    ///
    /// The default is a quarter of `n_live`, but at least 500, and 40 for each parameter.
    pub fn n_live_min(mut self, n_live_min: usize) -> Self {
        self.settings.n_live_min = Some(n_live_min);
        self
    }

    /// The effective sample size to reach. The error of ln Z is about one over its square root.
    pub fn n_eff(mut self, n_eff: usize) -> Self {
        self.settings.n_eff = n_eff as f64;
        self
    }

    /// The most likelihood calls to make: nautilus's name for [`max_calls`](crate::Search::max_calls).
    pub fn n_like_max(mut self, calls: u64) -> Self {
        self.options.max_calls = Some(calls);
        self
    }

    /// Whether the result rests only on points drawn after the last bound was built, as it does by
    /// default. Keeping the others saves about `n_eff` calls, and can bias ln Z slightly.
    pub fn discard_exploration(mut self, discard: bool) -> Self {
        self.settings.discard_exploration = discard;
        self
    }

    /// Exploration ends when the live points hold less than this share of the evidence. The
    /// default is 0.01. A smaller share looks further for a narrow spike on the peak.
    pub fn f_live(mut self, share: f64) -> Self {
        self.settings.f_live = share;
        self
    }

    /// The better points to find before the next bound is built. The default is half of the live points.
    pub fn n_update(mut self, points: usize) -> Self {
        self.settings.n_update = Some(points);
        self
    }

    /// The networks whose predictions are averaged. The default is 4; 0 leaves the bounds untrimmed.
    pub fn n_networks(mut self, networks: usize) -> Self {
        self.settings.n_networks = networks;
        self
    }

    /// Points evaluated at once, and so the most threads or ranks that help. The default is 100.
    pub fn batch_size(mut self, points: usize) -> Self {
        self.settings.batch_size = points;
        self
    }

    /// The safety factor on the volume of each bound, before it is trimmed. The default is 2.
    pub fn enlarge(mut self, factor: f64) -> Self {
        self.settings.enlarge = factor;
        self
    }
}

built_in_search!(Nautilus);
