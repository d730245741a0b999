//! The settings of the ensemble sampler.

use serde::Serialize;

use super::moves::Move;
use crate::search::StartPoint;

/// Without `nsteps`: the step of the first convergence check.
pub(super) const FIRST_CHECK: usize = 1_000;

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
    pub(super) fn length(&self) -> RunLength {
        match self.nsteps {
            Some(steps) => RunLength::Steps(steps),
            None => {
                RunLength::UntilConverged { may_fit_moves: self.moves == Self::default().moves }
            }
        }
    }
}

pub(super) fn default_walkers(dim: usize) -> usize {
    (4 * dim).max(32)
}

#[derive(Clone, Copy)]
pub(super) enum RunLength {
    Steps(usize),
    UntilConverged { may_fit_moves: bool },
}

impl Default for RunLength {
    fn default() -> Self {
        Self::Steps(0)
    }
}
