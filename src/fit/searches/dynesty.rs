//! Static and dynamic nested sampling.

use crate::fit::FitOptions;
use crate::fit::search::built_in_search;
use crate::search::{Goal, NestedSettings, Proposal};

/// Nested sampling, which gives the posterior and the evidence and needs no starting point.
///
/// A set of live points climbs the likelihood, the worst being replaced by a better draw from the
/// prior again and again. It copes with several modes and with plateaus, and is the search to try
/// first. The options that all searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Coin {
///     #[prior(uniform(0.0, 1.0))]
///     bias: f64,
/// }
///
/// let seven_heads_of_ten = |coin: &Coin| 7.0 * coin.bias.ln() + 3.0 * (1.0 - coin.bias).ln();
/// let result = DynestyStatic::new().seed(1).fit(&Model::<Coin>::new(), &seven_heads_of_ten)?;
///
/// let samples = result.samples();
/// let error = samples.log_evidence().unwrap() - (1.0_f64 / 1320.0).ln();
/// assert!(error.abs() < 3.0 * samples.log_evidence_error().unwrap());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DynestyStatic {
    settings: NestedSettings,
    options: FitOptions,
}

impl DynestyStatic {
    /// With 500 live points.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of live points. Four times as many halve the errors and find smaller modes.
    pub fn nlive(mut self, nlive: usize) -> Self {
        self.settings.nlive = nlive;
        self
    }
}

/// Dynamic nested sampling, which goes on until it has as many posterior samples, or as fine an
/// evidence, as you ask for.
///
/// After a baseline run like that of [`DynestyStatic`](crate::DynestyStatic), batches of live
/// points are added over the range of likelihood that matters most, until the targets are met.
/// The options that all searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Coin { #[prior(uniform(0.0, 1.0))] bias: f64 }
///
/// let seven_heads_of_ten = |coin: &Coin| 7.0 * coin.bias.ln() + 3.0 * (1.0 - coin.bias).ln();
/// let search = DynestyDynamic::new().n_effective(3000).seed(1);
/// let samples = search.fit(&Model::<Coin>::new(), &seven_heads_of_ten)?.samples();
/// assert!(samples.effective_sample_size() >= 3000.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct DynestyDynamic {
    settings: NestedSettings,
    options: FitOptions,
}

impl Default for DynestyDynamic {
    fn default() -> Self {
        let settings = NestedSettings { goal: Some(Goal::default()), ..NestedSettings::default() };
        Self { settings, options: FitOptions::default() }
    }
}

impl DynestyDynamic {
    /// With 500 live points, and a target of 10,000 effective samples.
    pub fn new() -> Self {
        Self::default()
    }

    /// The live points of the baseline run, which has to find every mode.
    pub fn nlive(mut self, nlive: usize) -> Self {
        self.settings.nlive = nlive;
        self
    }

    /// The live points of each later batch. The default is that of the baseline run.
    pub fn nlive_batch(mut self, nlive: usize) -> Self {
        self.goal().nlive_batch = Some(nlive);
        self
    }

    /// Goes on until there are this many effective samples, allowing for correlated points.
    pub fn n_effective(mut self, samples: usize) -> Self {
        self.goal().n_effective = Some(samples);
        self
    }

    /// Goes on until the error of ln Z is this small. With `n_effective` too, both must be met.
    pub fn evidence_error(mut self, error: f64) -> Self {
        self.goal().evidence_error = Some(error);
        self
    }

    /// The weight, from 0 to 1, of the posterior against the evidence in placing a batch.
    ///
    /// The default is 0.8 until there are enough effective samples, and 0 after that.
    pub fn posterior_fraction(mut self, fraction: f64) -> Self {
        self.goal().posterior_fraction = Some(fraction);
        self
    }

    /// Stops, unconverged, after this many batches. The default is 500.
    pub fn max_batches(mut self, batches: usize) -> Self {
        self.goal().max_batches = batches;
        self
    }

    fn goal(&mut self) -> &mut Goal {
        self.settings.goal.get_or_insert_default()
    }
}

/// The methods that both searches have. They are one algorithm, with or without a goal.
macro_rules! nested_search {
    ($search:ident) => {
        impl $search {
            /// Stops when the live points could add no more than this to ln Z. The default is 0.2.
            pub fn dlogz(mut self, dlogz: f64) -> Self {
                self.settings.dlogz = dlogz;
                self
            }

            /// How new points are found. The default chooses by dimension and efficiency.
            pub fn proposal(mut self, proposal: Proposal) -> Self {
                self.settings.proposal = proposal;
                self
            }

            /// Random-walk steps or slices for each new point. By default the chains are made
            /// as long as it takes them to travel across the live points.
            pub fn chain_steps(mut self, steps: usize) -> Self {
                self.settings.chain_steps = Some(steps);
                self
            }

            /// The safety factor on the volume of each bounding ellipsoid. The default is 1.25.
            pub fn enlarge(mut self, factor: f64) -> Self {
                self.settings.enlarge = factor;
                self
            }

            /// Points evaluated at once, and so the most threads or ranks that help. The default
            /// is 32.
            pub fn batch_size(mut self, points: usize) -> Self {
                self.settings.batch_size = points;
                self
            }
        }

        built_in_search!($search);
    };
}

nested_search!(DynestyStatic);
nested_search!(DynestyDynamic);
