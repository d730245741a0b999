//! Which batch a nested run is in, and why it ended.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct AddedBatch {
    pub number: usize,
    pub upper_threshold: f64,
    /// The fraction of the goal attained, and ln Z, when the batch began.
    pub attained: f64,
    pub log_evidence: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum NestedEnding {
    Converged,
    Stalled,
    OutOfBatches,
}
