//! A small step in a random direction, for warming up.
//!
//! Copies of one point in a narrow place can leave it by no other move: their own differences are
//! 0, and those of the other walkers are too long.

use super::{Space, Step, Trio};
use crate::numeric::random::Rng;

pub(super) fn propose(space: &Space, trio: &Trio, rng: &mut Rng, direction: &mut [f64]) -> Step {
    let length = 1e-3f64.powf(rng.uniform());
    space.difference(trio.guides[0], trio.guides[1], direction);
    direction.iter_mut().for_each(|step| *step *= length * rng.normal());
    Step::Metropolis { log_factor: 0.0 }
}
