//! The ranks of an MPI job, and messages between them.

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use crate::error::{Error, Result};

/// A waiting rank polls continuously for this long, and then sleeps between polls.
const SPIN_TIME: Duration = Duration::from_micros(200);
const MAX_SLEEP: Duration = Duration::from_millis(2);
/// Messages are sent in chunks of this many bytes, since MPI counts are 32-bit. A shorter chunk
/// marks the end of a message.
const CHUNK_BYTES: usize = 1 << 16;
/// Keeps our messages apart from the program's own. Every MPI allows tags up to 32,767.
const TAG: mpi::Tag = 0x4146;
/// The message of a rank that is exiting.
const EXIT: &[u8] = &[];

static RANK_AND_SIZE: OnceLock<(usize, usize)> = OnceLock::new();

/// Until MPI has started, the process is a job of one rank.
pub(crate) fn rank_and_size() -> (usize, usize) {
    RANK_AND_SIZE.get().copied().unwrap_or((0, 1))
}

/// This process's place in an MPI job. Hand it to [`Search::mpi`](crate::Search::mpi).
///
/// Make it once, at the top of `main`, and keep it there: MPI ends when the last clone is dropped,
/// which must be on the thread that started it. A rank that gets there while the others still need it
/// ends the whole job with a message. Without `mpirun`, the process is a job of one rank.
///
/// ```no_run
/// use autofit::Mpi;
/// use autofit::prelude::*;
///
/// let mpi = Mpi::init()?;
/// let analysis = CurveFit::new(&Dataset::load("datasets/gaussian_x1")?)?;
/// let result = DynestyStatic::new().seed(1).mpi(&mpi).fit(&Model::<Gaussian>::new(), &analysis)?;
/// if mpi.rank() == 0 {
///     println!("{result}");
/// }
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Mpi(Arc<MpiContext>);

struct MpiContext {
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
        let already_started =
            || Error::setting("MPI has already been started; call Mpi::init once, and clone it");
        let (universe, threading) =
            mpi::initialize_with_threading(Threading::Serialized).ok_or_else(already_started)?;
        if threading < Threading::Serialized {
            return Err(Error::setting(
                "this MPI lacks MPI_THREAD_SERIALIZED; use Open MPI or MPICH",
            ));
        }
        let (rank, size) = (universe.world().rank() as usize, universe.world().size() as usize);
        RANK_AND_SIZE.get_or_init(|| (rank, size));
        Ok(Self(Arc::new(MpiContext { rank, size, universe: Mutex::new(universe) })))
    }

    /// This process's number. Rank 0 leads each fit, and alone writes and prints.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// `message` must not be empty, and no other thread may be sending to the same rank. It may
    /// block until that rank receives, so two ranks must never both send first.
    pub(crate) fn send(&self, to: usize, message: &[u8]) {
        self.0.send(to, message);
    }

    pub(crate) fn receive(&self, from: usize) -> Vec<u8> {
        let message = self.0.receive(from);
        if message == EXIT {
            self.0.abort_for_early_exit(from);
        }
        message
    }

    /// Waits for a message from any rank, and returns that rank. The message is left to be received.
    pub(crate) fn next_sender(&self) -> usize {
        let status = self.0.poll(|world| world.any_process().immediate_probe_with_tag(TAG));
        status.source_rank() as usize
    }

    /// Ends every rank.
    pub(crate) fn abort(&self, reason: &str) -> ! {
        self.0.abort(reason)
    }
}

impl MpiContext {
    fn with_world<R>(&self, call: impl FnOnce(SimpleCommunicator) -> R) -> R {
        call(self.universe.lock().unwrap_or_else(PoisonError::into_inner).world())
    }

    fn send(&self, to: usize, message: &[u8]) {
        for start in (0..=message.len()).step_by(CHUNK_BYTES) {
            let chunk = &message[start..message.len().min(start + CHUNK_BYTES)];
            self.with_world(|world| world.process_at_rank(to as i32).send_with_tag(chunk, TAG));
        }
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        let mut message = Vec::new();
        loop {
            let chunk = self.receive_chunk(from);
            message.extend_from_slice(&chunk);
            if chunk.len() < CHUNK_BYTES {
                return message;
            }
        }
    }

    fn receive_chunk(&self, from: usize) -> Vec<u8> {
        self.poll(|world| {
            let message =
                world.process_at_rank(from as i32).immediate_matched_probe_with_tag(TAG)?;
            Some(message.matched_receive_vec().0)
        })
    }

    /// A blocking receive would hold the lock, and spin on a core that another rank may need.
    fn poll<M>(&self, look: impl Fn(SimpleCommunicator) -> Option<M>) -> M {
        let began = Instant::now();
        loop {
            match (self.with_world(&look), began.elapsed()) {
                (Some(message), _) => return message,
                (None, waited) if waited < SPIN_TIME => std::thread::yield_now(),
                (None, waited) => std::thread::sleep((waited / 100).min(MAX_SLEEP)),
            }
        }
    }

    fn abort_for_early_exit(&self, gone: usize) -> ! {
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

impl Drop for MpiContext {
    /// Announces that this rank is exiting. Otherwise `MPI_Finalize` would deadlock with ranks that
    /// are still waiting for this one.
    fn drop(&mut self) {
        if std::thread::panicking() && self.size > 1 {
            self.abort("the program panicked");
        }
        let peers = if self.rank == 0 { 1..self.size } else { 0..1 };
        // The peers are sending too, and MPI lets a plain send block until it is received.
        mpi::request::scope(|scope| {
            let announce = |peer: usize| {
                self.with_world(|world| {
                    world.process_at_rank(peer as i32).immediate_send_with_tag(scope, EXIT, TAG)
                })
            };
            let sends: Vec<_> = peers.clone().map(announce).collect();
            if peers.into_iter().any(|peer| self.receive(peer) != EXIT) {
                self.abort_for_early_exit(self.rank);
            }
            sends.into_iter().for_each(|send| send.wait_without_status());
        });
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mpi(rank {} of {})", self.rank(), self.size())
    }
}
