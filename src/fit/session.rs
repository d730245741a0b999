//! A fit under way: the search's state and the driver's counts, advanced a batch at a time.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::FitOptions;
use super::calls::Calls;
use super::erased::{DynAlgorithm, DynState};
use super::evaluate::Evaluator;
use super::second_opinion::SecondOpinion;
use crate::error::{Error, Result};
use crate::model::Plan;
use crate::samples::StopReason;
use crate::search::{Outcome, SavedState, encode};
use crate::text::grouped;

const TEST_MODE_CALLS: u64 = 100;
/// With no allowed point, a fit gives up once it has spent both parts of any of these.
const FRUITLESS: [(u64, Duration); 3] = [
    (2_000_000, Duration::ZERO),
    (100_000, Duration::from_secs(2)),
    (20_000, Duration::from_secs(10)),
];
/// The best point is evaluated again at the end, and whenever the calls have doubled from here.
const FIRST_NOISE_CHECK: u64 = 100_000;
/// Changes in ln L between two calls that earn a warning, and that end the fit.
const NOTABLE_NOISE: f64 = 0.01;
const HOPELESS_NOISE: f64 = 0.5;
/// A search that makes so many requests in a row with no allowed point is taken to be stuck.
const MOST_FORBIDDEN_REQUESTS: usize = 100_000;

/// The tally's saved fields have not changed. From format 2, an [`Appendix`] follows them.
const TALLY_FORMAT: u32 = 2;
const APPENDIX_FORMAT: u32 = 1;

pub(super) struct Session {
    pub state: Box<dyn DynState>,
    pub tally: Tally,
    second_opinion: SecondOpinion,
    batch: Calls,
}

/// With the search's state, all that a fit needs to go on.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub seed: u64,
    pub calls: u64,
    pub nan_calls: u64,
    pub first_nan: Option<Vec<f64>>,
    /// Free parameters and their log likelihood.
    pub best: Option<(Vec<f64>, f64)>,
    /// Some call was forbidden, or differed from another.
    pub has_varied: bool,
    /// By how much the best point's log likelihood changed when evaluated again.
    pub noise: Option<f64>,
    calls_at_noise_check: u64,
    /// The best point at that check. Evaluating it at the next shows a likelihood that drifts.
    #[serde(skip)]
    earlier_best: Option<(Vec<f64>, f64)>,
    pub wall_time: Duration,
    pub likelihood_time: Duration,
}

#[derive(Serialize, Deserialize)]
struct Appendix {
    earlier_best: Option<(Vec<f64>, f64)>,
    /// As bytes, so that one of another format can be passed over.
    second_opinion: Vec<u8>,
}

impl Session {
    pub fn start(algorithm: &dyn DynAlgorithm, plan: &Plan, seed: u64) -> Result<Self> {
        let state = algorithm.start(plan, seed).map_err(|error| error.within(algorithm.name()))?;
        Ok(Self::resume(plan, state, Tally { seed, ..Tally::default() }))
    }

    /// The tally, its appendix, and then the search's state.
    pub fn save(&self) -> Result<Vec<u8>> {
        let earlier_best = self.tally.earlier_best.clone();
        let second_opinion = encode(SecondOpinion::FORMAT, &self.second_opinion)?;
        let appendix = encode(APPENDIX_FORMAT, &Appendix { earlier_best, second_opinion })?;
        Ok([encode(TALLY_FORMAT, &self.tally)?, appendix, self.state.save()?].concat())
    }

    pub fn restore(algorithm: &dyn DynAlgorithm, plan: &Plan, saved: &[u8]) -> Result<Self> {
        let saved = SavedState::new(saved, TALLY_FORMAT)?;
        let (mut tally, mut rest) = saved.decode_first::<Tally>()?;
        let mut second_opinion = SecondOpinion::default();
        if saved.format() > 1 {
            let appendix: Appendix;
            (appendix, rest) = SavedState::new(rest, APPENDIX_FORMAT)?.decode_first()?;
            tally.earlier_best = appendix.earlier_best;
            let opinion = SavedState::new(&appendix.second_opinion, u32::MAX)?;
            if opinion.format() == SecondOpinion::FORMAT {
                second_opinion = opinion.decode()?;
            }
        }
        Ok(Self { second_opinion, ..Self::resume(plan, algorithm.restore(plan, rest)?, tally) })
    }

    /// Takes on the progress that a copy has made elsewhere.
    #[cfg(feature = "mpi")]
    pub fn catch_up(&mut self, copy: Self) {
        (self.state, self.tally, self.second_opinion) =
            (copy.state, copy.tally, copy.second_opinion);
    }

    /// The answer so far, at any time after a finite likelihood.
    pub fn outcome(&self, plan: &Plan) -> Result<Outcome> {
        self.second_opinion.outcome(plan, &*self.state)
    }

    /// The points of the batch that has just been told, and their log likelihoods.
    pub fn last_batch(&self) -> (&[f64], &[f64]) {
        (&self.batch.points, &self.batch.log_likelihoods)
    }

    fn resume(plan: &Plan, state: Box<dyn DynState>, tally: Tally) -> Self {
        let batch = Calls::new(plan.dim());
        Self { state, tally, second_opinion: SecondOpinion::default(), batch }
    }

    /// Runs one batch, or says why the fit has stopped. `clock` is when time was last counted.
    pub fn advance(
        &mut self,
        plan: &Plan,
        limits: Limits,
        evaluator: &mut dyn Evaluator,
        clock: &mut Instant,
    ) -> Result<Option<StopReason>> {
        self.ask(plan, limits)?;
        let count = self.batch.points.len() / plan.dim();
        if let Some(reason) = self.reason_to_stop(count as u64, limits) {
            self.check_noise(self.tally.best.clone(), evaluator)?;
            let unfinished = || self.tally.nothing_allowed(plan, reason == StopReason::CallLimit);
            return self.tally.best.as_ref().map(|_| Some(reason)).ok_or_else(unfinished);
        }

        self.batch.log_likelihoods.resize(count, 0.0);
        let began = Instant::now();
        let evaluated = evaluator.evaluate(&self.batch.points, &mut self.batch.log_likelihoods);
        let has_failed = evaluated.is_err();
        match evaluated {
            Err(error) if self.second_opinion.is_running() => {
                self.pass_over(error, limits, evaluator)?
            }
            outcome => outcome?,
        }
        let ended = Instant::now();
        self.tally.likelihood_time += ended - began;
        self.tally.wall_time += ended - std::mem::replace(clock, ended);
        if self.second_opinion.is_running() {
            // Its points are no part of the result, so only their number is counted.
            self.tally.calls += count as u64;
            self.batch
                .log_likelihoods
                .iter_mut()
                .for_each(|level| *level = level.max(f64::NEG_INFINITY));
            self.second_opinion.tell(plan, &self.batch.log_likelihoods);
            if has_failed {
                // A point that fails must not be stored as a probe.
                self.batch.points.clear();
                self.batch.log_likelihoods.clear();
            }
            return Ok(None);
        }
        self.tally.count(&self.batch.points, &mut self.batch.log_likelihoods);
        if self.tally.is_fruitless() {
            return Err(self.tally.nothing_allowed(plan, false));
        }
        self.state.tell(plan, self.batch.evaluations());

        let check_is_due =
            self.tally.calls >= FIRST_NOISE_CHECK.max(2 * self.tally.calls_at_noise_check);
        if check_is_due && self.tally.calls + 2 <= limits.max_calls {
            let earlier = std::mem::replace(&mut self.tally.earlier_best, self.tally.best.clone());
            self.check_noise(earlier.or_else(|| self.tally.best.clone()), evaluator)?;
        }
        Ok(self.tally.noise.filter(|noise| *noise > HOPELESS_NOISE).map(|_| StopReason::Stalled))
    }

    /// The next points of the search or, once it has ended, of the second opinion.
    fn ask(&mut self, plan: &Plan, limits: Limits) -> Result<()> {
        let Self { state, tally, second_opinion, batch } = self;
        let mut forbidden_requests = 0;
        batch.points.clear();
        while batch.points.is_empty() && !second_opinion.is_over() {
            if second_opinion.is_running() {
                second_opinion.ask(plan, &mut **state, &mut batch.points)?;
                continue;
            }
            batch.request.clear();
            state.ask(plan, &mut batch.request)?;
            batch.prepare(plan)?;
            if batch.is_empty() {
                if limits.test_mode || tally.best.is_none() || !tally.has_varied {
                    break;
                }
                second_opinion.begin(plan, &mut **state, tally.calls, tally.seed)?;
            } else if batch.points.is_empty() {
                forbidden_requests += 1;
                if forbidden_requests == MOST_FORBIDDEN_REQUESTS {
                    return Err(only_forbidden_points(plan, &batch.request.points));
                }
                state.tell(plan, batch.evaluations());
            }
        }
        Ok(())
    }

    /// The second opinion goes to corners of the prior that the search never needed. A failure there
    /// must not cost the finished fit, so such points count as forbidden if the best one still works.
    /// So do those that the call limit leaves no room to try again.
    fn pass_over(
        &mut self,
        error: Error,
        limits: Limits,
        evaluator: &mut dyn Evaluator,
    ) -> Result<()> {
        let Some((best, _)) = &self.tally.best else { return Err(error) };
        let count = self.batch.log_likelihoods.len() as u64;
        // One call is kept back for the check of noise.
        let spare = limits.max_calls.saturating_sub(self.tally.calls + count + 1);
        self.batch.log_likelihoods.fill(f64::NEG_INFINITY);
        if spare == 0 {
            return Ok(());
        }
        evaluator.evaluate(best, &mut [0.0]).map_err(|_| error)?;
        let retried = (spare - 1).min(count);
        let batch =
            self.batch.points.chunks(best.len()).zip(self.batch.log_likelihoods.chunks_mut(1));
        for (point, level) in batch.take(retried as usize) {
            if evaluator.evaluate(point, level).is_err() {
                level[0] = f64::NEG_INFINITY;
            }
        }
        self.tally.calls += 1 + retried;
        Ok(())
    }

    fn reason_to_stop(&self, asked: u64, limits: Limits) -> Option<StopReason> {
        let Tally { calls, best, .. } = &self.tally;
        if limits.test_mode && best.is_some() && (asked == 0 || *calls >= TEST_MODE_CALLS) {
            Some(StopReason::TestMode)
        } else if asked == 0 {
            Some(StopReason::Finished)
        } else {
            // One call is kept back for the check of noise.
            (calls + asked >= limits.max_calls).then_some(StopReason::CallLimit)
        }
    }

    fn check_noise(
        &mut self,
        known: Option<(Vec<f64>, f64)>,
        evaluator: &mut dyn Evaluator,
    ) -> Result<()> {
        let Some((point, before)) = &known else { return Ok(()) };
        let mut again = [0.0];
        evaluator.evaluate(point, &mut again)?;
        let change = if again[0].is_nan() { f64::INFINITY } else { (again[0] - before).abs() };
        if change > NOTABLE_NOISE + 1e-12 * before.abs() {
            self.tally.noise = Some(change);
        }
        self.tally.calls += 1;
        self.tally.calls_at_noise_check = self.tally.calls;
        Ok(())
    }
}

fn only_forbidden_points(plan: &Plan, points: &[f64]) -> Error {
    Error::setting(format!(
        "the search asked {} times in a row for points that the priors or assertions forbid, such \
         as {}. Start it from `ParameterSpace::draw`, or shorten its steps",
        grouped(MOST_FORBIDDEN_REQUESTS as u64),
        plan.describe(points)
    ))
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    max_calls: u64,
    test_mode: bool,
}

impl Limits {
    pub fn of(options: &FitOptions) -> Self {
        Self { max_calls: options.max_calls.unwrap_or(u64::MAX), test_mode: options.in_test_mode() }
    }
}

impl Tally {
    /// Also turns NaN into −∞.
    fn count(&mut self, points: &[f64], log_likelihoods: &mut [f64]) {
        self.calls += log_likelihoods.len() as u64;
        let mut peak = self.best.as_ref().map_or(f64::NEG_INFINITY, |(_, peak)| *peak);
        if !self.has_varied {
            let level = if self.best.is_some() { peak } else { log_likelihoods[0] };
            self.has_varied = log_likelihoods.iter().any(|l| !l.is_finite() || *l != level);
        }
        let points = points.chunks_exact(points.len() / log_likelihoods.len());
        for (point, log_likelihood) in points.zip(log_likelihoods) {
            if *log_likelihood > peak {
                peak = *log_likelihood;
                self.best = Some((point.to_vec(), peak));
            } else if log_likelihood.is_nan() {
                *log_likelihood = f64::NEG_INFINITY;
                self.nan_calls += 1;
                self.first_nan.get_or_insert_with(|| point.to_vec());
            }
        }
    }

    fn is_fruitless(&self) -> bool {
        let is_spent =
            |(calls, time): (u64, Duration)| self.calls >= calls && self.wall_time >= time;
        self.best.is_none() && FRUITLESS.into_iter().any(is_spent)
    }

    fn nothing_allowed(&self, plan: &Plan, at_call_limit: bool) -> Error {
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
        Error::likelihood(message).with_allowed_nothing(true)
    }
}
