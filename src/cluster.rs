//! The ranks of an MPI job, and messages between them.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use crate::error::{Error, Result};

/// A waiting rank polls without a pause for this long, and then naps between polls.
const EAGER_WAIT: Duration = Duration::from_micros(200);
const LONGEST_NAP: Duration = Duration::from_millis(2);
/// A message goes in pieces of this many bytes, since MPI counts in 32 bits. A shorter piece ends it.
const PIECE: usize = 1 << 16;
/// Keeps our messages apart from the program's own. Every MPI allows tags up to 32,767.
const TAG: mpi::Tag = 0x4146;

/// This process's place in an MPI job. Hand it to [`Search::mpi`](crate::Search::mpi).
///
/// Make it once, at the top of `main`, and keep it there: MPI ends when the last clone is dropped,
/// which must be on the thread that started it. A rank that gets there while the others still need it
/// ends the whole job with a message. Without `mpirun`, the process is a job of one rank.
#[derive(Clone)]
pub struct Mpi(Arc<Link>);

struct Link {
    rank: usize,
    size: usize,
    /// Any thread may call MPI, one at a time.
    universe: Mutex<Universe>,
}

impl Mpi {
    /// Starts MPI.
    ///
    /// # Errors
    /// If it has been started before, or cannot be called from more than one thread.
    pub fn init() -> Result<Self> {
        let again =
            || Error::setting("MPI has already been started; call Mpi::init once, and clone it");
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Serialized).ok_or_else(again)?;
        if threading < Threading::Serialized {
            return Err(Error::setting(
                "this MPI lacks MPI_THREAD_SERIALIZED; use Open MPI or MPICH",
            ));
        }
        let (rank, size) = (universe.world().rank() as usize, universe.world().size() as usize);
        Ok(Self(Arc::new(Link { rank, size, universe: Mutex::new(universe) })))
    }

    /// This process's number. Rank 0 leads each fit, and alone writes and prints.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// `message` is not empty, and no other thread is sending to the same rank.
    pub(crate) fn send(&self, to: usize, message: &[u8]) {
        self.0.send(to, message);
    }

    pub(crate) fn receive(&self, from: usize) -> Vec<u8> {
        let message = self.0.receive(from);
        if message.is_empty() {
            self.0.abandon(from);
        }
        message
    }

    /// Ends every rank.
    pub(crate) fn abort(&self, reason: &str) -> ! {
        self.0.abort(reason)
    }
}

impl Link {
    fn with_world<R>(&self, call: impl FnOnce(mpi::topology::SimpleCommunicator) -> R) -> R {
        call(self.universe.lock().unwrap_or_else(PoisonError::into_inner).world())
    }

    fn send(&self, to: usize, message: &[u8]) {
        for start in (0..=message.len()).step_by(PIECE) {
            let piece = &message[start..message.len().min(start + PIECE)];
            self.with_world(|world| world.process_at_rank(to as i32).send_with_tag(piece, TAG));
        }
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let mut message = Vec::new();
        loop {
            let piece = self.receive_piece(from);
            message.extend_from_slice(&piece);
            if piece.len() < PIECE {
                return message;
            }
        }
    }

    /// A blocking receive would hold the lock, and spin on a core that another rank may need.
    fn receive_piece(&self, from: usize) -> Vec<u8> {
        let began = Instant::now();
        loop {
            let arrived = self.with_world(|world| {
                let message =
                    world.process_at_rank(from as i32).immediate_matched_probe_with_tag(TAG)?;
                Some(message.matched_receive_vec().0)
            });
            match (arrived, began.elapsed()) {
                (Some(message), _) => return message,
                (None, waited) if waited < EAGER_WAIT => std::thread::yield_now(),
                (None, waited) => std::thread::sleep((waited / 100).min(LONGEST_NAP)),
            }
        }
    }

    fn abandon(&self, gone: usize) -> ! {
        self.abort(&format!(
            "rank {gone} left the program while a fit still needed it. Every rank must make the \
             same fits in the same order; look for an error on that rank"
        ))
    }

    fn abort(&self, reason: &str) -> ! {
        eprintln!("autofit, rank {}: {reason}", self.rank);
        self.with_world(|world| world.abort(1))
    }
}

impl Drop for Link {
    /// An empty message is a farewell. Without it, finalising would wait for ranks that wait for us.
    fn drop(&mut self) {
        if std::thread::panicking() && self.size > 1 {
            self.abort("the program panicked");
        }
        let partners = if self.rank == 0 { 1..self.size } else { 0..1 };
        partners.clone().for_each(|partner| self.send(partner, &[]));
        if partners.into_iter().any(|partner| !self.receive(partner).is_empty()) {
            self.abandon(self.rank);
        }
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mpi(rank {} of {})", self.rank(), self.size())
    }
}
