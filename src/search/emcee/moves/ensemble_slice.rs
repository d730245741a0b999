//! The ensemble slice move (Karamanis and Beutler 2021).

use serde::{Deserialize, Serialize};

use super::{Space, Step, Trio, scale};
use crate::numeric::random::Rng;
use crate::search::slice::Slice;

const MOST_EXPANSIONS: usize = 100;

/// The first bracket, in differences of two walkers. It is tuned during burn-in only.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::search::emcee) struct SliceScale {
    log_width: f64,
    expansions: usize,
    contractions: usize,
}

impl SliceScale {
    pub(super) fn propose(
        &self,
        space: &Space,
        trio: &Trio,
        rng: &mut Rng,
        direction: &mut [f64],
    ) -> Step {
        space.difference(trio.guides[0], trio.guides[1], direction);
        scale(direction, self.log_width.exp());
        Step::Slice(Slice::new(rng, MOST_EXPANSIONS))
    }

    pub fn observe(&mut self, finished: &Slice) {
        self.expansions += finished.expansions;
        self.contractions += finished.contractions;
    }

    /// Moves towards as many expansions as contractions, which costs the fewest calls.
    pub fn tune(&mut self) {
        let (wider, narrower) = (self.expansions as f64 + 1.0, self.contractions as f64 + 1.0);
        let log_width = self.log_width + (2.0 * wider / (wider + narrower)).ln();
        *self = Self { log_width, ..Self::default() };
    }
}
