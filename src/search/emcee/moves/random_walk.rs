//! The random-walk move: a small step in a random direction, for the warm-up.
//!
//! Copies of one point in a narrow region can separate by no other move: their own differences are
//! 0, and those of the other walkers are too long.

use super::proposal::{MoveProposal, WalkerTriple};
use crate::numeric::random::Rng;
use crate::search::emcee::space::WalkerSpace;

pub(super) fn propose(
    space: &WalkerSpace,
    triple: &WalkerTriple,
    rng: &mut Rng,
    direction: &mut [f64],
) -> MoveProposal {
    let length = 1e-3f64.powf(rng.uniform());
    space.difference(triple.partners[0], triple.partners[1], direction);
    direction.iter_mut().for_each(|step| *step *= length * rng.normal());
    MoveProposal::Metropolis { log_factor: 0.0 }
}
