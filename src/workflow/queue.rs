//! Runs numbered jobs on threads that end with the call, under one progress report.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::progress::QueueProgress;
use crate::error::{Error, Result, panic_message};
use crate::fit::{
    FinishedFit, FitOptions, FitResult, LivePlot, ThreadPool, WorkCounter, cores, posterior_figure,
};
use crate::interrupt::{self, Interruptible};
use crate::plot::Figure;

/// How often progress is checked and finished fits are written.
const POLL_INTERVAL: Duration = Duration::from_millis(300);

/// The most fits that wait to be written in one transaction. Each holds an open lock file.
const MAX_PENDING_WRITES: usize = 64;

/// Runs the job with this index. Its result must depend on the index alone.
pub(super) type Work<'a, R> = &'a (dyn Fn(usize) -> Result<R> + Sync);

/// Runs the job with this index, stores its outcome, and returns whether it succeeded.
type ErasedWork<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// Called with the indices of jobs that have finished, and whether each succeeded.
type OnFinished<'a> = &'a mut dyn FnMut(&[(usize, bool)]);

/// Draws the results so far. Those of jobs that have not ended, or had no fit, are `None`.
pub(super) type Sketch<'a> = &'a dyn Fn(&[Option<FitResult>]) -> Result<Figure>;

#[derive(Clone, Copy, PartialEq)]
enum OnFailure {
    Continue,
    /// Jobs that are already running still finish, and are reported.
    Stop,
}

/// After an interrupt every job still runs, and the fit in it fails at once.
pub(super) struct FitQueue {
    count: usize,
    threads: usize,
    /// Each job needs every MPI rank, so all ranks must run the jobs one at a time, in order.
    is_sequential: bool,
    uses_mpi: bool,
    pub progress: QueueProgress,
    pub live_plot: LivePlot,
}

impl FitQueue {
    pub fn new(title: String, count: usize, options: &FitOptions) -> Self {
        Self {
            count,
            threads: options.threads.unwrap_or_else(cores),
            is_sequential: options.uses_mpi(),
            uses_mpi: options.uses_mpi(),
            progress: QueueProgress::new(title, count, options.quiet),
            live_plot: LivePlot::new(options),
        }
    }

    /// For jobs that each need only one rank.
    #[cfg(feature = "mpi")]
    pub fn on_threads(self, threads: usize) -> Self {
        Self { threads, is_sequential: false, ..self }
    }

    /// The threads left for each job's likelihood calls, when jobs are fewer than threads.
    pub fn threads_per_job(&self) -> usize {
        if self.is_sequential { self.threads } else { (self.threads / self.count.max(1)).max(1) }
    }

    /// Runs every fit, and returns the outcomes in order, with `keep` applied to each result.
    pub fn fit_each<K>(
        &self,
        work: Work<FinishedFit>,
        keep: impl Fn(FitResult) -> K,
    ) -> Result<Vec<Result<K>>> {
        let (fits, kept) = (OutcomeSlots::new(self.count), OutcomeSlots::new(self.count));
        let mut latest = None;
        self.run_with_progress(
            &|index| fits.put(index, self.catch_panic(work, index)),
            OnFailure::Continue,
            &mut |ended| {
                for (index, result) in write_fits(
                    ended.iter().map(|(at, _)| (*at, fits.take(*at))).collect(),
                    &self.progress,
                ) {
                    latest = result.as_ref().ok().cloned().or(latest.take());
                    kept.put(index, result.map(&keep));
                }
                if let Some(latest) = latest.as_ref().filter(|_| !ended.is_empty()) {
                    self.live_plot.update(&|| posterior_figure(latest));
                }
            },
        )?;
        latest.iter().for_each(|latest| self.live_plot.draw(&|| posterior_figure(latest)));
        Ok(kept.in_order().collect())
    }

    /// Runs fits until one fails, and returns the error with the lowest index. A job may have no
    /// fit.
    pub fn fit_all(
        &self,
        work: Work<Option<FinishedFit>>,
        sketch: Option<Sketch>,
    ) -> Result<Vec<Option<FitResult>>> {
        let fits = OutcomeSlots::new(self.count);
        let (mut results, mut failures) = (vec![None; self.count], Vec::new());
        self.run_with_progress(
            &|index| fits.put(index, self.catch_panic(work, index)),
            OnFailure::Stop,
            &mut |ended| {
                let made =
                    ended.iter().filter_map(|(at, _)| Some((*at, fits.take(*at).transpose()?)));
                for (index, result) in write_fits(made.collect(), &self.progress) {
                    match result {
                        Ok(result) => results[index] = Some(result),
                        Err(error) => failures.push((index, error)),
                    }
                }
                if let Some(sketch) = sketch.filter(|_| !ended.is_empty()) {
                    self.live_plot.update(&|| sketch(&results));
                }
            },
        )?;
        failures.into_iter().min_by_key(|(at, _)| *at).map_or(Ok(results), |(_, error)| Err(error))
    }

    /// Runs jobs that are not fits, silently, until one fails.
    pub fn map<R: Send>(&self, work: Work<R>) -> Result<Vec<R>> {
        let results = OutcomeSlots::new(self.count);
        let job = |index| {
            results.put(index, interrupt::check().and_then(|()| self.catch_panic(work, index)))
        };
        self.run(&job, OnFailure::Stop, &mut |_| {})?;
        results.in_order().collect()
    }

    /// Turns a panic in the analysis into an error of that job alone. When other ranks are waiting
    /// for this one, the panic is not caught.
    fn catch_panic<R>(&self, work: Work<R>, index: usize) -> Result<R> {
        if self.is_sequential {
            return work(index);
        }
        catch_unwind(AssertUnwindSafe(|| work(index))).unwrap_or_else(|panic| {
            Err(Error::likelihood(format!("the analysis panicked: {}", panic_message(&*panic))))
        })
    }

    fn run_with_progress(
        &self,
        job: ErasedWork,
        on_failure: OnFailure,
        on_finished: OnFinished,
    ) -> Result<()> {
        self.progress.start_round();
        self.run(job, on_failure, &mut |ended| {
            self.progress.count(ended);
            on_finished(ended);
        })?;
        self.progress.end_round();
        Ok(())
    }

    fn run(&self, job: ErasedWork, on_failure: OnFailure, on_finished: OnFinished) -> Result<()> {
        let _interruptible = Interruptible::begin_unless(self.uses_mpi)?;
        if self.is_sequential {
            self.run_sequentially(job, on_failure, on_finished);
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
                (ThreadPool::new(scope), sync_channel(MAX_PENDING_WRITES));
            let started = pool.grow_to(self.threads.min(self.count), |tasks| _ = take_jobs(tasks));
            if let (Err(cause), 0) = (started, pool.len()) {
                let message = format!("cannot start a thread: {cause}");
                return Err(Error::setting(message).with_source(cause));
            }
            pool.send(pool.len(), sender);
            collect(finished, on_finished);
            Ok(())
        })
    }

    fn run_sequentially(&self, job: ErasedWork, on_failure: OnFailure, on_finished: OnFinished) {
        for index in 0..self.count {
            let succeeded = job(index);
            on_finished(&[(index, succeeded)]);
            if !succeeded && on_failure == OnFailure::Stop {
                return;
            }
        }
    }
}

/// Passes finished jobs to the callback once per poll interval, until every thread has ended.
fn collect(finished: Receiver<(usize, bool)>, on_finished: OnFinished) {
    let mut is_open = true;
    while is_open {
        let (deadline, mut waiting) = (Instant::now() + POLL_INTERVAL, Vec::new());
        while waiting.len() < MAX_PENDING_WRITES {
            match finished.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                Ok(ended) => waiting.push(ended),
                Err(reason) => {
                    is_open = reason == RecvTimeoutError::Timeout;
                    break;
                }
            }
        }
        on_finished(&waiting);
    }
}

/// Stores the fits together, since a transaction costs as much as a quick fit.
fn write_fits(
    outcomes: Vec<(usize, Result<FinishedFit>)>,
    progress: &QueueProgress,
) -> impl Iterator<Item = (usize, Result<FitResult>)> {
    let (mut indices, mut fits, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for (index, outcome) in outcomes {
        match outcome {
            Ok(fit) => {
                progress.note_if_loaded(&fit);
                indices.push(index);
                fits.push(fit);
            }
            Err(error) => failures.push((index, Err(error))),
        }
    }
    indices.into_iter().zip(FinishedFit::write_all(fits).into_iter().map(Ok)).chain(failures)
}

/// The outcome of each job. Outcomes are passed through this, so that the threading code is not
/// generic and is compiled only once.
struct OutcomeSlots<R>(Vec<Mutex<Option<Result<R>>>>);

impl<R> OutcomeSlots<R> {
    fn new(count: usize) -> Self {
        Self((0..count).map(|_| Mutex::new(None)).collect())
    }

    /// Stores an outcome, and returns whether it is a success.
    fn put(&self, index: usize, outcome: Result<R>) -> bool {
        self.0[index].lock().unwrap_or_else(PoisonError::into_inner).insert(outcome).is_ok()
    }

    fn take(&self, index: usize) -> Result<R> {
        let outcome = self.0[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        outcome.expect("the job has ended")
    }

    /// The outcomes of the jobs that ran, by index.
    fn in_order(self) -> impl Iterator<Item = Result<R>> {
        self.0.into_iter().filter_map(|slot| slot.into_inner().ok()?)
    }
}
