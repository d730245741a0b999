//! Many fits, each carried forward by one rank, in stretches between which rank 0 can save it.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::messages::{SentError, receive, send};
use crate::cluster::Mpi;
use crate::error::Result;
use crate::fit::evaluate::Evaluator;
use crate::fit::session::{Limits, Session};
use crate::fit::{Fitted, Job, stored};
use crate::samples::StopReason;

/// A stretch is a twentieth of the fit's time so far, between these limits.
const STRETCH: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(60)];

/// The number of a job and its saved session, or `None` when there are no more.
type Order = Option<(usize, Vec<u8>)>;
type JobUser<'a> = &'a mut dyn FnMut(&Job) -> Result<()>;
type Answer = Result<(Vec<u8>, Option<StopReason>), SentError>;

/// Rank 0's list of the idle ranks, itself included. Dropping it dismisses them.
pub(crate) struct Crew<'a> {
    mpi: &'a Mpi,
    idle: Mutex<Vec<usize>>,
}

impl<'a> Crew<'a> {
    pub fn new(mpi: &'a Mpi) -> Self {
        Self { mpi, idle: Mutex::new((0..mpi.size()).collect()) }
    }

    /// Runs job number `index` on an idle rank. Call it from as many threads as there are ranks.
    pub fn fit(&self, index: usize, job: &Job) -> Result<Fitted> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let rank = idle().pop();
        let fitted = job.with_threads(|own| match rank {
            None | Some(0) => stored::fit(job, own),
            Some(rank) => stored::fit(job, &mut Delegate { mpi: self.mpi, rank, index, job, own }),
        });
        idle().extend(rank);
        fitted
    }
}

impl Drop for Crew<'_> {
    fn drop(&mut self) {
        (1..self.mpi.size()).for_each(|rank| send(self.mpi, rank, &Order::None));
    }
}

struct Delegate<'a> {
    mpi: &'a Mpi,
    rank: usize,
    index: usize,
    job: &'a Job<'a>,
    own: &'a mut dyn Evaluator,
}

impl Evaluator for Delegate<'_> {
    fn evaluate(&mut self, points: &[f64], log_likelihoods: &mut [f64]) -> Result<()> {
        self.own.evaluate(points, log_likelihoods)
    }

    fn take_over(&mut self, session: &mut Session) -> Option<Result<Option<StopReason>>> {
        // The first batch stays here, for the store to take its check points from.
        session.last_batch().0.first()?;
        let mut stretch = || {
            send(self.mpi, self.rank, &Order::Some((self.index, session.save()?)));
            let (saved, stop) =
                receive::<Answer>(self.mpi, self.rank).map_err(SentError::arrived)?;
            let advanced = Session::restore(self.job.search.algorithm, &self.job.plan, &saved)?;
            session.catch_up(advanced);
            Ok(stop)
        };
        Some(stretch())
    }
}

/// On any rank but 0: carries jobs forward until dismissed. `with_job` lends out the job of a number.
pub(crate) fn serve(mpi: &Mpi, with_job: &dyn Fn(usize, JobUser) -> Result<()>) {
    while let Some((index, saved)) = receive::<Order>(mpi, 0) {
        let mut answer = (Vec::new(), None);
        let outcome = with_job(index, &mut |job| stretch(job, &saved).map(|done| answer = done));
        send(mpi, 0, &outcome.as_ref().map(|()| answer).map_err(SentError::from));
    }
}

fn stretch(job: &Job, saved: &[u8]) -> Result<(Vec<u8>, Option<StopReason>)> {
    let mut session = Session::restore(job.search.algorithm, &job.plan, saved)?;
    let limits = Limits::of(&job.search.options);
    let mut clock = Instant::now();
    let end = clock + (session.tally.wall_time / 20).clamp(STRETCH[0], STRETCH[1]);
    let stop = job.with_threads(|evaluator| {
        loop {
            let stop = session.advance(&job.plan, limits, evaluator, &mut clock)?;
            if stop.is_some() || clock >= end {
                return Ok(stop);
            }
        }
    })?;
    Ok((session.save()?, stop))
}
