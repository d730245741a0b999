//! The stretch move (Goodman and Weare 2010).

use super::proposal::{MoveProposal, WalkerTriple, scale};
use crate::numeric::random::Rng;
use crate::search::emcee::space::WalkerSpace;

#[inline]
pub(super) fn propose(
    space: &WalkerSpace,
    triple: &WalkerTriple,
    rng: &mut Rng,
    direction: &mut [f64],
) -> MoveProposal {
    // Has density ∝ 1/√z from 1/2 to 2.
    let stretch = (1.0 + rng.uniform()).powi(2) / 2.0;
    space.difference(triple.walker, triple.partners[0], direction);
    // Beyond half a period no stretch would lead back, which would break detailed balance.
    if !space.is_within_half_period(direction, stretch) {
        return MoveProposal::Reject;
    }
    scale(direction, stretch - 1.0);
    MoveProposal::Metropolis { log_factor: (space.dim - 1) as f64 * stretch.ln() }
}
