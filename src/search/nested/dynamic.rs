//! Nested sampling that adds live points where they help most.

use serde::Serialize;
use serde_json::json;

use super::Proposal;
use super::goal::Goal;
use super::settings::{Settings, shared_setters};
use super::state::Nested;
use crate::error::Result;
use crate::model::Plan;
use crate::search::{Algorithm, FitOptions, State, decode};

/// Dynamic nested sampling: as many posterior samples, or as fine an evidence, as you ask for.
///
/// After a baseline run like that of [`DynestyStatic`](crate::DynestyStatic), batches of live
/// points are added over the range of likelihood that matters most, until the targets are met.
/// The options that all searches share are on [`Search`](crate::Search).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DynestyDynamic {
    settings: Settings,
    goal: Goal,
    options: FitOptions,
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
        self.goal.nlive_batch = Some(nlive);
        self
    }

    /// Goes on until there are this many effective samples.
    pub fn n_effective(mut self, samples: usize) -> Self {
        self.goal.n_effective = Some(samples);
        self
    }

    /// Goes on until the error of ln Z is this small. With `n_effective` too, both must be met.
    pub fn evidence_error(mut self, error: f64) -> Self {
        self.goal.evidence_error = Some(error);
        self
    }

    /// The weight, from 0 to 1, of the posterior against the evidence in placing a batch.
    ///
    /// The default is 0.8 while effective samples are wanting, and 0 after that.
    pub fn posterior_fraction(mut self, fraction: f64) -> Self {
        self.goal.posterior_fraction = Some(fraction);
        self
    }

    /// Stops, unconverged, after this many batches. The default is 500.
    pub fn max_batches(mut self, batches: usize) -> Self {
        self.goal.max_batches = batches;
        self
    }

    shared_setters!();
}

impl Algorithm for DynestyDynamic {
    fn kind(&self) -> &'static str {
        "DynestyDynamic"
    }

    fn settings(&self) -> serde_json::Value {
        #[derive(Serialize)]
        struct Both<'a> {
            #[serde(flatten)]
            settings: &'a Settings,
            #[serde(flatten)]
            goal: &'a Goal,
        }
        json!(Both { settings: &self.settings, goal: &self.goal })
    }

    fn options(&self) -> &FitOptions {
        &self.options
    }

    fn options_mut(&mut self) -> &mut FitOptions {
        &mut self.options
    }

    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>> {
        self.settings.check(plan.dim())?;
        self.goal.check(plan.dim())?;
        Ok(Box::new(Nested::new(self.settings.clone(), Some(self.goal.clone()), plan, seed)))
    }

    fn restore(&self, saved: &[u8]) -> Result<Box<dyn State>> {
        decode::<Nested>(saved)
    }
}
