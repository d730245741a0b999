//! The search that chooses among the others.

use std::time::Duration;

use crate::fit::FitOptions;
use crate::fit::auto::AutoSettings;
use crate::fit::search::built_in_search;

/// Chooses a sampler to suit the problem, and turns to another if that one fails its checks.
///
/// It looks at the number of free parameters, the cost of a call, whether the analysis gives a
/// gradient, and whether the evidence is wanted. The result says what it chose and why. The options
/// that all searches share are on [`Search`](crate::Search).
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<[f64; 2]>::new();
/// model.set("", Prior::uniform(-10.0, 10.0))?;
/// let peak = |[x, y]: &[f64; 2]| -0.5 * (x * x + y * y);
///
/// let result = AutoSearch::new().seed(1).fit(&model, &peak)?;
/// assert_eq!(result.chosen_search().unwrap(), "DynestyStatic");
/// assert!(result.info().contains("since the model has 2 free parameters"));
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct AutoSearch {
    settings: AutoSettings,
    options: FitOptions,
}

impl AutoSearch {
    /// For the posterior and the evidence.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the result must have an evidence, as it does by default. With `false`, a large model
    /// can be fitted by [`Nuts`](crate::Nuts), in far fewer calls.
    pub fn evidence(mut self, is_wanted: bool) -> Self {
        self.settings.wants_evidence = is_wanted;
        self
    }

    /// About how long one likelihood call takes. From a millisecond, it counts as slow.
    ///
    /// Without this, a fit that draws its own seed times the likelihood, and its seed records the
    /// verdict. Any other seed, and a workflow, takes a call to be quick, since the samples of a seed
    /// must not depend on the machine. The result says so if the calls were in fact slow.
    pub fn call_time(mut self, time: Duration) -> Self {
        self.settings.call_time = Some(time);
        self
    }
}

built_in_search!(AutoSearch);
