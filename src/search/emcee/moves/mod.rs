//! The moves of a walker, which are built from walkers in the other half of the ensemble.

mod differential;
mod ensemble_slice;
mod proposal;
mod random_walk;
mod stretch;

use serde::{Deserialize, Serialize};

pub(super) use self::ensemble_slice::SliceScale;
pub(super) use self::proposal::{MoveProposal, WalkerTriple};
use super::space::WalkerSpace;
use crate::error::{Error, Result};
use crate::numeric::random::Rng;

/// The share of random-walk moves during warm-up.
const RANDOM_WALK_SHARE: f64 = 0.2;

/// A way for an [`Emcee`](crate::Emcee) walker to step. [`Emcee::moves`](crate::Emcee::moves) takes
/// a list of them, each with its weight.
// The names of the variants enter stored fits' identifiers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Move {
    /// Towards or away from another walker (Goodman and Weare 2010). Good on curved posteriors.
    Stretch,
    /// Along the line between two other walkers (ter Braak 2006). Fastest on compact posteriors.
    DifferentialEvolution,
    /// Slice sampling along such a line (Karamanis and Beutler 2021). About five calls a step, but
    /// it always moves, and adapts to a posterior whose width varies.
    Slice,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct MoveMixture {
    /// Each move with its cumulative share. The shares end at 1.
    #[serde(skip)]
    pub moves: Vec<(Move, f64)>,
    pub slice_scale: SliceScale,
    pub is_warming_up: bool,
}

impl MoveMixture {
    pub fn new(weighted: &[(Move, f64)]) -> Result<Self> {
        let total: f64 = weighted.iter().map(|(_, weight)| weight).sum();
        if !(total > 0.0 && total.is_finite() && weighted.iter().all(|(_, weight)| *weight >= 0.0))
        {
            return Err(Error::setting(format!(
                "the moves are {weighted:?}; give at least one, with weights that are finite, not \
                 negative and not all 0"
            )));
        }
        let running_share = |sum: &mut f64, &(kind, weight): &(Move, f64)| {
            *sum += weight;
            Some((kind, *sum / total))
        };
        let moves = weighted.iter().scan(0.0, running_share).collect();
        Ok(Self { moves, slice_scale: SliceScale::default(), is_warming_up: true })
    }

    #[inline]
    pub fn propose(
        &self,
        space: &WalkerSpace,
        triple: &WalkerTriple,
        rng: &mut Rng,
        direction: &mut [f64],
    ) -> MoveProposal {
        if self.is_warming_up && rng.uniform() < RANDOM_WALK_SHARE {
            return random_walk::propose(space, triple, rng, direction);
        }
        let pick = rng.uniform();
        match self.moves.iter().find(|(_, share)| pick <= *share).map(|(kind, _)| kind) {
            Some(Move::Stretch) => stretch::propose(space, triple, rng, direction),
            Some(Move::DifferentialEvolution) => {
                differential::propose(space, triple, rng, direction)
            }
            Some(Move::Slice) => self.slice_scale.propose(space, triple, rng, direction),
            None => MoveProposal::Reject,
        }
    }
}
