//! The differential-evolution move (ter Braak 2006).

use super::proposal::{MoveProposal, WalkerTriple, scale};
use crate::numeric::random::Rng;
use crate::search::emcee::space::WalkerSpace;

/// The share of steps that take the whole difference, which can reach another mode.
const JUMP_SHARE: f64 = 0.08;

#[inline]
pub(super) fn propose(
    space: &WalkerSpace,
    triple: &WalkerTriple,
    rng: &mut Rng,
    direction: &mut [f64],
) -> MoveProposal {
    let gamma = 2.38 / (2.0 * space.dim as f64).sqrt();
    let pick = rng.uniform();
    space.difference(triple.partners[0], triple.partners[1], direction);
    if pick > JUMP_SHARE {
        scale(direction, gamma * (0.5 + 0.8 * pick));
    }
    MoveProposal::Metropolis { log_factor: 0.0 }
}
