//! Recovers the state that a search was in before a request that went unanswered, because a call
//! limit refused it or an interrupt abandoned it.
//!
//! Asking changes a state, and the size of a request is known only once it is made. Saving before
//! every request would be far too slow. So the session is saved now and then, the likelihoods since
//! are recorded, and at the stop those few batches are played back to a copy. A fit that goes on
//! from that copy makes the same request again, and ends as an unbroken fit does.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::evaluate::{Evaluator, Order};
use super::job::Job;
use super::session::{Limits, Session};
use crate::error::{Error, Result};
use crate::samples::StopReason;

/// The session is saved again each time that the calls left have fallen by this factor, so that few
/// are played back.
const APPROACH_FACTOR: u64 = 4;
/// It is also saved once the recording has more bytes than this and than the session, which bounds
/// both the memory and the time spent in saving.
const RECORDING_BYTES: usize = 1 << 20;
/// An interrupt abandons only a slow batch. So after a batch that took this long, the session is
/// saved as often as a twentieth of the time allows.
const SLOW_BATCH: Duration = Duration::from_millis(50);
const SAVING_TIME_RATIO: u32 = 20;

/// Advances a session, and leaves its `before_request` if it stops with a request unanswered.
pub(super) struct Rewinder<'a> {
    job: &'a Job<'a>,
    limits: Limits,
    /// Whether the last batch was slow, if there has been one.
    is_slow: Option<bool>,
    recording: Option<Recording>,
}

struct Recording {
    /// `None` for a search from outside whose state cannot be encoded. Its fit must still run.
    start: Option<Vec<u8>>,
    calls_left: u64,
    /// When it would be affordable to save the session again.
    renewal: Instant,
    batches: usize,
    /// The output of each use of the evaluator, one after another, and whether each succeeded.
    values: Vec<f64>,
    successes: Vec<bool>,
}

impl<'a> Rewinder<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self { job, limits: Limits::of(&job.search.options), is_slow: None, recording: None }
    }

    /// As [`Session::advance`].
    pub fn advance(
        &mut self,
        session: &mut Session,
        evaluator: &mut dyn Evaluator,
        clock: &mut Instant,
    ) -> Result<Option<StopReason>> {
        let time = session.stats.likelihood_time;
        // Nothing is yet known of the speed of a fit that goes on, and it has work to lose.
        let may_be_slow = self.is_slow.unwrap_or(session.stats.calls > 0);
        let stop = if may_be_slow || self.job.search.options.max_calls.is_some() {
            self.advance_recorded(session, evaluator, clock)
        } else {
            self.recording = None;
            session.advance(&self.job.plan, self.limits, evaluator, clock)
        };
        self.is_slow = Some(session.stats.likelihood_time - time >= SLOW_BATCH);
        stop
    }

    fn advance_recorded(
        &mut self,
        session: &mut Session,
        evaluator: &mut dyn Evaluator,
        clock: &mut Instant,
    ) -> Result<Option<StopReason>> {
        let (job, limits, is_slow) = (self.job, self.limits, self.is_slow == Some(true));
        let calls = session.stats.calls;
        let calls_left = job.search.options.max_calls.unwrap_or(u64::MAX).saturating_sub(calls);
        self.recording.take_if(|old| old.is_due(calls_left) || (is_slow && *clock >= old.renewal));
        let recording = self.recording.get_or_insert_with(|| Recording::new(session, calls_left));
        let stop =
            session.advance(&job.plan, limits, &mut Recorder { evaluator, recording }, clock)?;
        if stop == Some(StopReason::CallLimit) || !session.can_be_saved() {
            // A search from outside may not restore as it should, which must not lose its result.
            let play = AssertUnwindSafe(|| recording.play(job, limits));
            let copy = catch_unwind(play).ok().flatten().filter(|copy| copy.stats.calls == calls);
            session.before_request = copy.and_then(|mut copy| {
                copy.stats.wall_time = session.stats.wall_time;
                copy.stats.likelihood_time = session.stats.likelihood_time;
                copy.save().ok()
            });
        }
        recording.batches += 1;
        Ok(stop)
    }
}

impl Recording {
    fn new(session: &Session, calls_left: u64) -> Self {
        let (began, start) = (Instant::now(), session.save().ok());
        let renewal = began + began.elapsed() * SAVING_TIME_RATIO;
        Self { start, calls_left, renewal, batches: 0, values: Vec::new(), successes: Vec::new() }
    }

    fn is_due(&self, calls_left: u64) -> bool {
        let most_bytes = self.start.as_ref().map_or(0, Vec::len).max(RECORDING_BYTES);
        calls_left <= self.calls_left / APPROACH_FACTOR || size_of_val(&*self.values) > most_bytes
    }

    fn play(&self, job: &Job, limits: Limits) -> Option<Session> {
        let mut copy = job.restore(self.start.as_ref()?).ok()?;
        let mut player = Player { values: &self.values, successes: &self.successes };
        for _ in 0..self.batches {
            copy.run_batch(&job.plan, limits, &mut player, &mut Instant::now()).ok()?;
        }
        Some(copy)
    }
}

struct Recorder<'a> {
    evaluator: &'a mut dyn Evaluator,
    recording: &'a mut Recording,
}

impl Evaluator for Recorder<'_> {
    fn evaluate(&mut self, order: Order, points: &[f64], out: &mut [f64]) -> Result<()> {
        let outcome = self.evaluator.evaluate(order, points, out);
        self.recording.values.extend_from_slice(out);
        self.recording.successes.push(outcome.is_ok());
        outcome
    }
}

struct Player<'a> {
    values: &'a [f64],
    successes: &'a [bool],
}

impl Evaluator for Player<'_> {
    fn evaluate(&mut self, _: Order, _: &[f64], out: &mut [f64]) -> Result<()> {
        match (self.values.split_off(..out.len()), self.successes.split_off_first()) {
            (Some(values), Some(true)) => {
                out.copy_from_slice(values);
                Ok(())
            }
            // The second opinion recovers from a failure, and must do so again.
            _ => Err(Error::likelihood("the likelihood failed")),
        }
    }
}
