//! Algorithms and their states as trait objects, so that the driver is compiled only once.

use serde_json::{Value, json};

use super::DynAnalysis;
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::samples::SearchChoice;
use crate::search::{
    Algorithm, Evaluations, Findings, Outcome, ParameterSpace, Progress, Request, SavedState,
    State, encode,
};

#[derive(Clone, Copy)]
pub(crate) enum Seed {
    /// By the user, a workflow or a stored fit.
    Given(u64),
    /// At random, so a search is free to alter it.
    Drawn(u64),
}

/// The first state of a fit, the seed that repeats it, and the likelihood calls that it took.
pub(crate) struct Beginning {
    pub state: Box<dyn DynState>,
    pub seed: u64,
    pub calls: u64,
}

pub(crate) trait DynAlgorithm: Sync {
    fn name(&self) -> &str;

    fn settings(&self) -> serde_json::Result<Value>;

    fn start(&self, plan: &Plan, target: &dyn DynAnalysis, seed: u64) -> Result<Box<dyn DynState>>;

    /// As `start`, for a search that first tries the likelihood.
    fn begin(
        &self,
        plan: &Plan,
        target: &dyn DynAnalysis,
        (Seed::Given(seed) | Seed::Drawn(seed)): Seed,
        _max_calls: Option<u64>,
    ) -> Result<Beginning> {
        Ok(Beginning { state: self.start(plan, target, seed)?, seed, calls: 0 })
    }

    /// Reads what [`DynState::save`] wrote.
    fn restore(&self, plan: &Plan, saved: &[u8]) -> Result<Box<dyn DynState>>;

    fn extendable_settings(&self) -> &'static [&'static str] {
        &[]
    }

    /// As `restore`, for a state that was made with the `earlier` settings.
    fn extend(&self, plan: &Plan, _earlier: &Value, saved: &[u8]) -> Result<Box<dyn DynState>> {
        self.restore(plan, saved)
    }

    fn start_point(&self, _: &Plan) -> Option<Vec<f64>> {
        None
    }

    fn start_warning(&self, _: &Plan) -> Option<String> {
        None
    }

    fn fewest_calls(&self, _: &Plan) -> u64 {
        0
    }

    fn uses_gradients(&self) -> bool {
        false
    }

    fn needs_priors(&self) -> bool {
        true
    }
}

impl dyn DynAlgorithm + '_ {
    /// The settings as a JSON object. Fails if one has a name in `reserved`, which the shared
    /// options use.
    pub fn settings_object(&self, reserved: &[&str]) -> Result<Value> {
        let name = self.name();
        let settings = self.settings().map_err(|cause| {
            Error::setting(format!("the settings of {name} are not JSON: {cause}"))
                .with_source(cause)
        })?;
        if let Some(field) = reserved.iter().find(|field| settings.get(field).is_some()) {
            return Err(Error::setting(format!(
                "{name} has a setting named `{field}`, which every search has already; rename it"
            )));
        }
        Ok(if settings.is_object() { settings } else { json!({ "settings": settings }) })
    }
}

impl<A: Algorithm> DynAlgorithm for A {
    fn name(&self) -> &str {
        Algorithm::name(self)
    }

    fn settings(&self) -> serde_json::Result<Value> {
        serde_json::to_value(self)
    }

    fn start(&self, plan: &Plan, _: &dyn DynAnalysis, seed: u64) -> Result<Box<dyn DynState>> {
        self.first_state(plan, seed)
    }

    fn restore(&self, plan: &Plan, saved: &[u8]) -> Result<Box<dyn DynState>> {
        let saved = SavedState::new(saved, A::State::FORMAT)?;
        Ok(Box::new(Algorithm::restore(self, ParameterSpace::new(plan), saved)?))
    }

    fn extendable_settings(&self) -> &'static [&'static str] {
        Algorithm::extendable_settings(self)
    }

    fn extend(&self, plan: &Plan, earlier: &Value, saved: &[u8]) -> Result<Box<dyn DynState>> {
        let space = ParameterSpace::new(plan);
        let mut state = Algorithm::restore(self, space, SavedState::new(saved, A::State::FORMAT)?)?;
        Algorithm::extend(self, space, earlier, &mut state)?;
        Ok(Box::new(state))
    }

    fn start_point(&self, plan: &Plan) -> Option<Vec<f64>> {
        let point = Algorithm::start_point(self, ParameterSpace::new(plan));
        point.filter(|point| point.len() == plan.dim())
    }

    fn start_warning(&self, plan: &Plan) -> Option<String> {
        Algorithm::start_warning(self, ParameterSpace::new(plan))
    }

    fn fewest_calls(&self, plan: &Plan) -> u64 {
        Algorithm::fewest_calls(self, ParameterSpace::new(plan))
    }

    fn uses_gradients(&self) -> bool {
        Algorithm::uses_gradients(self)
    }
}

/// An algorithm that starts without seeing the analysis, as every sampler does.
pub(super) trait DynSampler: DynAlgorithm {
    fn first_state(&self, plan: &Plan, seed: u64) -> Result<Box<dyn DynState>>;
}

impl<A: Algorithm> DynSampler for A {
    fn first_state(&self, plan: &Plan, seed: u64) -> Result<Box<dyn DynState>> {
        Ok(Box::new(Algorithm::start(self, ParameterSpace::new(plan), seed)?))
    }
}

pub(crate) trait DynState: Send {
    fn ask(&mut self, plan: &Plan, request: &mut Request) -> Result<()>;

    fn tell(&mut self, plan: &Plan, evaluations: Evaluations) -> Result<()>;

    fn outcome(&self, plan: &Plan) -> Result<Outcome>;

    fn progress(&self) -> Progress;

    fn try_again(&mut self, plan: &Plan, findings: &Findings) -> bool;

    fn save(&self) -> Result<Vec<u8>>;

    /// Whether another search could still take over from this one.
    fn has_fallback(&self) -> bool {
        false
    }

    /// Turns to that search, after an outcome that has failed its checks. Returns whether it did.
    fn fall_back(&mut self, _: &Plan, _failed: &Outcome) -> bool {
        false
    }

    /// Whether the search that is running has taken over from another.
    fn has_fallen_back(&self) -> bool {
        false
    }

    /// What a search that chooses has chosen.
    fn choice(&self) -> Option<SearchChoice> {
        None
    }
}

impl<S: State> DynState for S {
    fn ask(&mut self, plan: &Plan, request: &mut Request) -> Result<()> {
        State::ask(self, ParameterSpace::new(plan), request)
    }

    fn tell(&mut self, plan: &Plan, evaluations: Evaluations) -> Result<()> {
        State::tell(self, ParameterSpace::new(plan), evaluations)
    }

    fn outcome(&self, plan: &Plan) -> Result<Outcome> {
        State::outcome(self, ParameterSpace::new(plan))
    }

    fn progress(&self) -> Progress {
        State::progress(self)
    }

    fn try_again(&mut self, plan: &Plan, findings: &Findings) -> bool {
        State::try_again(self, ParameterSpace::new(plan), findings)
    }

    fn save(&self) -> Result<Vec<u8>> {
        encode(S::FORMAT, self)
    }
}
