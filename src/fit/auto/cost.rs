//! Whether a likelihood is slow, decided so that a seed always gives the same samples.
//!
//! A timing differs between machines and between runs. So it never decides a fit directly. It only
//! marks a seed that is being drawn, and the fit reads the mark.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::fit::DynAnalysis;
use crate::fit::evaluate::{Evaluator, Order, SerialEvaluator};
use crate::interrupt;
use crate::model::Plan;

/// Ten times the most that Nautilus spends of its own on a call, which then hardly counts.
pub(super) const SLOW_CALL: Duration = Duration::from_millis(1);
/// The quickest of these counts, since a first call may load data and any may lose its core.
pub(super) const TIMED_CALLS: u64 = 3;
const MAX_DRAWS: usize = 100_000;
/// The seeds that were drawn for a slow likelihood. A drawn seed has 32 bits, and is moved here.
const SLOW_SEEDS: RangeInclusive<u64> = 5_000_000_000..=5_000_000_000 + u32::MAX as u64;

/// What a fit takes the cost of a call to be.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Cost {
    Stated(Duration),
    /// The seed has the mark of a slow likelihood.
    Marked,
    /// It has none, so a call counts as quick. The timing serves only for advice.
    Unmarked {
        was_timed_slow: bool,
    },
}

impl Cost {
    pub fn of(stated: Option<Duration>, seed: u64, was_timed_slow: bool) -> Self {
        match stated {
            Some(time) => Self::Stated(time),
            None if SLOW_SEEDS.contains(&seed) => Self::Marked,
            None => Self::Unmarked { was_timed_slow },
        }
    }

    pub fn is_slow(self) -> bool {
        match self {
            Self::Stated(time) => time >= SLOW_CALL,
            Self::Marked => true,
            Self::Unmarked { .. } => false,
        }
    }
}

pub(super) fn marked_as_slow(drawn_seed: u64) -> u64 {
    SLOW_SEEDS.start() + drawn_seed
}

/// Times a few draws from the prior. Returns whether they were slow, and how many there were.
pub(super) fn time_calls(plan: &Plan, target: &dyn DynAnalysis) -> Result<(bool, u64)> {
    let (mut evaluator, mut timings) = (SerialEvaluator::new(plan, target)?, Vec::new());
    for point in plan.allowed_draws(0, MAX_DRAWS).take(TIMED_CALLS as usize) {
        interrupt::check()?;
        let (began, mut log_likelihood) = (Instant::now(), [0.0]);
        evaluator.evaluate(Order::Value, &point, &mut log_likelihood)?;
        timings.push((!log_likelihood[0].is_finite(), began.elapsed()));
    }
    // A likelihood may refuse a forbidden point at once, so the others come first.
    let is_slow = timings.iter().min().is_some_and(|(_, time)| *time >= SLOW_CALL);
    Ok((is_slow, timings.len() as u64))
}
