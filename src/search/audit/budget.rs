//! How many likelihood calls an audit may make.

/// The likelihood calls that an audit may make.
#[derive(Clone, Copy)]
pub(crate) struct AuditBudget {
    /// For the shape and the evidence.
    pub shape: u64,
    pub modes: ModeSearchEffort,
}

/// How hard to look for other modes.
#[derive(Clone, Copy)]
pub(crate) enum ModeSearchEffort {
    /// The second number applies if the fit left some parameter unmeasured, or has integers.
    Calls { usual: u64, on_plateau: u64 },
    /// For a sampler that stays in one mode: as many starts as `Basins` needs to confirm the best
    /// maximum.
    UntilConfirmed,
    /// Only the first round of those starts, for such a sampler if it has a better way to look
    /// further.
    OneRound,
    /// The same with more starts, for a sampler that looks further only when these are not enough.
    OneLongRound,
}
