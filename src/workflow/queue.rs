//! Runs numbered jobs on threads that end with the call, under one progress report.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::fit::FitOptions;
use crate::fit::{
    FinishedFit, FitResult, ProgressReporter, ThreadPool, WorkCounter, cores, panic_message,
};
use crate::text::grouped;

/// How often progress is looked at, and finished fits are written, while no job ends.
const HEARTBEAT: Duration = Duration::from_millis(300);

/// The most fits that wait to be written in one transaction. Each holds an open lock file.
const MOST_WAITING: usize = 64;

/// Does the job of this number. What it gives depends on nothing else.
pub(super) type Work<'a, R> = &'a (dyn Fn(usize) -> Result<R> + Sync);

/// Does the job of this number, keeps its outcome, and tells whether it succeeded.
type Job<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// Takes the numbers of a few jobs that have ended.
type Receive<'a> = &'a mut dyn FnMut(&[usize]);

#[derive(Clone, Copy, PartialEq)]
enum OnFailure {
    GoOn,
    /// The jobs under way still end, and are received.
    Stop,
}

pub(super) struct Queue {
    title: String,
    count: usize,
    threads: usize,
    quiet: bool,
    /// Each job needs every MPI rank, so all must take the jobs one at a time, in order.
    in_turn: bool,
}

impl Queue {
    pub fn new(title: String, count: usize, options: &FitOptions) -> Self {
        let threads = options.threads.unwrap_or_else(cores);
        Self { title, count, threads, quiet: options.quiet, in_turn: options.uses_mpi() }
    }

    /// For jobs that each need only one rank.
    #[cfg(feature = "mpi")]
    pub fn on_threads(self, threads: usize) -> Self {
        Self { threads, in_turn: false, ..self }
    }

    /// The threads left for each job's likelihood calls, when jobs are fewer than threads.
    pub fn threads_each(&self) -> usize {
        if self.in_turn { self.threads } else { (self.threads / self.count.max(1)).max(1) }
    }

    /// Runs every fit, and gives what `keep` makes of each outcome, in order.
    pub fn fit_each<K>(
        &self,
        work: Work<FinishedFit>,
        keep: impl Fn(FitResult) -> K,
    ) -> Result<Vec<Result<K>>> {
        let (fits, kept) = (Slots::new(self.count), Slots::new(self.count));
        self.run(
            &|index| fits.put(index, self.attempt(work, index)),
            OnFailure::GoOn,
            &mut |ended| {
                for (index, result) in
                    written(ended.iter().map(|at| (*at, fits.take(*at))).collect())
                {
                    kept.put(index, result.map(&keep));
                }
            },
        )?;
        Ok(kept.in_order().collect())
    }

    /// Runs fits until one fails, and gives the first failure in their order. A job may have no fit.
    pub fn fit_all(&self, work: Work<Option<FinishedFit>>) -> Result<Vec<Option<FitResult>>> {
        let (fits, results) = (Slots::new(self.count), Slots::new(self.count));
        self.run(
            &|index| fits.put(index, self.attempt(work, index)),
            OnFailure::Stop,
            &mut |ended| {
                let mut made = Vec::new();
                for &index in ended {
                    match fits.take(index).transpose() {
                        Some(fit) => made.push((index, fit)),
                        None => _ = results.put(index, Ok(None)),
                    }
                }
                for (index, result) in written(made) {
                    results.put(index, result.map(Some));
                }
            },
        )?;
        results.in_order().collect()
    }

    /// Runs jobs that are not fits, silently, until one fails.
    pub fn map<R: Send>(&self, work: Work<R>) -> Result<Vec<R>> {
        let results = Slots::new(self.count);
        let silent = Self { title: String::new(), quiet: true, ..*self };
        silent.run(
            &|index| results.put(index, self.attempt(work, index)),
            OnFailure::Stop,
            &mut |_| {},
        )?;
        results.in_order().collect()
    }

    /// A panic in any of an analysis's methods is the failure of that job alone, unless other ranks
    /// are waiting for this one.
    fn attempt<R>(&self, work: Work<R>, index: usize) -> Result<R> {
        if self.in_turn {
            return work(index);
        }
        catch_unwind(AssertUnwindSafe(|| work(index))).unwrap_or_else(|panic| {
            Err(Error::likelihood(format!("the analysis panicked: {}", panic_message(&*panic))))
        })
    }

    fn run(&self, job: Job, on_failure: OnFailure, receive: Receive) -> Result<()> {
        if self.in_turn {
            self.run_in_turn(job, on_failure, receive);
            return Ok(());
        }
        let counter = WorkCounter::new(self.count, 1);
        let take_jobs = |tasks: Receiver<SyncSender<_>>| {
            let finished = tasks.recv().ok()?;
            std::iter::from_fn(|| counter.claim()).flatten().try_for_each(|index| {
                let succeeded = job(index);
                if !succeeded && on_failure == OnFailure::Stop {
                    counter.cancel();
                }
                finished.send((index, succeeded)).ok()
            })
        };
        std::thread::scope(|scope| {
            let (mut pool, (sender, finished)) =
                (ThreadPool::new(scope), sync_channel(MOST_WAITING));
            let started = pool.grow_to(self.threads.min(self.count), |tasks| _ = take_jobs(tasks));
            if let (Err(cause), 0) = (started, pool.len()) {
                let message = format!("cannot start a thread: {cause}");
                return Err(Error::setting(message).with_source(cause));
            }
            pool.send(pool.len(), sender);
            self.collect(finished, receive);
            Ok(())
        })
    }

    fn run_in_turn(&self, job: Job, on_failure: OnFailure, receive: Receive) {
        let mut reporter = ProgressReporter::new(self.title.clone(), self.quiet);
        for index in 0..self.count {
            let succeeded = job(index);
            receive(&[index]);
            if !succeeded && on_failure == OnFailure::Stop {
                return;
            }
            if reporter.is_due(Instant::now()) {
                reporter.show((index + 1) as f64 / self.count as f64, &self.status(index + 1, 0));
            }
        }
        reporter.finish(&self.status(self.count, 0));
    }

    /// Hands on what has finished at every heartbeat, until every thread has ended.
    fn collect(&self, finished: Receiver<(usize, bool)>, receive: Receive) {
        let mut reporter = ProgressReporter::new(self.title.clone(), self.quiet);
        let (mut done, mut failed, mut is_open) = (0, 0, true);
        while is_open {
            let (deadline, mut waiting) = (Instant::now() + HEARTBEAT, Vec::new());
            while waiting.len() < MOST_WAITING {
                match finished.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                    Ok((index, succeeded)) => {
                        waiting.push(index);
                        failed += usize::from(!succeeded);
                    }
                    Err(reason) => {
                        is_open = reason == RecvTimeoutError::Timeout;
                        break;
                    }
                }
            }
            done += waiting.len();
            receive(&waiting);
            if is_open && reporter.is_due(Instant::now()) {
                reporter.show(done as f64 / self.count as f64, &self.status(done, failed));
            }
        }
        reporter.finish(&self.status(done, failed));
    }

    fn status(&self, done: usize, failed: usize) -> String {
        let progress = format!("{} of {} fits", grouped(done as u64), grouped(self.count as u64));
        if failed == 0 {
            progress
        } else {
            format!("{progress}, {} failed", grouped(failed as u64))
        }
    }
}

/// Stores the fits together, since a transaction costs as much as a quick fit.
fn written(
    outcomes: Vec<(usize, Result<FinishedFit>)>,
) -> impl Iterator<Item = (usize, Result<FitResult>)> {
    let (mut indices, mut fits, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for (index, outcome) in outcomes {
        match outcome {
            Ok(fit) => {
                indices.push(index);
                fits.push(fit);
            }
            Err(error) => failures.push((index, Err(error))),
        }
    }
    indices.into_iter().zip(FinishedFit::write_all(fits).into_iter().map(Ok)).chain(failures)
}

/// The outcome of each job. They pass through here, so that the threads' code is compiled only once.
struct Slots<R>(Vec<Mutex<Option<Result<R>>>>);

impl<R> Slots<R> {
    fn new(count: usize) -> Self {
        Self((0..count).map(|_| Mutex::new(None)).collect())
    }

    /// Tells whether it is a success.
    fn put(&self, index: usize, outcome: Result<R>) -> bool {
        self.0[index].lock().unwrap_or_else(PoisonError::into_inner).insert(outcome).is_ok()
    }

    fn take(&self, index: usize) -> Result<R> {
        let outcome = self.0[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        outcome.expect("the job has ended")
    }

    /// Those of the jobs that were done.
    fn in_order(self) -> impl Iterator<Item = Result<R>> {
        self.0.into_iter().filter_map(|slot| slot.into_inner().ok()?)
    }
}
