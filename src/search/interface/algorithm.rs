//! The ask-and-tell traits that every search implements.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Evaluations, Outcome, ParameterSpace, Request, SavedState};
use crate::error::Result;
use crate::search::Findings;

/// The settings of a search of your own. They never change as it runs, and they make its first
/// [`State`](crate::algorithm::State). The [module's page](crate::algorithm) has an example.
///
/// As JSON they enter a stored fit's identifier, so a fit with other settings is another fit. A
/// setting that is `None` is left out: add new ones as `Option`s, and stored fits are still found.
/// No field may be named `seed`, `max_calls` or `test_mode`, which every search has already.
pub trait Algorithm: Serialize + Send + Sync {
    /// All that changes as it runs.
    type State: State;

    /// What results and stored fits call it, such as `"Metropolis"`.
    fn name(&self) -> &str;

    /// Checks the settings, and makes the first state. All its randomness must come from `seed`.
    fn start(&self, space: ParameterSpace, seed: u64) -> Result<Self::State>;

    /// Reads the state of a checkpoint that was made with the same settings, but for
    /// [extendable](Self::extendable_settings) ones.
    ///
    /// The default reads the current [`State::FORMAT`], and refuses an earlier one.
    fn restore(&self, _space: ParameterSpace, saved: SavedState) -> Result<Self::State> {
        saved.decode_current(Self::State::FORMAT)
    }

    /// The names of the settings, such as a number of steps, that may differ when a fit
    /// [goes on](crate::Search::continue_from) from an earlier one. With none, it can go on only from
    /// a call limit.
    fn extendable_settings(&self) -> &'static [&'static str] {
        &[]
    }

    /// Makes a restored state, finished or not, go on under these settings. `earlier` has those that
    /// it was made with, as JSON.
    ///
    /// # Errors
    /// If it cannot, as when it has taken more steps than are now asked for.
    fn extend(
        &self,
        _space: ParameterSpace,
        _earlier: &Value,
        _state: &mut Self::State,
    ) -> Result<()> {
        Ok(())
    }

    /// The point that the user asked it to start from. A stored fit has figures of that point.
    fn start_point(&self, _space: ParameterSpace) -> Option<Vec<f64>> {
        None
    }

    /// Why these settings cannot converge, with the remedy. It is printed before the fit starts.
    fn start_warning(&self, _space: ParameterSpace) -> Option<String> {
        None
    }

    /// A lower bound on the likelihood calls that it needs. A lower `max_calls` is warned of at once.
    fn fewest_calls(&self, _space: ParameterSpace) -> u64 {
        0
    }

    /// Whether the analysis's own gradient should be checked before the fit, and then used to answer
    /// [`Request::include_gradients`]. If not, every gradient is found by differences.
    fn uses_gradients(&self) -> bool {
        false
    }
}

/// Everything that changes as a search of your own runs. The library calls `ask` and `tell` in
/// turn, and may call the other methods after any `tell`. The [module's page](crate::algorithm) has
/// an example.
///
/// It is saved at checkpoints, and sent between MPI ranks, so it must hold all that affects later
/// points, its [`Rng`](crate::algorithm::Rng) included. Fields are saved by position, which rules
/// out JSON values, and serde's `flatten`, `tag`, `untagged` and `skip_serializing_if`.
pub trait State: Serialize + DeserializeOwned + Send + 'static {
    /// The version of its saved fields. Raise it when they change, and convert the earlier ones in
    /// [`Algorithm::restore`].
    const FORMAT: u32 = 1;

    /// Pushes the points whose likelihoods it needs next, or none when it has finished.
    ///
    /// They are shared among the threads or ranks, and limits are checked between requests, so
    /// tens or hundreds of points suit best. Their number must not depend on the machine.
    fn ask(&mut self, space: ParameterSpace, request: &mut Request) -> Result<()>;

    /// Takes the likelihoods of those points, in the same order.
    fn tell(&mut self, space: ParameterSpace, evaluations: Evaluations) -> Result<()>;

    /// The answer so far. It is asked for at the end and at updates, once some log likelihood has
    /// been finite. The last `ask` may have gone unanswered because of a call limit.
    fn outcome(&self, space: ParameterSpace) -> Result<Outcome>;

    /// How far it has come, for the progress bar and for `update_every_iterations`.
    fn progress(&self) -> Progress;

    /// Is told that the check of its finished answer found a fault or could not rule one out, and
    /// returns whether it will go on. If so, `ask` is called again. If not, a fault becomes a warning.
    fn try_again(&mut self, _space: ParameterSpace, _findings: &Findings) -> bool {
        false
    }
}

/// How far a search has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub(crate) iterations: u64,
    pub(crate) fraction: f64,
    pub(crate) log_evidence: Option<f64>,
}

impl Progress {
    /// `iterations` counts the search's own unit of work, such as steps. `fraction` is a guess at
    /// the share of the work that is done, from 0 to 1.
    pub fn new(iterations: u64, fraction: f64) -> Self {
        let fraction = if fraction.is_nan() { 0.0 } else { fraction.clamp(0.0, 1.0) };
        Self { iterations, fraction, log_evidence: None }
    }

    /// Also shows the latest estimate of ln Z.
    #[must_use]
    pub fn with_log_evidence(self, log_evidence: f64) -> Self {
        Self { log_evidence: Some(log_evidence), ..self }
    }
}
