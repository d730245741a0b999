//! A running fit: the search's state and the driver's statistics, advanced a batch at a time.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::calls::CallBatch;
use super::erased::{Beginning, DynAlgorithm, DynState, Seed};
use super::evaluate::{Evaluator, Order};
use super::gradient::GradientSource;
use super::second_opinion::SecondOpinion;
use super::{FitOptions, Job};
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;
use crate::model::Plan;
use crate::samples::{Draws, StopReason, Warning, WarningKind};
use crate::search::{Outcome, SavedState, encode};
use crate::text::grouped;

const TEST_MODE_CALLS: u64 = 100;
/// A fit that has found no finite likelihood gives up once it has used both the calls and the time
/// of any of these pairs.
const GIVE_UP_LIMITS: [(u64, Duration); 3] = [
    (2_000_000, Duration::ZERO),
    (100_000, Duration::from_secs(2)),
    (20_000, Duration::from_secs(10)),
];
/// To detect a noisy likelihood, the best point is evaluated again after this many calls, each time
/// that the calls have doubled since, and at the end.
const FIRST_NOISE_CHECK: u64 = 100_000;
/// If ln L at one point changes between calls by more than the first of these, the result gets a
/// warning. By more than the second, the fit stops.
const NOISE_WARNING_THRESHOLD: f64 = 0.01;
const NOISE_STOP_THRESHOLD: f64 = 0.5;
/// A search is considered stuck after this many consecutive requests with no allowed point.
const MAX_FORBIDDEN_REQUESTS: usize = 100_000;

/// The saved fields of [`RunStats`] are the same in every format. From format 2, [`SessionExtras`]
/// follows them.
const STATS_FORMAT: u32 = 2;
const EXTRAS_FORMAT: u32 = 1;

pub(super) struct Session {
    pub state: Box<dyn DynState>,
    pub stats: RunStats,
    /// The session as it was before a request that a call limit refused or an interrupt abandoned.
    pub before_request: Option<Vec<u8>>,
    second_opinion: SecondOpinion,
    batch: CallBatch,
    position: Position,
}

/// Where an interrupt left the search.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    BetweenBatches,
    /// It asked for points that it was never told of.
    InBatch,
    /// The same, and it has not yet been told of any finite likelihood.
    InFirstBatch,
}

/// The driver's statistics. With the search's state, they are enough to resume a fit.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct RunStats {
    pub seed: u64,
    pub calls: u64,
    pub nan_calls: u64,
    pub first_nan: Option<Vec<f64>>,
    /// The best point so far: its free parameters and its log likelihood.
    pub best: Option<(Vec<f64>, f64)>,
    /// Whether any call returned a value that is not finite, or that differs from the others.
    pub has_varied: bool,
    /// By how much the best point's log likelihood changed when evaluated again.
    pub noise: Option<f64>,
    calls_at_noise_check: u64,
    /// The best point at the last noise check. Evaluating it at the next check detects a likelihood
    /// that drifts.
    #[serde(skip)]
    earlier_best: Option<(Vec<f64>, f64)>,
    pub wall_time: Duration,
    pub likelihood_time: Duration,
}

#[derive(Serialize, Deserialize)]
struct SessionExtras {
    earlier_best: Option<(Vec<f64>, f64)>,
    /// Kept as bytes, so that it can be skipped if it has another format.
    second_opinion: Vec<u8>,
}

impl Session {
    pub fn start(job: &Job, seed: Seed) -> Result<Self> {
        let (algorithm, plan, source) = (job.search.algorithm, &job.plan, job.gradient_source()?);
        let Beginning { state, seed, calls } = algorithm
            .begin(plan, job.target, seed, job.search.options.max_calls)
            .map_err(|error| error.within(algorithm.name()))?;
        Ok(Self::resume(plan, source, state, RunStats { seed, calls, ..RunStats::default() }))
    }

    /// Encodes the statistics, the extras and the search's state, in that order.
    pub fn save(&self) -> Result<Vec<u8>> {
        let earlier_best = self.stats.earlier_best.clone();
        let second_opinion = encode(SecondOpinion::FORMAT, &self.second_opinion)?;
        let extras = encode(EXTRAS_FORMAT, &SessionExtras { earlier_best, second_opinion })?;
        Ok([encode(STATS_FORMAT, &self.stats)?, extras, self.state.save()?].concat())
    }

    pub fn restore(
        algorithm: &dyn DynAlgorithm,
        plan: &Plan,
        source: GradientSource,
        saved: &[u8],
    ) -> Result<Self> {
        let saved = SavedState::new(saved, STATS_FORMAT)?;
        let (mut stats, mut rest) = saved.decode_first::<RunStats>()?;
        let mut second_opinion = SecondOpinion::default();
        if saved.format() > 1 {
            let extras: SessionExtras;
            (extras, rest) = SavedState::new(rest, EXTRAS_FORMAT)?.decode_first()?;
            stats.earlier_best = extras.earlier_best;
            let opinion = SavedState::new(&extras.second_opinion, u32::MAX)?;
            if opinion.format() == SecondOpinion::FORMAT {
                second_opinion = opinion.decode()?;
            }
        }
        Ok(Self {
            second_opinion,
            ..Self::resume(plan, source, algorithm.restore(plan, rest)?, stats)
        })
    }

    /// Lets the search go on under the job's settings, after a fit that had the `earlier` ones.
    pub fn extend(&mut self, job: &Job, earlier: &Value) -> Result<()> {
        self.second_opinion.reopen(&job.plan, &*self.state, self.stats.calls)?;
        self.state = job.search.algorithm.extend(&job.plan, earlier, &self.state.save()?)?;
        Ok(())
    }

    /// Takes the state of a copy of this session that another rank has advanced.
    #[cfg(feature = "mpi")]
    pub fn update_from(&mut self, copy: Self) {
        (self.state, self.stats, self.second_opinion) =
            (copy.state, copy.stats, copy.second_opinion);
    }

    /// The outcome so far. It is available once some point has a finite likelihood.
    pub fn outcome(&self, plan: &Plan) -> Result<Outcome> {
        match self.position {
            Position::InFirstBatch => Ok(Outcome::new(Draws::default(), false, Vec::new())),
            _ => self.second_opinion.outcome(plan, &*self.state),
        }
    }

    /// False if an interrupt abandoned a batch, and the session could not be rewound.
    pub fn can_be_saved(&self) -> bool {
        self.position == Position::BetweenBatches || self.before_request.is_some()
    }

    /// As [`save`](Self::save), but from before any request that went unanswered.
    pub fn save_to_resume(&self) -> Result<Vec<u8>> {
        self.before_request.clone().map_or_else(|| self.save(), Ok)
    }

    /// The points of the latest batch, and their log likelihoods.
    pub fn last_batch(&self) -> (&[f64], &[f64]) {
        (&self.batch.points, &self.batch.log_likelihoods)
    }

    /// What the user should know, once the search has asked for a gradient that needs differences.
    pub fn gradient_advice(&self, plan: &Plan) -> Option<String> {
        self.batch.has_used_differences.then(|| self.batch.source.advice(plan))?
    }

    fn resume(
        plan: &Plan,
        source: GradientSource,
        state: Box<dyn DynState>,
        stats: RunStats,
    ) -> Self {
        let batch = CallBatch::new(plan.dim(), source);
        let (second_opinion, position) = (SecondOpinion::default(), Position::BetweenBatches);
        Self { state, stats, before_request: None, second_opinion, batch, position }
    }

    /// Runs one batch, or says why the fit has stopped. `clock` is when time was last counted.
    pub fn advance(
        &mut self,
        plan: &Plan,
        limits: Limits,
        evaluator: &mut dyn Evaluator,
        clock: &mut Instant,
    ) -> Result<Option<StopReason>> {
        if !interrupt::is_requested() {
            match self.run_batch(plan, limits, evaluator, clock) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {
                    self.stats.wall_time += clock.elapsed();
                }
                outcome => return outcome,
            }
        }
        let no_result = || interrupt::error("before any point had a finite likelihood");
        self.stats.best.as_ref().map(|_| Some(StopReason::Interrupted)).ok_or_else(no_result)
    }

    /// As [`advance`](Self::advance), but an interrupt is noticed only by the evaluator.
    pub fn run_batch(
        &mut self,
        plan: &Plan,
        limits: Limits,
        evaluator: &mut dyn Evaluator,
        clock: &mut Instant,
    ) -> Result<Option<StopReason>> {
        // An interrupt may end this at any call.
        self.position = Position::InBatch;
        self.ask(plan, limits)?;
        if self.batch.points.is_empty() && self.fall_back(plan)? {
            self.ask(plan, limits)?;
        }
        let count = self.batch.points.len() / plan.dim();
        if let Some(reason) = self.reason_to_stop(count as u64, limits) {
            self.check_noise(self.stats.best.clone(), evaluator)?;
            self.position = Position::BetweenBatches;
            let no_result =
                || self.stats.no_finite_point_error(plan, reason == StopReason::CallLimit);
            return self.stats.best.as_ref().map(|_| Some(reason)).ok_or_else(no_result);
        }

        let began = Instant::now();
        let evaluated = self.batch.evaluate(evaluator);
        let has_failed = evaluated.is_err();
        match evaluated {
            Err(error) if error.kind() == ErrorKind::Interrupted => {
                self.stats.likelihood_time += began.elapsed();
                self.record_abandoned_batch();
                return Err(error);
            }
            Err(error) if self.second_opinion.is_running() => {
                self.recover_from_audit_error(error, limits, evaluator)?
            }
            Err(error) if self.state.has_fallen_back() && self.second_opinion.has_rejected() => {
                self.stats.likelihood_time += began.elapsed();
                self.abandon_fallback(error, evaluator)?;
                self.stats.calls += count as u64;
                self.stats.wall_time += clock.elapsed();
                return Ok(Some(StopReason::Finished));
            }
            outcome => outcome?,
        }
        self.position = Position::BetweenBatches;
        let ended = Instant::now();
        self.stats.likelihood_time += ended - began;
        self.stats.wall_time += ended - std::mem::replace(clock, ended);
        if self.second_opinion.is_running() {
            // The second opinion's points are not part of the result, so only their number is
            // recorded.
            self.stats.calls += count as u64;
            self.batch
                .log_likelihoods
                .iter_mut()
                .for_each(|log_l| *log_l = log_l.max(f64::NEG_INFINITY));
            self.second_opinion.tell(plan, self.batch.evaluations());
            if has_failed {
                // A point that fails must not be stored as a probe.
                self.batch.points.clear();
                self.batch.log_likelihoods.clear();
            }
            return Ok(None);
        }
        self.stats.record(&self.batch.points, &mut self.batch.log_likelihoods);
        if self.stats.should_give_up() {
            return Err(self.stats.no_finite_point_error(plan, false));
        }
        self.state.tell(plan, self.batch.evaluations())?;

        let check_is_due =
            self.stats.calls >= FIRST_NOISE_CHECK.max(2 * self.stats.calls_at_noise_check);
        if check_is_due && self.stats.calls + 2 <= limits.max_calls {
            let earlier = std::mem::replace(&mut self.stats.earlier_best, self.stats.best.clone());
            self.check_noise(earlier.or_else(|| self.stats.best.clone()), evaluator)?;
        }
        Ok(self
            .stats
            .noise
            .filter(|noise| *noise > NOISE_STOP_THRESHOLD)
            .map(|_| StopReason::Stalled))
    }

    /// The search is never told of these calls, but the best of them may be all that there is to show.
    fn record_abandoned_batch(&mut self) {
        self.batch.retain_evaluated();
        if self.stats.best.is_none() {
            self.position = Position::InFirstBatch;
        }
        if self.second_opinion.is_running() || self.batch.points.is_empty() {
            self.stats.calls += self.batch.log_likelihoods.len() as u64;
        } else {
            self.stats.record(&self.batch.points, &mut self.batch.log_likelihoods);
        }
    }

    /// Fills the batch with the next points of the search or, once that has ended, of the second
    /// opinion.
    fn ask(&mut self, plan: &Plan, limits: Limits) -> Result<()> {
        let Self { state, stats, second_opinion, batch, .. } = self;
        let mut forbidden_requests = 0;
        batch.points.clear();
        while batch.points.is_empty() && !second_opinion.is_over() {
            batch.request.clear();
            if second_opinion.is_running() {
                second_opinion.ask(plan, &mut **state, stats.calls, &mut batch.request)?;
                batch.prepare(plan)?;
                continue;
            }
            batch.request.max_threads = limits.max_threads;
            state.ask(plan, &mut batch.request)?;
            batch.prepare(plan)?;
            if batch.is_empty() {
                if limits.test_mode || stats.best.is_none() || !stats.has_varied {
                    break;
                }
                second_opinion.begin(plan, &mut **state, stats.calls, stats.seed)?;
            } else if batch.points.is_empty() {
                forbidden_requests += 1;
                if forbidden_requests == MAX_FORBIDDEN_REQUESTS {
                    return Err(only_forbidden_points_error(plan, &batch.request.points));
                }
                state.tell(plan, batch.evaluations())?;
            }
        }
        Ok(())
    }

    /// Lets another search take over from one that has ended and failed its checks. Noise or a stall
    /// is a fault of the likelihood, which another search could only hide.
    fn fall_back(&mut self, plan: &Plan) -> Result<bool> {
        if !self.state.has_fallback()
            || !self.second_opinion.is_over()
            || self.stats.noise.is_some()
        {
            return Ok(false);
        }
        let outcome = self.second_opinion.outcome(plan, &*self.state)?;
        let has_turned =
            !outcome.converged && !outcome.stalled && self.state.fall_back(plan, &outcome);
        if has_turned {
            self.second_opinion.hand_over(outcome, self.stats.calls);
        }
        Ok(has_turned)
    }

    /// Handles a likelihood error in a search that has taken over, which may visit parts of the prior
    /// that the first never did. If the best point still evaluates, the fit ends with the earlier
    /// samples, unconverged, and the error becomes a warning.
    fn abandon_fallback(&mut self, error: Error, evaluator: &mut dyn Evaluator) -> Result<()> {
        let message = format!(
            "The search that took over could not finish, so these are the earlier samples, which \
             failed their checks. It ended because {error}. Then fit again, with .overwrite() if \
             the fit is named."
        );
        self.check_noise(self.stats.best.clone(), evaluator)
            .map_err(|again| if again.kind() == ErrorKind::Interrupted { again } else { error })?;
        self.second_opinion.settle_for_rejected(Warning::new(WarningKind::NotConverged, message));
        self.position = Position::BetweenBatches;
        // A point that fails must not be stored as a probe.
        self.batch.points.clear();
        self.batch.log_likelihoods.clear();
        Ok(())
    }

    /// Handles a likelihood error during the second opinion, which visits parts of the prior that
    /// the search never did. Such an error must not lose the finished fit. If the best point still
    /// evaluates, the batch is retried a point at a time. Points that fail count as forbidden, as
    /// do those that the call limit leaves no room to retry.
    fn recover_from_audit_error(
        &mut self,
        error: Error,
        limits: Limits,
        evaluator: &mut dyn Evaluator,
    ) -> Result<()> {
        let Some((best, _)) = &self.stats.best else { return Err(error) };
        let count = self.batch.log_likelihoods.len() as u64;
        // One call is reserved for the final noise check.
        let spare = limits.max_calls.saturating_sub(self.stats.calls + count + 1);
        self.batch.log_likelihoods.fill(f64::NEG_INFINITY);
        if spare == 0 {
            return Ok(());
        }
        evaluator
            .evaluate(Order::Value, best, &mut [0.0])
            .map_err(|again| if again.kind() == ErrorKind::Interrupted { again } else { error })?;
        let retried = (spare - 1).min(count);
        let batch =
            self.batch.points.chunks(best.len()).zip(self.batch.log_likelihoods.chunks_mut(1));
        for (point, log_l) in batch.take(retried as usize) {
            match evaluator.evaluate(Order::Value, point, log_l) {
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(_) => log_l[0] = f64::NEG_INFINITY,
                Ok(()) => {}
            }
        }
        self.stats.calls += 1 + retried;
        Ok(())
    }

    fn reason_to_stop(&self, requested: u64, limits: Limits) -> Option<StopReason> {
        let RunStats { calls, best, .. } = &self.stats;
        if limits.test_mode && best.is_some() && (requested == 0 || *calls >= TEST_MODE_CALLS) {
            Some(StopReason::TestMode)
        } else if requested == 0 {
            Some(StopReason::Finished)
        } else {
            // One call is reserved for the final noise check.
            (calls + requested >= limits.max_calls).then_some(StopReason::CallLimit)
        }
    }

    fn check_noise(
        &mut self,
        known: Option<(Vec<f64>, f64)>,
        evaluator: &mut dyn Evaluator,
    ) -> Result<()> {
        let Some((point, before)) = &known else { return Ok(()) };
        let mut again = [0.0];
        evaluator.evaluate(Order::Value, point, &mut again)?;
        let change = if again[0].is_nan() { f64::INFINITY } else { (again[0] - before).abs() };
        if change > NOISE_WARNING_THRESHOLD + 1e-12 * before.abs() {
            self.stats.noise = Some(change);
        }
        self.stats.calls += 1;
        self.stats.calls_at_noise_check = self.stats.calls;
        Ok(())
    }
}

fn only_forbidden_points_error(plan: &Plan, points: &[f64]) -> Error {
    Error::setting(format!(
        "the search asked {} times in a row for points that the priors or assertions forbid, such \
         as {}. Start it from `ParameterSpace::draw`, or shorten its steps",
        grouped(MAX_FORBIDDEN_REQUESTS as u64),
        plan.describe(points)
    ))
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    max_calls: u64,
    test_mode: bool,
    max_threads: Option<usize>,
}

impl Limits {
    pub fn of(options: &FitOptions) -> Self {
        Self {
            max_calls: options.max_calls.unwrap_or(u64::MAX),
            test_mode: options.in_test_mode(),
            max_threads: options.threads,
        }
    }
}

impl RunStats {
    /// Records an evaluated batch, and replaces NaN by −∞ in it.
    fn record(&mut self, points: &[f64], log_likelihoods: &mut [f64]) {
        self.calls += log_likelihoods.len() as u64;
        let mut max_log_l =
            self.best.as_ref().map_or(f64::NEG_INFINITY, |(_, max_log_l)| *max_log_l);
        if !self.has_varied {
            let first = if self.best.is_some() { max_log_l } else { log_likelihoods[0] };
            self.has_varied = log_likelihoods.iter().any(|l| !l.is_finite() || *l != first);
        }
        let points = points.chunks_exact(points.len() / log_likelihoods.len());
        for (point, log_likelihood) in points.zip(log_likelihoods) {
            if *log_likelihood > max_log_l {
                max_log_l = *log_likelihood;
                self.best = Some((point.to_vec(), max_log_l));
            } else if log_likelihood.is_nan() {
                *log_likelihood = f64::NEG_INFINITY;
                self.nan_calls += 1;
                self.first_nan.get_or_insert_with(|| point.to_vec());
            }
        }
    }

    fn should_give_up(&self) -> bool {
        let is_spent =
            |(calls, time): (u64, Duration)| self.calls >= calls && self.wall_time >= time;
        self.best.is_none() && GIVE_UP_LIMITS.into_iter().any(is_spent)
    }

    fn no_finite_point_error(&self, plan: &Plan, at_call_limit: bool) -> Error {
        let calls = grouped(self.calls);
        if at_call_limit {
            return Error::setting(format!(
                "the call limit came after {calls} calls, before any point with a finite log \
                 likelihood. Raise max_calls"
            ));
        }
        let nan = self.first_nan.as_ref().map_or(String::new(), |point| {
            format!(" ({} were NaN, such as at {})", grouped(self.nan_calls), plan.describe(point))
        });
        let message = format!(
            "the log likelihood was −∞ or NaN at all {calls} points tried{nan}. Check the \
             likelihood and the data, or narrow the priors to where it is finite"
        );
        Error::likelihood(message).with_no_finite_point(true)
    }
}
