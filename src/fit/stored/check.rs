//! Evaluates stored points again, to see whether the likelihood is still the one that was fitted.

use std::time::{Duration, Instant};

use itertools::Itertools;

use super::probes::weighted_probes;
use crate::error::{Error, Result};
use crate::fit::Job;
use crate::fit::evaluate::{Evaluator, Order};
use crate::fit::reuse::Coverage;
use crate::numeric::order::extent;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::ParameterSpace;
use crate::store::Probe;
use crate::text::{duration, grouped};

/// One sample is checked for this many of the fit's calls, up to a limit.
const CALLS_PER_SAMPLE: u64 = 50;
const MAX_SAMPLES: u64 = 1_000;
/// A quick likelihood has at least this many checked, as far as this time allows. They miss a
/// twentieth of the posterior less than once in 20,000 times.
const QUICK_SAMPLES: usize = 200;
const QUICK_TIME: Duration = Duration::from_millis(250);
/// The time is looked at after this many of those.
const QUICK_BATCH: usize = 50;
/// A check that will take longer than this is announced.
const NOTABLE_TIME: Duration = Duration::from_secs(3);

/// The absolute and relative differences of ln L that count as none. Those of the probes allow only
/// for the last bits. Those of the samples are wider, so that their number brings no false alarms:
/// an edit that is so small, and so local that the probes miss it, changes no estimate.
const PROBE_TOLERANCE: [f64; 2] = [1e-10, 1e-12];
const SAMPLE_TOLERANCE: [f64; 2] = [1e-6, 1e-11];
/// A greater difference is put down to rounding or noise if it is within this many times the range
/// of ln L among points that differ only in their last bits. Those are tried in rounds.
const SCATTER_FACTOR: f64 = 4.0;
const SCATTER_POINTS: usize = 4;
const SCATTER_ROUNDS: usize = 8;
/// Even then it must be too small to move an estimate: below this, or this share of the point's
/// depth under the best one. A fit warns of noise from the same level.
const HARMLESS_DIFFERENCE: f64 = 0.01;

pub(super) struct LikelihoodCheck<'a> {
    job: &'a Job<'a>,
    evaluator: &'a mut dyn Evaluator,
    /// The fit itself found the likelihood to be noisy.
    is_noisy: bool,
    max_log_likelihood: f64,
    /// The greatest range from rounding or noise so far, relative to the size of ln L.
    scatter: f64,
    points: usize,
    time: Duration,
}

impl<'a> LikelihoodCheck<'a> {
    /// Checks the probes, which are few and always evaluated. A change is a store error.
    pub fn begin(
        job: &'a Job<'a>,
        evaluator: &'a mut dyn Evaluator,
        probes: &[Probe],
        is_noisy: bool,
    ) -> Result<Self> {
        let log_likelihoods = probes.iter().map(|probe| probe.log_likelihood.0);
        let max_log_likelihood = log_likelihoods.reduce(f64::max).ok_or_else(damaged_error)?;
        let (scatter, points, time) = Default::default();
        let mut check =
            Self { job, evaluator, is_noisy, max_log_likelihood, scatter, points, time };
        check.compare(probes, PROBE_TOLERANCE)?;
        Ok(check)
    }

    /// Checks as many samples as a fit of so many calls can afford, and then recent points if the
    /// samples are too few.
    pub fn finish(mut self, draws: &Draws, recent: &[Probe], calls: u64) -> Result<Coverage> {
        // The draws of a least-squares fit are evaluated when it is stored, outside its count.
        let cost = calls.max(draws.weights.len() as u64);
        let owed = (cost / CALLS_PER_SAMPLE).min(MAX_SAMPLES) as usize;
        let most = owed.max(QUICK_SAMPLES);
        let mut probes = weighted_probes(draws, most);
        let drawn = probes.len();
        probes.extend(recent.iter().rev().take(most - drawn).cloned());

        let (mut done, mut count) = (0, owed.min(probes.len()));
        let expected = self.time_per_point() * count as u32;
        if expected > NOTABLE_TIME {
            let (count, expected) = (grouped(count as u64), duration(expected));
            self.job.notify(&format!("checking {count} stored points, for about {expected}"));
        }
        loop {
            self.compare(&probes[done..][..count], SAMPLE_TOLERANCE)?;
            done += count;
            let left = QUICK_TIME.saturating_sub(self.time);
            let affordable = left.div_duration_f64(self.time_per_point()) as usize;
            count = affordable.min(QUICK_BATCH).min(probes.len() - done);
            if count == 0 {
                break;
            }
        }
        let effective = if drawn == 0 { 0.0 } else { draws.effective_sample_size() };
        Ok(Coverage::new(self.points, effective.min(done.min(drawn) as f64)))
    }

    fn time_per_point(&self) -> Duration {
        (self.time / self.points as u32).max(Duration::from_nanos(1))
    }

    /// The last probe is judged first, since the best point is stored last.
    fn compare(&mut self, probes: &[Probe], [absolute, relative]: [f64; 2]) -> Result<()> {
        if probes.iter().any(|probe| probe.parameters.len() != self.job.plan.dim()) {
            return Err(damaged_error());
        }
        let began = Instant::now();
        let points = probes.iter().flat_map(|probe| &probe.parameters).copied().collect_vec();
        let values = self.evaluate(&points)?;
        self.time += began.elapsed();
        self.points += probes.len();
        for (probe, now) in probes.iter().zip(values).rev() {
            let then = probe.log_likelihood.0;
            let is_close =
                then.is_finite() && (then - now).abs() <= absolute + relative * then.abs();
            if then != now && !is_close {
                self.excuse(probe, now)?;
            }
        }
        Ok(())
    }

    /// Passes a difference that is harmless and comes from rounding or noise.
    fn excuse(&mut self, probe: &Probe, now: f64) -> Result<()> {
        let then = probe.log_likelihood.0;
        let (difference, depth) = ((then - now).abs(), self.max_log_likelihood - then);
        let is_harmless =
            difference.is_finite() && difference <= HARMLESS_DIFFERENCE * depth.max(1.0);
        let rounds = if is_harmless { SCATTER_ROUNDS } else { 1 };
        let is_scatter = difference.is_finite() && self.scatters_by(probe, now, rounds)?;
        let cause = match (is_scatter, is_harmless) {
            (true, true) => return Ok(()),
            _ if is_scatter || self.is_noisy => {
                "its likelihood is noisy, so it cannot be told from a changed one"
            }
            _ => "the data or the likelihood has changed since this fit was made",
        };
        let point = self.job.plan.describe(&probe.parameters);
        Err(Error::store(format!(
            "{cause}: at {point} the log likelihood was {then:?} and is now {now:?}"
        )))
    }

    /// Whether moving the point by its last bits, which makes every step of the likelihood round
    /// anew, gives a range that explains the probe's difference from `now`.
    fn scatters_by(&mut self, probe: &Probe, now: f64, rounds: usize) -> Result<bool> {
        let size = now.abs().max(1.0);
        let needed = (probe.log_likelihood.0 - now).abs() / SCATTER_FACTOR / size;
        let (space, mut rng) = (ParameterSpace::new(&self.job.plan), Rng::new(0));
        let mut values = vec![now];
        for _ in 0..rounds {
            if self.scatter >= needed {
                break;
            }
            let mut points = Vec::new();
            for _ in 0..SCATTER_POINTS {
                let nudge = |x: &f64| x * (1.0 + 4.0 * f64::EPSILON * rng.normal());
                let moved = probe.parameters.iter().map(nudge).collect_vec();
                points.extend(if space.allows(&moved) { &moved } else { &probe.parameters });
            }
            values.extend(self.evaluate(&points)?.into_iter().filter(|value| value.is_finite()));
            let range = extent(values.iter().copied()).map_or(0.0, |(low, high)| high - low);
            self.scatter = self.scatter.max(range / size);
        }
        Ok(self.scatter >= needed)
    }

    fn evaluate(&mut self, points: &[f64]) -> Result<Vec<f64>> {
        let mut values = vec![0.0; points.len() / self.job.plan.dim()];
        if !values.is_empty() {
            self.evaluator.evaluate(Order::Value, points, &mut values)?;
        }
        // The driver treats NaN as −∞.
        Ok(values.into_iter().map(|value| value.max(f64::NEG_INFINITY)).collect())
    }
}

fn damaged_error() -> Error {
    Error::store("the points stored to check its likelihood are damaged")
}
