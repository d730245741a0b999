//! The stretch move (Goodman and Weare 2010).

use super::{Space, Step, Trio, scale};
use crate::numeric::random::Rng;

#[inline]
pub(super) fn propose(space: &Space, trio: &Trio, rng: &mut Rng, direction: &mut [f64]) -> Step {
    // Has density ∝ 1/√z from 1/2 to 2.
    let stretch = (1.0 + rng.uniform()).powi(2) / 2.0;
    space.difference(trio.walker, trio.guides[0], direction);
    // From beyond half a turn, no stretch would lead back.
    if !space.stays_short(direction, stretch) {
        return Step::Stay;
    }
    scale(direction, stretch - 1.0);
    Step::Metropolis { log_factor: (space.dim - 1) as f64 * stretch.ln() }
}
