//! The settings of `AutoSearch`, and the start of its fit.

use std::time::Duration;

use serde_json::{Value, json};

use super::cost::{Cost, TIMED_CALLS, marked_as_slow, time_calls};
use super::rules::{FEW_PARAMETERS, Problem};
use super::state::AutoState;
use crate::error::Result;
use crate::fit::DynAnalysis;
use crate::fit::erased::{Beginning, DynAlgorithm, DynState, Seed};
use crate::model::Plan;

#[derive(Clone, Debug)]
pub(in crate::fit) struct AutoSettings {
    pub wants_evidence: bool,
    pub call_time: Option<Duration>,
}

impl Default for AutoSettings {
    fn default() -> Self {
        Self { wants_evidence: true, call_time: None }
    }
}

impl AutoSettings {
    fn problem(&self, plan: &Plan, cost: Cost) -> Problem {
        let (dim, wants_evidence) = (plan.dim(), self.wants_evidence);
        let has_integers = (0..dim).any(|axis| plan.is_integer(axis));
        Problem { dim, has_integers, wants_evidence, cost }
    }

    fn state(&self, plan: &Plan, seed: u64, was_timed_slow: bool) -> Box<dyn DynState> {
        let cost = Cost::of(self.call_time, seed, was_timed_slow);
        Box::new(AutoState::new(self.problem(plan, cost), seed))
    }
}

impl DynAlgorithm for AutoSettings {
    fn name(&self) -> &str {
        "AutoSearch"
    }

    fn settings(&self) -> serde_json::Result<Value> {
        let call_time = self.call_time.map(|time| time.as_secs_f64());
        Ok(json!({ "evidence": self.wants_evidence, "call_time": call_time }))
    }

    fn start(&self, plan: &Plan, _: &dyn DynAnalysis, seed: u64) -> Result<Box<dyn DynState>> {
        Ok(self.state(plan, seed, false))
    }

    /// The calls are timed for a given seed too. They count among the fit's, and so set the budget
    /// of its second opinion, which must be the same when a drawn seed is given back.
    fn begin(
        &self,
        plan: &Plan,
        target: &dyn DynAnalysis,
        seed: Seed,
        max_calls: Option<u64>,
    ) -> Result<Beginning> {
        let has_room = max_calls.is_none_or(|calls| calls > TIMED_CALLS);
        let is_timed = self.call_time.is_none() && plan.dim() <= FEW_PARAMETERS && has_room;
        let (is_slow, calls) = if is_timed { time_calls(plan, target)? } else { (false, 0) };
        let seed = match seed {
            Seed::Drawn(seed) if is_slow => marked_as_slow(seed),
            Seed::Drawn(seed) | Seed::Given(seed) => seed,
        };
        Ok(Beginning { state: self.state(plan, seed, is_slow), seed, calls })
    }

    fn restore(&self, plan: &Plan, saved: &[u8]) -> Result<Box<dyn DynState>> {
        Ok(Box::new(AutoState::restore(plan, saved)?))
    }

    fn fewest_calls(&self, plan: &Plan) -> u64 {
        let problem = self.problem(plan, Cost::of(self.call_time, 0, false));
        let fewest =
            |has_gradient| problem.samplers(has_gradient)[0].algorithm().fewest_calls(plan);
        fewest(true).min(fewest(false))
    }

    fn uses_gradients(&self) -> bool {
        true
    }
}
