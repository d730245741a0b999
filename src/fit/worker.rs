//! Numbers the threads that call a likelihood, so that no two at work have the same index.
//!
//! An analysis is handed its index as an argument. It could not read a static or a thread-local,
//! since code from an earlier notebook cell has its own copy of each.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

use crate::error::{Error, Result};

/// For each slot of this process, the thread that last took it and how many claims it still has.
type Slots = Mutex<Vec<(ThreadId, usize)>>;

static SLOTS: Slots = Mutex::new(Vec::new());

/// A thread's claim on an index, and what it has seen of the analysis's batches. Clones share both.
#[derive(Clone)]
pub(crate) struct Worker(Rc<Claim>);

struct Claim {
    /// Kept, since the claim may be dropped by the code of another cell.
    slots: &'static Slots,
    slot: usize,
    index: usize,
    takes_batches: Cell<bool>,
    /// How many values a batch returned, and how many it should have.
    wrong_length: Cell<Option<[usize; 2]>>,
}

impl Worker {
    /// The index that this thread holds already, or else the lowest that is free.
    pub fn claim() -> Self {
        let (mut slots, thread) =
            (SLOTS.lock().unwrap_or_else(PoisonError::into_inner), thread::current().id());
        let own = slots.iter().position(|(holder, claims)| *holder == thread && *claims > 0);
        let free = || slots.iter().position(|(_, claims)| *claims == 0);
        let slot = own.or_else(free).unwrap_or(slots.len());
        match slots.get_mut(slot) {
            Some((holder, claims)) => (*holder, *claims) = (thread, *claims + 1),
            None => slots.push((thread, 1)),
        }
        let (rank, ranks) = cfg_select! {
            feature = "mpi" => crate::cluster::rank_and_size(),
            _ => (0, 1),
        };
        let (takes_batches, wrong_length) = Default::default();
        let index = slot * ranks + rank;
        Self(Rc::new(Claim { slots: &SLOTS, slot, index, takes_batches, wrong_length }))
    }

    #[inline]
    pub fn index(&self) -> usize {
        self.0.index
    }

    /// Whether the analysis has answered `log_likelihoods`. Its first call, of one point, shows that.
    #[inline]
    pub fn takes_batches(&self) -> bool {
        self.0.takes_batches.get()
    }

    /// Passes on what another worker has seen.
    pub(super) fn expect_batches(&self) {
        self.0.takes_batches.set(true);
    }

    /// Copies the analysis's answer to a batch. One of the wrong length is left for
    /// [`check_lengths`](Self::check_lengths) to report.
    pub(super) fn accept_batch(&self, answer: &[f64], out: &mut [f64]) {
        self.expect_batches();
        if answer.len() == out.len() {
            out.copy_from_slice(answer);
        } else {
            self.0.wrong_length.set(Some([answer.len(), out.len()]));
            out.fill(f64::NAN);
        }
    }

    pub(super) fn check_lengths(&self) -> Result<()> {
        let Some([returned, given]) = self.0.wrong_length.take() else { return Ok(()) };
        Err(Error::likelihood(format!(
            "the analysis returned {returned} log likelihoods for a batch of {given}. Return one \
             for each instance, in their order, with f64::NEG_INFINITY for a forbidden one"
        )))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner)[self.slot].1 -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_keeps_its_index_until_its_last_claim_ends() {
        let elsewhere = || thread::spawn(|| Worker::claim().index()).join().unwrap();
        let (first, second) = (Worker::claim(), Worker::claim());
        assert_eq!(first.index(), second.index());
        drop(first);
        assert_ne!(elsewhere(), second.index());
    }
}
