//! What the driver needs of a search.

use super::{Effort, Findings, FitOptions};
use crate::error::Result;
use crate::model::Plan;
use crate::samples::{Draws, Warning};

/// The settings of a search. Whatever implements this, and `Clone`, is a public `Search`.
pub(crate) trait Algorithm: Send + Sync {
    /// The public name of the type.
    fn kind(&self) -> &'static str;

    /// Every setting of its own that changes the samples. It enters a stored fit's identifier.
    ///
    /// A setting that a later release adds must be null at its default, or identifiers would change.
    fn settings(&self) -> serde_json::Value;

    fn options(&self) -> &FitOptions;

    fn options_mut(&mut self) -> &mut FitOptions;

    /// Where the user told it to start, if it takes such a hint.
    fn start_point(&self) -> Option<&super::StartPoint> {
        None
    }

    /// Why a fit with these settings cannot converge, if that is plain before it starts.
    fn forewarning(&self, _plan: &Plan) -> Option<String> {
        None
    }

    /// A number of likelihood calls that it cannot converge in less than.
    fn fewest_calls(&self, _plan: &Plan) -> u64 {
        0
    }

    /// Checks the settings and sets out.
    fn start(&self, plan: &Plan, seed: u64) -> Result<Box<dyn State>>;

    /// Reads what [`State::save`] wrote under the same settings, and gives it those settings.
    fn restore(&self, plan: &Plan, saved: &[u8]) -> Result<Box<dyn State>>;
}

/// The accessors of [`Algorithm`], for a search with a field named `options`.
macro_rules! options_accessors {
    () => {
        fn options(&self) -> &$crate::search::FitOptions {
            &self.options
        }

        fn options_mut(&mut self) -> &mut $crate::search::FitOptions {
            &mut self.options
        }
    };
}
pub(super) use options_accessors;

/// A search under way. The driver calls `ask` and `tell` in turn, and the rest after any `tell`.
pub(crate) trait State: Send {
    /// Appends the free parameters of the next points to the empty `points`, or none when done.
    ///
    /// Every point is one that the plan allows. The size of a batch is a matter of settings alone.
    /// The driver checks limits between batches, so they are small: tens or hundreds of points.
    fn ask(&mut self, plan: &Plan, points: &mut Vec<f64>) -> Result<()>;

    /// Takes the log likelihood of each of the `points` just asked for: finite or −∞, never NaN.
    fn tell(&mut self, plan: &Plan, points: &[f64], log_likelihoods: &[f64]);

    fn progress(&self) -> Progress;

    /// The answer so far, at any time after a finite likelihood has been told, even if the last
    /// `ask` went unanswered because of a call limit.
    fn outcome(&self, plan: &Plan) -> Outcome;

    /// How hard an audit of its finished answer should look for other modes, given a usual budget.
    fn effort_for_modes(&self, calls: u64) -> Effort {
        Effort::Calls(calls)
    }

    /// Is told that an audit doubts its finished answer. Returns whether it will go on.
    /// If so, it is not asked for its outcome until it has finished again.
    fn work_on(&mut self, _plan: &Plan, _findings: &Findings) -> bool {
        false
    }

    /// What a user can do if it will not: a sentence without its full stop.
    fn remedy(&self) -> String {
        "Fit with DynestyStatic".into()
    }

    /// After a `tell`, all but the settings that it needs to go on bit for bit. After an unanswered
    /// `ask`, enough for its outcome.
    fn save(&self) -> Result<Vec<u8>>;
}

pub(crate) struct Progress {
    /// The search's own unit of work: dead points, steps, bounds, starts.
    pub iterations: u64,
    /// A guess at the share of the work done, from 0 to 1.
    pub fraction: f64,
    /// The latest estimate, where the search has one.
    pub log_evidence: Option<f64>,
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Outcome {
    /// At least one point of positive weight.
    pub draws: Draws,
    pub converged: bool,
    /// It gave up because it could no longer find better points.
    pub stalled: bool,
    /// Its own doubts. The driver adds those on limits, NaN, noise, prior edges and sample size.
    pub warnings: Vec<Warning>,
}
