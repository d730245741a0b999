//! The settings of the ensemble sampler.

use serde::Serialize;

use super::Move;
use super::continuation::FIRST_CHECK;
use super::diagnostics::MIN_AUTOCORRELATION_TIMES;
use super::moves::MoveMixture;
use super::state::{EmceeState, RunLength};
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
    fn length(&self) -> RunLength {
        match self.nsteps {
            Some(steps) => RunLength::Steps(steps),
            None => {
                RunLength::UntilConverged { may_fit_moves: self.moves == Self::default().moves }
            }
        }
    }
}

fn default_walkers(dim: usize) -> usize {
    (4 * dim).max(32)
}

impl Algorithm for EmceeSettings {
    type State = EmceeState;

    fn name(&self) -> &str {
        "Emcee"
    }

    fn start_warning(&self, ParameterSpace { plan }: ParameterSpace) -> Option<String> {
        // No ensemble move decorrelates on a Gaussian in fewer steps than it has parameters.
        let fewest = MIN_AUTOCORRELATION_TIMES as usize * plan.dim();
        let steps = self.nsteps.filter(|steps| *steps < fewest)?;
        Some(format!(
            "{steps} steps are too few for {} free parameters. Leave nsteps out.",
            plan.dim()
        ))
    }

    fn fewest_calls(&self, ParameterSpace { plan }: ParameterSpace) -> u64 {
        // Many steps may leave the prior, and those cost no call.
        let steps = self.nsteps.unwrap_or(FIRST_CHECK) as u64;
        steps.saturating_mul(self.nwalkers.unwrap_or(default_walkers(plan.dim())) as u64) / 4
    }

    fn start(&self, ParameterSpace { plan }: ParameterSpace, seed: u64) -> Result<EmceeState> {
        let dim = plan.dim();
        let (fewest, usual) = ((2 * dim).max(4), default_walkers(dim));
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
        let moves = MoveMixture::new(&self.moves)?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        Ok(EmceeState::new(plan, walkers, self.length(), moves, start, seed))
    }

    fn start_point(&self, space: ParameterSpace) -> Option<Vec<f64>> {
        self.start.as_ref()?.resolve(space.plan).ok()
    }

    fn restore(&self, _: ParameterSpace, saved: SavedState) -> Result<EmceeState> {
        EmceeState::restore(
            self.length(),
            self.start.is_some(),
            MoveMixture::new(&self.moves)?,
            saved,
        )
    }
}
