//! Fits across the ranks of an MPI job.
//!
//! Every rank runs the same program. Rank 0 holds each search and the store, and sends out either
//! likelihood calls (`calls`) or, in a batch, stretches of whole fits (`whole_fits`). So a fit is
//! checkpointed, resumed and repeated exactly as on one machine.

mod calls;
mod messages;
mod whole_fits;

pub(super) use calls::fit;
pub(crate) use messages::{SentError, SentResult, agree, share};
pub(crate) use whole_fits::{Crew, serve};
