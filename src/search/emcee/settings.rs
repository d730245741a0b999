//! The settings of the ensemble sampler.

use serde::Serialize;

use super::Move;
use super::continuation::FIRST_CHECK;
use super::diagnosis::TIMES_NEEDED;
use super::moves::Mixture;
use super::state::{EmceeState, Length};
use crate::error::{Error, Result};
use crate::search::{Algorithm, ParameterSpace, SavedState, StartPoint};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct EmceeSettings {
    pub nwalkers: Option<usize>,
    pub nsteps: Option<usize>,
    pub moves: Vec<(Move, f64)>,
    pub start: Option<StartPoint>,
}

impl Default for EmceeSettings {
    fn default() -> Self {
        let moves = vec![(Move::DifferentialEvolution, 0.85), (Move::Stretch, 0.15)];
        Self { nwalkers: None, nsteps: None, moves, start: None }
    }
}

impl EmceeSettings {
    fn length(&self) -> Length {
        match self.nsteps {
            Some(steps) => Length::Steps(steps),
            None => Length::UntilConverged { may_fit_moves: self.moves == Self::default().moves },
        }
    }
}

fn usual_walkers(dim: usize) -> usize {
    (4 * dim).max(32)
}

impl Algorithm for EmceeSettings {
    type State = EmceeState;

    fn name(&self) -> &str {
        "Emcee"
    }

    fn start_warning(&self, ParameterSpace { plan }: ParameterSpace) -> Option<String> {
        // No ensemble move forgets a Gaussian in fewer steps than it has parameters.
        let fewest = TIMES_NEEDED as usize * plan.dim();
        let steps = self.nsteps.filter(|steps| *steps < fewest)?;
        Some(format!(
            "{steps} steps are too few for {} free parameters. Leave nsteps out.",
            plan.dim()
        ))
    }

    fn fewest_calls(&self, ParameterSpace { plan }: ParameterSpace) -> u64 {
        // Many steps may leave the prior, and those cost no call.
        let steps = self.nsteps.unwrap_or(FIRST_CHECK) as u64;
        steps.saturating_mul(self.nwalkers.unwrap_or(usual_walkers(plan.dim())) as u64) / 4
    }

    fn start(&self, ParameterSpace { plan }: ParameterSpace, seed: u64) -> Result<EmceeState> {
        let dim = plan.dim();
        let (fewest, usual) = ((2 * dim).max(4), usual_walkers(dim));
        let walkers = self.nwalkers.unwrap_or(usual);
        if !(fewest..=1_000_000).contains(&walkers) {
            return Err(Error::setting(format!(
                "nwalkers is {walkers}, but {dim} free parameters need from {fewest} to 1,000,000 \
                 walkers; {usual} is a sound choice"
            )));
        }
        if self.nsteps == Some(0) {
            let remedy = "give at least 1, or leave it out to run until converged";
            return Err(Error::setting(format!("nsteps is 0; {remedy}")));
        }
        let moves = Mixture::new(&self.moves)?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        Ok(EmceeState::new(plan, walkers, self.length(), moves, start, seed))
    }

    fn start_point(&self, space: ParameterSpace) -> Option<Vec<f64>> {
        self.start.as_ref()?.resolve(space.plan).ok()
    }

    fn restore(&self, _: ParameterSpace, saved: SavedState) -> Result<EmceeState> {
        EmceeState::restore(self.length(), self.start.is_some(), Mixture::new(&self.moves)?, saved)
    }
}
