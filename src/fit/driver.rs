//! The one loop that runs every search.

use std::time::{Duration, Instant};

use super::conclude::build_result;
use super::evaluate::Evaluator;
use super::job::Job;
use super::progress::{ProgressReporter, posterior_figure, print_line};
use super::rewind::Rewinder;
use super::session::Session;
use crate::error::Result;
use crate::fit::FitOptions;
use crate::samples::StopReason;
use crate::text::{compact, grouped};

/// The time between updates, unless the user sets an interval.
const DEFAULT_UPDATE_INTERVAL: Duration = Duration::from_secs(30);

/// Callbacks that run between batches.
pub(super) trait Observer {
    /// Called after every batch, so it must be quick.
    fn batch(&mut self, _session: &Session, _now: Instant) {}

    /// Called at the job's update interval, once some point has a finite likelihood.
    fn update(&mut self, session: &Session) -> Result<()>;
}

/// Advances a session in another process.
pub(super) trait RemoteRunner {
    /// Runs many batches, and returns the stop reason if the fit has stopped. `None` means that the
    /// next batch must run locally.
    fn advance(&self, session: &mut Session) -> Option<Result<Option<StopReason>>>;
}

/// Advances the session until it stops.
pub(super) fn drive(
    job: &Job,
    session: &mut Session,
    evaluator: &mut dyn Evaluator,
    remote: Option<&dyn RemoteRunner>,
    observer: &mut dyn Observer,
) -> Result<StopReason> {
    let options = &job.search.options;
    let mut rewinder = Rewinder::new(job);
    let mut reporter = ProgressReporter::new(job.title(), options.quiet);
    let mut clock = Instant::now();
    let mut schedule = UpdateSchedule::new(options, session, clock);
    let (mut may_advise, mut told_length) = (!options.quiet, 0);
    loop {
        let remotely =
            remote.and_then(|remote| remote.advance(session)).inspect(|_| clock = Instant::now());
        let locally = || rewinder.advance(session, evaluator, &mut clock);
        if let Some(stop) = remotely.unwrap_or_else(locally)? {
            let fraction = match stop {
                StopReason::Interrupted => session.state.progress().fraction.min(0.99),
                _ => 1.0,
            };
            reporter.finish(fraction, &format!("{stop}, {} calls", grouped(session.stats.calls)));
            return Ok(stop);
        }
        if let Some(advice) = may_advise.then(|| session.gradient_advice(&job.plan)).flatten() {
            print_line(&format!("{}: {advice}", job.title()));
            may_advise = false;
        }
        if reporter.is_due(clock) {
            // A reason grows when another search takes over, and is then told again.
            if let Some(choice) = session.state.choice().filter(|c| c.reason.len() > told_length) {
                job.notify(&choice.reason);
                told_length = choice.reason.len();
            }
            reporter.show(session.state.progress().fraction, &status(session));
        }
        observer.batch(session, clock);
        if session.stats.best.is_some() {
            let so_far = || posterior_figure(&build_result(job, session, StopReason::Running)?);
            job.live_plot.update(&so_far);
        }
        if session.stats.best.is_some() && schedule.is_due(session, clock) {
            observer.update(session)?;
            schedule = UpdateSchedule::new(options, session, Instant::now());
        }
    }
}

fn status(session: &Session) -> String {
    let mut status = format!("{} calls", grouped(session.stats.calls));
    match &session.stats.best {
        Some((_, best)) => status += &format!(", best ln L {}", format_log(*best)),
        None => status += ", none allowed yet",
    }
    if let Some(log_evidence) = session.state.progress().log_evidence {
        status += &format!(", ln Z {}", format_log(log_evidence));
    }
    status
}

/// Early in a search, a log likelihood can have hundreds of digits.
fn format_log(log: f64) -> String {
    if log.abs() < 1e9 { format!("{log:.2}") } else { compact(log, 3) }
}

/// When the next update is due.
struct UpdateSchedule {
    iteration: Option<u64>,
    time: Option<Instant>,
}

impl UpdateSchedule {
    fn new(options: &FitOptions, session: &Session, now: Instant) -> Self {
        let next_multiple =
            |every: u64| (session.state.progress().iterations / every + 1).saturating_mul(every);
        let iteration = options.update_iterations.map(next_multiple);
        let interval =
            options.update_time.or(iteration.is_none().then_some(DEFAULT_UPDATE_INTERVAL));
        Self { iteration, time: interval.and_then(|interval| now.checked_add(interval)) }
    }

    fn is_due(&self, session: &Session, now: Instant) -> bool {
        self.time.is_some_and(|time| now >= time)
            || self.iteration.is_some_and(|next| session.state.progress().iterations >= next)
    }
}
