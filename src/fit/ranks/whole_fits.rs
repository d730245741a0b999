//! Many fits, each run by one rank. A fit runs in time slices, and rank 0 can checkpoint it between
//! them.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::messages::{SentError, receive, send};
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::driver::RemoteRunner;
use crate::fit::rewind::Rewinder;
use crate::fit::session::Session;
use crate::fit::{FinishedFit, Job, stored};
use crate::samples::StopReason;

/// A time slice is a twentieth of the fit's wall time so far, clamped to these limits.
const TIME_SLICE: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];

/// The index of a job and its saved session, or `None` when there is no more work.
type SliceRequest = Option<(usize, Vec<u8>)>;
type JobCallback<'a> = &'a mut dyn FnMut(&Job) -> Result<()>;
/// The saved session, its `before_request`, and why it stopped if it did.
type SliceEnd = (Vec<u8>, Option<Vec<u8>>, Option<StopReason>);
type SliceReply = Result<SliceEnd, SentError>;

/// Rank 0's list of the idle ranks, itself included. Dropping it tells the workers to stop.
pub(crate) struct RankPool<'a> {
    mpi: &'a Mpi,
    idle: Mutex<Vec<usize>>,
}

impl<'a> RankPool<'a> {
    pub fn new(mpi: &'a Mpi) -> Self {
        Self { mpi, idle: Mutex::new((0..mpi.size()).collect()) }
    }

    /// Runs job number `index` on an idle rank. Call it from as many threads as there are ranks.
    pub fn fit(&self, index: usize, job: &Job) -> Result<FinishedFit> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let rank = idle().pop();
        let finished = job.with_threads(|local| match rank {
            None | Some(0) => stored::load_or_run(job, local, None),
            Some(rank) => stored::load_or_run(
                job,
                local,
                Some(&WorkerRank { mpi: self.mpi, rank, index, job }),
            ),
        });
        idle().extend(rank);
        finished
    }
}

impl Drop for RankPool<'_> {
    fn drop(&mut self) {
        (1..self.mpi.size()).for_each(|rank| send(self.mpi, rank, &SliceRequest::None));
    }
}

struct WorkerRank<'a> {
    mpi: &'a Mpi,
    rank: usize,
    index: usize,
    job: &'a Job<'a>,
}

impl RemoteRunner for WorkerRank<'_> {
    fn advance(&self, session: &mut Session) -> Option<Result<Option<StopReason>>> {
        // The first batch runs on rank 0, because the checkpointer takes its probe points from it.
        session.last_batch().0.first()?;
        let mut run_remotely = || {
            send(self.mpi, self.rank, &SliceRequest::Some((self.index, session.save()?)));
            let (saved, before_request, stop) =
                receive::<SliceReply>(self.mpi, self.rank).map_err(SentError::into_error)?;
            let advanced = self.job.restore(&saved)?;
            session.update_from(advanced);
            session.before_request = before_request;
            Ok(stop)
        };
        Some(run_remotely())
    }
}

/// The worker loop of every rank but 0: runs time slices until it is told to stop. `with_job` calls
/// its callback with the job of a given index.
pub(crate) fn run_worker(mpi: &Mpi, with_job: &dyn Fn(usize, JobCallback) -> Result<()>) {
    while let Some((index, saved)) = receive::<SliceRequest>(mpi, 0) {
        let mut reply = SliceEnd::default();
        let outcome =
            with_job(index, &mut |job| run_time_slice(job, &saved).map(|done| reply = done));
        send(mpi, 0, &outcome.as_ref().map(|()| reply).map_err(SentError::from));
    }
}

fn run_time_slice(job: &Job, saved: &[u8]) -> Result<SliceEnd> {
    let mut session = job.restore(saved)?;
    let mut rewinder = Rewinder::new(job);
    let mut clock = Instant::now();
    let end = clock + (session.stats.wall_time / 20).clamp(TIME_SLICE[0], TIME_SLICE[1]);
    let stop = job.with_threads(|evaluator| {
        loop {
            let stop = rewinder.advance(&mut session, evaluator, &mut clock)?;
            if stop.is_some() || clock >= end {
                return Ok(stop);
            }
        }
    })?;
    Ok((session.save()?, session.before_request, stop))
}
