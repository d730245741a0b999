//! How many likelihood calls an audit may make.

/// The likelihood calls that an audit may make.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// For the shape and the evidence.
    pub shape: u64,
    pub modes: Effort,
}

/// How hard to look for other modes.
#[derive(Clone, Copy)]
pub(crate) enum Effort {
    Calls(u64),
    /// For a search that keeps to one mode: as many starts as it takes to reach the best again.
    UntilConfirmed,
    /// One round of those starts, for such a search if it has a better way to look further.
    OneRound,
}
