//! The ensemble slice move (Karamanis and Beutler 2021).

use serde::{Deserialize, Serialize};

use super::proposal::{MoveProposal, WalkerTriple, scale};
use crate::numeric::random::Rng;
use crate::search::emcee::space::WalkerSpace;
use crate::search::slice::Slice;

const MAX_EXPANSIONS: usize = 100;

/// The initial slice width, as a multiple of the difference of two walkers. It is tuned during
/// burn-in only.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::search::emcee) struct SliceScale {
    log_width: f64,
    expansions: usize,
    contractions: usize,
}

impl SliceScale {
    pub(super) fn propose(
        &self,
        space: &WalkerSpace,
        triple: &WalkerTriple,
        rng: &mut Rng,
        direction: &mut [f64],
    ) -> MoveProposal {
        space.difference(triple.partners[0], triple.partners[1], direction);
        scale(direction, self.log_width.exp());
        MoveProposal::Slice(Slice::new(rng, MAX_EXPANSIONS))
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
