//! How a chain's steps are divided into legs, each walked on the surrogate and then checked by one
//! likelihood call.
//!
//! A new point then takes from 2 to about 20 calls, where a plain chain takes 40 or more. Funnels and
//! some heavy tails gain little, since the surrogate is set aside while it predicts them poorly.

use serde::{Deserialize, Serialize};

use crate::numeric::random::Rng;

/// The chains between changes in the number of legs.
const WINDOW: f64 = 32.0;
const FIRST_LEGS: f64 = 4.0;
/// Legs are added until only this share of the chains has none accepted, which is about half the
/// correlation that `Mixing` allows. They are also shortened until this share of them is accepted,
/// since a rejected leg wastes the time of all its steps.
const MAX_FAILURES: f64 = 0.07;
const MIN_ACCEPTANCE: f64 = 0.3;
/// The steps on the likelihood itself: for each rejected leg, and the fewest on average.
const STEPS_PER_REJECTION: f64 = 0.7;
const MIN_LIKELIHOOD_STEPS: f64 = 0.5;
/// With more calls or legs than this for each step, plain slices cost about as little.
const MAX_CALLS_PER_STEP: f64 = 1.6;
const MAX_LEGS_PER_STEP: f64 = 2.0;
/// The fall in log volume for which the surrogate is left unused, once it has cost too much and once
/// it has been found untrustworthy. The second lets plain chains fill a funnel's neck again, without
/// which the next surrogate would see nothing wrong.
const COSTLY_PAUSE: f64 = 1.0;
const DISTRUST_PAUSE: f64 = 2.0;

#[derive(Serialize, Deserialize)]
pub(super) struct LegSchedule {
    legs: f64,
    /// The share of legs that were accepted in the last window.
    acceptance: f64,
    /// The mean likelihood calls of a chain in that window.
    pub cost: f64,
    tally: Tally,
    /// The surrogate is used below this log volume.
    resumes_at: f64,
}

#[derive(Default, Serialize, Deserialize)]
struct Tally {
    chains: f64,
    /// The chains that had no leg accepted.
    failures: f64,
    legs: f64,
    accepted: f64,
    calls: f64,
}

/// The course of each chain in one batch: `legs` times over, some steps on the likelihood and then
/// some on the surrogate.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct ChainCourse {
    pub legs: usize,
    /// Over the whole chain.
    pub likelihood_steps: usize,
    /// In each leg. 0 for a chain with no surrogate.
    pub surrogate_steps: usize,
}

impl Default for LegSchedule {
    fn default() -> Self {
        Self {
            legs: FIRST_LEGS,
            acceptance: 0.6,
            tally: Tally::default(),
            resumes_at: f64::INFINITY,
            cost: FIRST_LEGS,
        }
    }
}

impl LegSchedule {
    pub fn is_paused(&self, log_volume: f64) -> bool {
        log_volume > self.resumes_at
    }

    pub fn distrust(&mut self, log_volume: f64) {
        self.resumes_at = log_volume - DISTRUST_PAUSE;
    }

    /// The more legs are rejected, the less the surrogate is relied on to reach everywhere.
    fn likelihood_steps(&self) -> f64 {
        (STEPS_PER_REJECTION * self.legs * (1.0 - self.acceptance)).max(MIN_LIKELIHOOD_STEPS)
    }

    /// The course in which about `steps` are accepted. Its counts are rounded at random.
    pub fn course(&self, steps: usize, rng: &mut Rng) -> ChainCourse {
        let [legs, likelihood_steps] =
            [self.legs, self.likelihood_steps()].map(|count| (count + rng.uniform()) as usize);
        let accepted = legs as f64 * self.acceptance.max(MIN_ACCEPTANCE);
        let surrogate_steps = (steps as f64 / accepted).ceil() as usize;
        ChainCourse { legs, likelihood_steps, surrogate_steps }
    }

    /// Counts one chain.
    pub fn add(&mut self, legs: usize, accepted: usize) {
        self.tally.chains += 1.0;
        self.tally.failures += f64::from(accepted == 0);
        self.tally.legs += legs as f64;
        self.tally.accepted += accepted as f64;
    }

    pub fn add_calls(&mut self, calls: usize) {
        self.tally.calls += calls as f64;
    }

    /// Changes the number of legs if enough chains have ended.
    pub fn adapt(&mut self, fewest_legs: usize, steps: usize, log_volume: f64) {
        if self.tally.chains < WINDOW {
            return;
        }
        let Tally { chains, failures, legs, accepted, calls } = std::mem::take(&mut self.tally);
        (self.acceptance, self.cost) = (accepted / legs, calls / chains);
        // The share of failures is taken to fall exponentially with the number of legs.
        let for_failures = MAX_FAILURES.ln() / ((failures + 0.3) / (chains + 1.0)).ln();
        let factor = for_failures.max(MIN_ACCEPTANCE / self.acceptance).sqrt().clamp(0.8, 3.0);
        self.legs = (legs / chains * factor).max(fewest_legs as f64);
        let most_legs = MAX_LEGS_PER_STEP * steps as f64;
        if self.cost > MAX_CALLS_PER_STEP * steps as f64 || self.legs > most_legs {
            self.legs = (0.7 * self.legs.min(most_legs)).max(1.0);
            self.resumes_at = log_volume - COSTLY_PAUSE;
        }
    }
}
