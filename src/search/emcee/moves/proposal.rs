//! What every move takes and returns.

use crate::search::slice::Slice;

/// A walker and two partners from the complementary ensemble.
pub(in crate::search::emcee) struct WalkerTriple<'a> {
    pub walker: &'a [f64],
    pub partners: [&'a [f64]; 2],
}

/// What to do along the direction that a move has written.
pub(in crate::search::emcee) enum MoveProposal {
    /// Propose the full step, with this log factor on the acceptance ratio.
    Metropolis {
        log_factor: f64,
    },
    Slice(Slice),
    Reject,
}

#[inline]
pub(super) fn scale(direction: &mut [f64], factor: f64) {
    direction.iter_mut().for_each(|step| *step *= factor);
}
