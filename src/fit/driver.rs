//! The one loop that runs every search.

use std::time::{Duration, Instant};

use super::evaluate::Evaluator;
use super::job::Job;
use super::progress::Reporter;
use super::session::{Limits, Session};
use crate::error::Result;
use crate::fit::FitOptions;
use crate::samples::StopReason;
use crate::text::{compact, grouped};

/// Between updates, unless the user sets an interval.
const UPDATE_TIME: Duration = Duration::from_secs(30);

/// Is shown the session between batches.
pub(super) trait Observer {
    /// After every batch, so it must be quick.
    fn batch(&mut self, _session: &Session, _now: Instant) {}

    /// At the job's interval, once there is a point with a finite likelihood.
    fn update(&mut self, session: &Session) -> Result<()>;
}

/// Advances the session until it stops.
pub(super) fn drive(
    job: &Job,
    session: &mut Session,
    evaluator: &mut dyn Evaluator,
    observer: &mut dyn Observer,
) -> Result<StopReason> {
    let options = &job.search.options;
    let limits = Limits::of(options);
    let mut reporter = Reporter::new(job.title(), options.quiet);
    let mut clock = Instant::now();
    let mut schedule = Schedule::new(options, session, clock);
    loop {
        let elsewhere = evaluator.take_over(session).inspect(|_| clock = Instant::now());
        let here = || session.advance(&job.plan, limits, evaluator, &mut clock);
        if let Some(stop) = elsewhere.unwrap_or_else(here)? {
            reporter.finish(&format!("{stop}, {} calls", grouped(session.tally.calls)));
            return Ok(stop);
        }
        if reporter.is_due(clock) {
            reporter.show(session.state.progress().fraction, &status(session));
        }
        observer.batch(session, clock);
        if session.tally.best.is_some() && schedule.is_due(session, clock) {
            observer.update(session)?;
            schedule = Schedule::new(options, session, Instant::now());
        }
    }
}

fn status(session: &Session) -> String {
    let mut status = format!("{} calls", grouped(session.tally.calls));
    match &session.tally.best {
        Some((_, peak)) => status += &format!(", best ln L {}", level(*peak)),
        None => status += ", none allowed yet",
    }
    if let Some(log_evidence) = session.state.progress().log_evidence {
        status += &format!(", ln Z {}", level(log_evidence));
    }
    status
}

/// Early in a search, a log likelihood can have hundreds of digits.
fn level(log: f64) -> String {
    if log.abs() < 1e9 { format!("{log:.2}") } else { compact(log, 3) }
}

/// When the next update falls.
struct Schedule {
    iteration: Option<u64>,
    time: Option<Instant>,
}

impl Schedule {
    fn new(options: &FitOptions, session: &Session, now: Instant) -> Self {
        let next_multiple =
            |every: u64| (session.state.progress().iterations / every + 1).saturating_mul(every);
        let iteration = options.update_iterations.map(next_multiple);
        let interval = options.update_time.or(iteration.is_none().then_some(UPDATE_TIME));
        Self { iteration, time: interval.and_then(|interval| now.checked_add(interval)) }
    }

    fn is_due(&self, session: &Session, now: Instant) -> bool {
        self.time.is_some_and(|time| now >= time)
            || self.iteration.is_some_and(|next| session.state.progress().iterations >= next)
    }
}
