//! Nested sampling with a constant number of live points.

use serde_json::json;

use super::Proposal;
use super::settings::{Settings, shared_setters};
use super::state::Nested;
use crate::error::Result;
use crate::model::Plan;
use crate::search::{Algorithm, FitOptions, State, decode};

/// Nested sampling: the posterior and the evidence, with no starting point.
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
/// let miss = samples.log_evidence().unwrap() - (1.0_f64 / 1320.0).ln();
/// assert!(miss.abs() < 3.0 * samples.log_evidence_error().unwrap());
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DynestyStatic {
    settings: Settings,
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

    shared_setters!();
}

impl Algorithm for DynestyStatic {
    fn kind(&self) -> &'static str {
        "DynestyStatic"
    }

    fn settings(&self) -> serde_json::Value {
        json!(self.settings)
    }

    fn options(&self) -> &FitOptions {
        &self.options
    }

    fn options_mut(&mut self) -> &mut FitOptions {
        &mut self.options
    }

    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>> {
        self.settings.check(plan.dim())?;
        Ok(Box::new(Nested::new(self.settings.clone(), None, plan, seed)))
    }

    fn restore(&self, saved: &[u8]) -> Result<Box<dyn State>> {
        decode::<Nested>(saved)
    }
}
