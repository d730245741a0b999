//! The saved state of an ensemble run, and its phases.

use serde::{Deserialize, Serialize};

use super::diagnostics::ChainDiagnostics;
use super::ensemble::{Ensemble, WalkerStates};
use super::fitted;
use super::moves::MoveMixture;
use super::settings::{FIRST_CHECK, RunLength};
use super::space::WalkerSpace;
use super::trace::WalkerTrace;
use super::warm_up::{InitialDraws, TemperingStage};
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::mcmc;
use crate::search::nested::NestedState;

#[derive(Serialize, Deserialize)]
pub(crate) struct EmceeState {
    pub(super) space: WalkerSpace,
    pub(super) rng: Rng,
    #[serde(skip)]
    pub(super) length: RunLength,
    #[serde(skip)]
    pub(super) has_start: bool,
    /// The number of steps at which to stop or to check convergence.
    pub(super) step_limit: usize,
    pub(super) phase: EmceePhase,
    pub(super) ensemble: Ensemble,
    pub(super) trace: WalkerTrace,
}

#[derive(Serialize, Deserialize)]
pub(super) enum EmceePhase {
    Initialising(Box<InitialDraws>),
    Tempering(TemperingStage),
    Sampling,
    /// The trace holds free parameters, and the ensemble is used only for its best point.
    Fitted {
        walkers: Box<mcmc::PosteriorChains>,
        /// The walkers started from a nested run, and so in every mode.
        has_searched_modes: bool,
    },
    /// There may be other modes, so a nested run looks for them all.
    SearchingModes(Box<NestedState>),
}

impl EmceeState {
    pub(super) fn new(
        plan: &Plan,
        walkers: usize,
        length: RunLength,
        moves: MoveMixture,
        start: Option<Vec<f64>>,
        seed: u64,
    ) -> Self {
        Self {
            space: WalkerSpace::of(plan),
            rng: Rng::new(seed),
            length,
            has_start: start.is_some(),
            step_limit: if let RunLength::Steps(steps) = length { steps } else { FIRST_CHECK },
            phase: EmceePhase::Initialising(Box::new(InitialDraws::new(plan, walkers, start))),
            ensemble: Ensemble::new(WalkerStates::default(), 0.0, moves),
            trace: WalkerTrace::new(walkers, plan.dim()),
        }
    }

    pub(super) fn diagnostics(&self, plan: &Plan) -> ChainDiagnostics {
        match &self.phase {
            EmceePhase::Fitted { walkers, .. } => ChainDiagnostics::of(
                &fitted::in_own_coordinates(plan, &self.trace, walkers),
                &self.space,
            ),
            _ => ChainDiagnostics::of(&self.trace, &self.space),
        }
    }
}
