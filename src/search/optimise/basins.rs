//! The stopping rule of a multi-start search: has the best local maximum been found?
//!
//! Runs can also stall on the side of a single peak. So an end point counts as another local
//! maximum only if a valley separates it from the best (the hill-valley test of Ursem 1999). If
//! there are many maxima, the best must be reached several times, and most runs must end at maxima
//! that were seen before.
//!
//! Between rounds of starts, `record` each run, call `ask` and `tell` once, then call
//! `more_starts`.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::coordinates::{EvaluatedPoint, OptimiserAxis};
use super::lbfgs_run::{LbfgsRun, Termination};
use crate::numeric::order::sort_by_number;
use crate::samples::{Warning, WarningKind};
use crate::text::grouped;

/// A run that ends within this of the best value has reached the best maximum, or an equally good
/// one.
const BEST_TOLERANCE: f64 = 0.5;
/// End points this close in value are one maximum, or copies of it by a symmetry or a flat
/// direction.
const SAME_VALUE: f64 = 1e-3;
/// A shallower dip does not separate two peaks of a posterior.
const VALLEY_DEPTH: f64 = 0.5;
/// The fractions of the way to the best point at which the hill-valley test probes. They are uneven
/// so that they do not all land on regularly spaced peaks.
const VALLEY_PROBES: [f64; 3] = [0.07, 0.23, 0.59];
/// Two local maxima, such as a peak and a plateau, are common and do not suggest that there are
/// more.
const MANY_MAXIMA: usize = 3;
/// How often the best maximum must be reached. For any number of starts, the chance that one basin
/// is reached this often while another of the same size is never reached is under 1%: the maximum
/// over λ of exp(−λ) P(Poisson(λ) ≥ 5).
const CONFIRMATIONS: usize = 5;
/// The search continues while a new start is at least this likely to end at an unseen maximum.
const MAX_UNSEEN_PROBABILITY: f64 = 0.1;
/// With this many starts, the true period in the tests' `sparse_wave` case is reached 13 times on
/// average.
const MAX_STARTS: usize = 8_000;
/// Above this dimension the limit on starts falls as 1 / dim², because each start costs more.
const CHEAP_DIM: usize = 3;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Basins {
    runs: Vec<FinishedRun>,
    /// The number of runs at the last hill-valley test.
    tested: usize,
}

#[derive(Serialize, Deserialize)]
struct FinishedRun {
    end: EvaluatedPoint,
    is_independent: bool,
    termination: Option<Termination>,
    /// How far rounding noise may have moved its value.
    noise_margin: f64,
    is_beyond_valley: bool,
}

fn is_same_maximum(lower: &&FinishedRun, higher: &&FinishedRun) -> bool {
    higher.end.value - lower.end.value < SAME_VALUE
}

impl Basins {
    pub fn record(&mut self, run: &LbfgsRun) {
        self.record_end(run.point.clone(), run.is_independent, run.termination, run.noise());
    }

    pub fn record_end(
        &mut self,
        end: EvaluatedPoint,
        is_independent: bool,
        termination: Option<Termination>,
        noise: f64,
    ) {
        let (noise_margin, is_beyond_valley) = (5.0 * noise, false);
        self.runs.push(FinishedRun {
            end,
            is_independent,
            termination,
            noise_margin,
            is_beyond_valley,
        });
    }

    pub fn end_points(&self) -> impl ExactSizeIterator<Item = &EvaluatedPoint> {
        self.runs.iter().map(|run| &run.end)
    }

    /// Removes every run, and returns its end point and whether it was independent.
    pub fn take_end_points(&mut self) -> Vec<(EvaluatedPoint, bool)> {
        let runs = std::mem::take(self).runs;
        runs.into_iter().map(|run| (run.end, run.is_independent)).collect()
    }

    fn best(&self) -> Option<&FinishedRun> {
        self.runs.iter().max_by(|a, b| a.end.value.total_cmp(&b.end.value))
    }

    fn best_threshold(&self) -> f64 {
        self.best()
            .map_or(f64::NEG_INFINITY, |best| best.end.value - BEST_TOLERANCE - best.noise_margin)
    }

    /// The runs that ended below the best, and are not yet known to lie beyond a valley.
    fn valley_candidates(&self) -> Vec<usize> {
        let threshold = self.best_threshold();
        let is_candidate = |run: &FinishedRun| {
            matches!(run.termination, Some(Termination::Converged | Termination::Blocked))
                && !run.is_beyond_valley
                && run.end.value < threshold
        };
        self.runs.iter().positions(is_candidate).collect()
    }

    /// Whether [`Self::ask`] has positions to evaluate. It has none if every run reached the best.
    pub fn needs_valley_test(&self) -> bool {
        self.tested < self.runs.len() && !self.valley_candidates().is_empty()
    }

    /// Appends the probe points of the hill-valley test, between each candidate and the best point.
    pub fn ask(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        let Some(FinishedRun { end: best, .. }) = self.best() else { return };
        for index in self.valley_candidates() {
            for fraction in VALLEY_PROBES {
                let pairs = axes.iter().zip(&self.runs[index].end.position).zip(&best.position);
                positions
                    .extend(pairs.map(|((axis, at), to)| at + fraction * axis.between(*at, *to)));
            }
        }
    }

    /// Takes the values at those points, of the same objective that the runs maximised.
    pub fn tell(&mut self, values: &[f64]) {
        for (index, between) in
            self.valley_candidates().into_iter().zip(values.chunks(VALLEY_PROBES.len()))
        {
            let run = &mut self.runs[index];
            let threshold = run.end.value - VALLEY_DEPTH - run.noise_margin;
            run.is_beyond_valley = between.iter().any(|value| *value < threshold);
        }
        self.tested = self.runs.len();
    }

    /// The runs that ended at local maxima other than the best, in order of value.
    fn at_other_maxima(&self) -> Vec<&FinishedRun> {
        let mut others = self.runs.iter().filter(|run| run.is_beyond_valley).collect_vec();
        sort_by_number(&mut others, |run| run.end.value);
        others
    }

    fn maxima(&self) -> usize {
        self.at_other_maxima().chunk_by(is_same_maximum).count() + 1
    }

    /// The number of independent starts that reached the best, and the number of all independent
    /// starts.
    fn visits_to_best(&self) -> (usize, usize) {
        let threshold = self.best_threshold();
        let independent = self.runs.iter().filter(|run| run.is_independent);
        (independent.clone().filter(|run| run.end.value >= threshold).count(), independent.count())
    }

    /// The Good–Turing estimate of the probability that the next start ends at a new maximum.
    fn unseen_probability(&self) -> f64 {
        // Blocked runs do not count, since each ends at a new value however few the maxima are.
        let is_new = |visits: &&[&FinishedRun]| {
            visits.len() == 1 && visits[0].termination == Some(Termination::Converged)
        };
        let seen_once = self.at_other_maxima().chunk_by(is_same_maximum).filter(is_new).count();
        seen_once as f64 / self.runs.len().max(1) as f64
    }

    /// Whether there are few maxima, or the best was reached often enough: five times, or by half
    /// the starts if that is fewer, and at least twice.
    pub fn is_confirmed(&self) -> bool {
        let (visits, starts) = self.visits_to_best();
        self.maxima() < MANY_MAXIMA || visits >= starts.div_ceil(2).clamp(2, CONFIRMATIONS)
    }

    /// The size of the next round of independent starts, after `made` starts. It is 0 if no more
    /// are needed, or if the budget is spent.
    pub fn more_starts(&self, made: usize, dim: usize) -> usize {
        // Confirmation is not enough: a broad local maximum is soon confirmed, while narrow ones
        // are still unseen.
        let is_explored =
            self.maxima() < MANY_MAXIMA || self.unseen_probability() < MAX_UNSEEN_PROBABILITY;
        let budget = MAX_STARTS * CHEAP_DIM.pow(2) / dim.max(CHEAP_DIM).pow(2);
        let left = budget.saturating_sub(made);
        if self.is_confirmed() && is_explored { 0 } else { left.min(made.div_ceil(2)) }
    }

    /// The warning to give if the best maximum is not confirmed.
    pub fn warning(&self) -> Option<Warning> {
        (!self.is_confirmed()).then(|| {
            let (visits, starts) = self.visits_to_best();
            let message = format!(
                "The likelihood has many local maxima: {} were found, and only {visits} of {} \
                 independent starts reached the best. A better one may have been missed, so the \
                 result is not converged. Use DynestyStatic, or narrow the priors.",
                grouped(self.maxima() as u64),
                grouped(starts as u64)
            );
            Warning::new(WarningKind::SeveralModes, message)
        })
    }
}
