//! The stopping rule of a multi-start search: has the best local maximum been found?
//!
//! Ascents also stall on the way up a single peak, so an end counts as another local maximum only
//! if a valley parts it from the best (the hill-valley test of Ursem 1999). Where there are many,
//! the best must be reached several times, and the starts must mostly end at maxima seen before.
//!
//! Between rounds of starts: `record` each ascent, `ask` and `tell` once, and see `more_starts`.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::coordinates::{Axis, Spot};
use super::lbfgs_run::{Climb, End};
use crate::numeric::order::sort_by_number;
use crate::samples::{Warning, WarningKind};
use crate::text::grouped;

/// An ascent that ends within this of the best has reached it, or a rival that is as good.
const AS_GOOD: f64 = 0.5;
/// Ends this close in height are one maximum, or copies of it by a symmetry or a flat direction.
const SAME_HEIGHT: f64 = 1e-3;
/// A shallower dip does not part two peaks of a posterior.
const VALLEY_DEPTH: f64 = 0.5;
/// Shares of the way to the best at which a valley is sought: uneven, to miss a lattice of peaks.
const VALLEY_PROBES: [f64; 3] = [0.07, 0.23, 0.59];
/// Two local maxima are common, as a peak and a plateau, and are no sign of more.
const MANY_MAXIMA: usize = 3;
/// Whatever the number of starts, the chance that one basin is reached this often and another of
/// its size never is under 1%: the maximum over λ of exp(−λ) P(Poisson(λ) ≥ 5).
const CONFIRMATIONS: usize = 5;
/// The search goes on while a new start is this likely to end at a maximum not yet seen.
const UNSEEN_SHARE: f64 = 0.1;
/// The most starts. It gives the true period of the tests' sparse wave 13 visits on average.
const MOST_STARTS: usize = 8_000;
/// Beyond this dimension the most starts fall as its square, as the cost of each rises.
const CHEAP_DIM: usize = 3;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Basins {
    ascents: Vec<Ascent>,
    /// How many ascents there were at the last search for valleys.
    tested: usize,
}

#[derive(Serialize, Deserialize)]
struct Ascent {
    end: Spot,
    is_independent: bool,
    reason: Option<End>,
    /// How far rounding noise may have moved its height.
    slack: f64,
    is_beyond_valley: bool,
}

fn is_same_maximum(lower: &&Ascent, higher: &&Ascent) -> bool {
    higher.end.height - lower.end.height < SAME_HEIGHT
}

impl Basins {
    pub fn record(&mut self, climb: &Climb) {
        self.ascents.push(Ascent {
            end: climb.spot.clone(),
            is_independent: climb.is_independent,
            reason: climb.end,
            slack: 5.0 * climb.noise(),
            is_beyond_valley: false,
        });
    }

    /// Where each ascent ended.
    pub fn ends(&self) -> impl ExactSizeIterator<Item = &Spot> {
        self.ascents.iter().map(|ascent| &ascent.end)
    }

    /// Forgets every ascent, and returns where each ended and whether it was independent.
    pub fn take_ends(&mut self) -> Vec<(Spot, bool)> {
        let ascents = std::mem::take(self).ascents;
        ascents.into_iter().map(|ascent| (ascent.end, ascent.is_independent)).collect()
    }

    fn best(&self) -> Option<&Ascent> {
        self.ascents.iter().max_by(|a, b| a.end.height.total_cmp(&b.end.height))
    }

    fn good_height(&self) -> f64 {
        self.best().map_or(f64::NEG_INFINITY, |best| best.end.height - AS_GOOD - best.slack)
    }

    /// The ascents that may have ended at lesser maxima, and are not yet known to have.
    fn in_doubt(&self) -> Vec<usize> {
        let good = self.good_height();
        let is_in_doubt = |ascent: &Ascent| {
            matches!(ascent.reason, Some(End::Summit | End::Blocked))
                && !ascent.is_beyond_valley
                && ascent.end.height < good
        };
        self.ascents.iter().positions(is_in_doubt).collect()
    }

    /// Whether [`Self::ask`] has positions to evaluate. It has none if all ascents are as good.
    pub fn needs_test(&self) -> bool {
        self.tested < self.ascents.len() && !self.in_doubt().is_empty()
    }

    /// Appends positions between the best end and the others.
    pub fn ask(&self, axes: &[Axis], positions: &mut Vec<f64>) {
        let Some(Ascent { end: best, .. }) = self.best() else { return };
        for index in self.in_doubt() {
            for share in VALLEY_PROBES {
                let ends = axes.iter().zip(&self.ascents[index].end.position).zip(&best.position);
                positions.extend(ends.map(|((axis, at), to)| at + share * axis.between(*at, *to)));
            }
        }
    }

    /// Takes their heights, of the function that the ascents climbed.
    pub fn tell(&mut self, heights: &[f64]) {
        for (index, between) in self.in_doubt().into_iter().zip(heights.chunks(VALLEY_PROBES.len()))
        {
            let ascent = &mut self.ascents[index];
            let floor = ascent.end.height - VALLEY_DEPTH - ascent.slack;
            ascent.is_beyond_valley = between.iter().any(|height| *height < floor);
        }
        self.tested = self.ascents.len();
    }

    /// The ascents that ended at local maxima other than the best, in order of height.
    fn at_other_maxima(&self) -> Vec<&Ascent> {
        let mut others = self.ascents.iter().filter(|ascent| ascent.is_beyond_valley).collect_vec();
        sort_by_number(&mut others, |ascent| ascent.end.height);
        others
    }

    fn maxima(&self) -> usize {
        self.at_other_maxima().chunk_by(is_same_maximum).count() + 1
    }

    /// The independent starts that reached the best, and their number in all.
    fn visits_to_best(&self) -> (usize, usize) {
        let good = self.good_height();
        let independent = self.ascents.iter().filter(|ascent| ascent.is_independent);
        (
            independent.clone().filter(|ascent| ascent.end.height >= good).count(),
            independent.count(),
        )
    }

    /// The chance that the next start ends at a new maximum, by the estimate of Good and Turing.
    fn unseen_share(&self) -> f64 {
        // Blocked ascents end at a new height each, however few the maxima.
        let is_new =
            |visits: &&[&Ascent]| visits.len() == 1 && visits[0].reason == Some(End::Summit);
        let seen_once = self.at_other_maxima().chunk_by(is_same_maximum).filter(is_new).count();
        seen_once as f64 / self.ascents.len().max(1) as f64
    }

    /// There are few maxima, or the best was reached often: five times, or by half of few starts.
    pub fn is_confirmed(&self) -> bool {
        let (visits, starts) = self.visits_to_best();
        self.maxima() < MANY_MAXIMA || visits >= starts.div_ceil(2).clamp(2, CONFIRMATIONS)
    }

    /// The size of the next round of independent starts, after so many: 0 if none is needed, or
    /// if the budget is spent.
    pub fn more_starts(&self, made: usize, dim: usize) -> usize {
        // A broad false basin is soon confirmed, while the narrow ones are still unexplored.
        let is_explored = self.maxima() < MANY_MAXIMA || self.unseen_share() < UNSEEN_SHARE;
        let most = MOST_STARTS * CHEAP_DIM.pow(2) / dim.max(CHEAP_DIM).pow(2);
        let left = most.saturating_sub(made);
        if self.is_confirmed() && is_explored { 0 } else { left.min(made.div_ceil(2)) }
    }

    /// Unless the best is confirmed.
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
