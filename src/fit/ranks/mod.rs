//! Fits across the ranks of an MPI job.
//!
//! Every rank runs the same program. Rank 0 holds each search and the store. It sends out either
//! likelihood calls (`likelihoods`) or, for a batch of fits, time slices of whole fits
//! (`whole_fits`). So a fit is checkpointed, resumed and repeated exactly as on one machine.

mod likelihoods;
mod messages;
mod shares;
mod whole_fits;

pub(super) use likelihoods::fit;
pub(crate) use messages::{SentError, SentResult, broadcast, check_same_jobs};
pub(crate) use whole_fits::{RankPool, run_worker};
