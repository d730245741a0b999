//! Runs numbered jobs on threads that end with the call, under one progress report.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread::Builder;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::fit::{FitResult, Fitted, Reporter, STACK_BYTES, cores, panic_message};
use crate::search::FitOptions;
use crate::text::grouped;

/// How often progress is looked at, and finished fits are written, while no job ends.
const HEARTBEAT: Duration = Duration::from_millis(300);

/// The most fits that wait to be written in one transaction. Each holds an open lock file.
const MOST_WAITING: usize = 64;

/// Does the job of this number. What it gives depends on nothing else.
pub(super) type Work<'a, R> = &'a (dyn Fn(usize) -> Result<R> + Sync);

/// Takes the outcomes of a few jobs, each with its number. After a `Break`, no more are started.
type Receive<'a, R> = &'a mut dyn FnMut(Vec<(usize, Result<R>)>) -> ControlFlow<()>;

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
        Self { title, count, threads, quiet: options.quiet, in_turn: options.spans_ranks() }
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
        work: Work<Fitted>,
        keep: impl Fn(FitResult) -> K,
    ) -> Result<Vec<Result<K>>> {
        let mut kept = Vec::new();
        self.run(work, &mut |outcomes| {
            kept.extend(written(outcomes).map(|(index, result)| (index, result.map(&keep))));
            ControlFlow::Continue(())
        })?;
        Ok(in_order(kept).collect())
    }

    /// Runs fits until one fails, and gives the first failure in their order. A job may have no fit.
    pub fn fit_all(&self, work: Work<Option<Fitted>>) -> Result<Vec<Option<FitResult>>> {
        let mut results = Vec::new();
        self.run(work, &mut |outcomes| {
            let flow = until_failure(&outcomes);
            let mut fits = Vec::new();
            for (index, outcome) in outcomes {
                match outcome.transpose() {
                    Some(fit) => fits.push((index, fit)),
                    None => results.push((index, Ok(None))),
                }
            }
            results.extend(written(fits).map(|(index, result)| (index, result.map(Some))));
            flow
        })?;
        in_order(results).collect()
    }

    /// Runs jobs that are not fits, silently, until one fails.
    pub fn map<R: Send>(&self, work: Work<R>) -> Result<Vec<R>> {
        let mut results = Vec::new();
        Self { title: String::new(), quiet: true, ..*self }.run(work, &mut |outcomes| {
            let flow = until_failure(&outcomes);
            results.extend(outcomes);
            flow
        })?;
        in_order(results).collect()
    }

    fn run<R: Send>(&self, work: Work<R>, receive: Receive<R>) -> Result<()> {
        if self.in_turn {
            self.run_in_turn(work, receive);
            return Ok(());
        }
        let next = AtomicUsize::new(0);
        let take_jobs = |finished: SyncSender<_>| {
            let claimed = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            let mut jobs = claimed.take_while(|index| *index < self.count);
            jobs.try_for_each(|index| finished.send((index, guarded(work, index))).ok())
        };
        std::thread::scope(|scope| {
            let (sender, finished) = sync_channel(MOST_WAITING);
            for started in 0..self.threads.min(self.count) {
                let (sender, take_jobs) = (sender.clone(), &take_jobs);
                let thread = Builder::new().name("autofit".into()).stack_size(STACK_BYTES);
                match thread.spawn_scoped(scope, move || take_jobs(sender)) {
                    Ok(_) => {}
                    Err(_) if started > 0 => break,
                    Err(cause) => {
                        return Err(Error::setting(format!("cannot start a thread: {cause}")));
                    }
                }
            }
            drop(sender);
            self.collect(finished, &mut |outcomes| {
                receive(outcomes).map_break(|()| next.store(self.count, Ordering::Relaxed))
            });
            Ok(())
        })
    }

    fn run_in_turn<R>(&self, work: Work<R>, receive: Receive<R>) {
        let mut reporter = Reporter::new(self.title.clone(), self.quiet);
        for index in 0..self.count {
            if receive(vec![(index, work(index))]).is_break() {
                return;
            }
            if reporter.is_due(Instant::now()) {
                reporter.show((index + 1) as f64 / self.count as f64, &self.status(index + 1, 0));
            }
        }
        reporter.finish(&self.status(self.count, 0));
    }

    /// Hands on what has finished at every heartbeat, until every thread has ended.
    fn collect<R>(&self, finished: Receiver<(usize, Result<R>)>, receive: Receive<R>) {
        let mut reporter = Reporter::new(self.title.clone(), self.quiet);
        let (mut done, mut failed, mut is_open) = (0, 0, true);
        while is_open {
            let (deadline, mut waiting) = (Instant::now() + HEARTBEAT, Vec::new());
            while waiting.len() < MOST_WAITING {
                match finished.recv_timeout(deadline.saturating_duration_since(Instant::now())) {
                    Ok(outcome) => waiting.push(outcome),
                    Err(reason) => {
                        is_open = reason == RecvTimeoutError::Timeout;
                        break;
                    }
                }
            }
            done += waiting.len();
            failed += waiting.iter().filter(|(_, outcome)| outcome.is_err()).count();
            // The jobs under way still end, and are received.
            let _ = receive(waiting);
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
    outcomes: Vec<(usize, Result<Fitted>)>,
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
    indices.into_iter().zip(Fitted::write_all(fits).into_iter().map(Ok)).chain(failures)
}

fn until_failure<R>(outcomes: &[(usize, Result<R>)]) -> ControlFlow<()> {
    let has_failed = outcomes.iter().any(|(_, outcome)| outcome.is_err());
    if has_failed { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

fn in_order<R>(mut numbered: Vec<(usize, R)>) -> impl Iterator<Item = R> {
    numbered.sort_unstable_by_key(|(index, _)| *index);
    numbered.into_iter().map(|(_, outcome)| outcome)
}

/// A panic in any of an analysis's methods is the failure of that job alone.
fn guarded<R>(work: Work<R>, index: usize) -> Result<R> {
    catch_unwind(AssertUnwindSafe(|| work(index))).unwrap_or_else(|panic| {
        Err(Error::likelihood(format!("the analysis panicked: {}", panic_message(&*panic))))
    })
}
