//! The differential-evolution move (ter Braak 2006).

use super::{Space, Step, Trio, scale};
use crate::numeric::random::Rng;

/// The share of steps that take the whole difference, which can reach another mode.
const JUMPS: f64 = 0.08;

#[inline]
pub(super) fn propose(space: &Space, trio: &Trio, rng: &mut Rng, direction: &mut [f64]) -> Step {
    let best_for_gaussian = 2.38 / (2.0 * space.dim as f64).sqrt();
    let pick = rng.uniform();
    space.difference(trio.guides[0], trio.guides[1], direction);
    if pick > JUMPS {
        scale(direction, best_for_gaussian * (0.5 + 0.8 * pick));
    }
    Step::Metropolis { log_factor: 0.0 }
}
