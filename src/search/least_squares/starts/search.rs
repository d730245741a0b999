//! The search for the lowest minimum: descents from the best of many draws, then from the best
//! minimum with one term drawn afresh, in rounds until none brings anything better.

use itertools::Itertools;

use super::Starts;
use super::projection::{Projection, Solution};
use super::proposals::Proposals;
use super::symmetry;
use crate::data::Term;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;

// With these, `benches/curve_fit.rs starts seeds=0..1500` misses one minimum, and takes about a
// millisecond for each. They were not tuned further.
const DRAWS_PER_PARAMETER: usize = 16;
const MAX_INDEPENDENT: usize = 6;
const DESCENTS_PER_TERM: usize = 2;
const DESCENTS_PER_SCAN: usize = 5;
/// The search ends once the best minimum has been reached from this many independent starts, or
/// after so many rounds with no gain.
const CONFIRMATIONS: usize = 4;
const STALE_ROUNDS: usize = 6;
const MAX_ROUNDS: usize = 40;
/// A minimum within this of the best, in χ² over the variance, is passed on as a possible rival.
const RIVAL_RISE: f64 = 12.0;
const MAX_STARTS: usize = 6;

struct Minimum {
    solution: Solution,
    /// Descents that ended here: from independent starts, and from any.
    independent_visits: usize,
    visits: usize,
    /// Other values that give the same χ².
    copies: Vec<Solution>,
}

struct Search<'a> {
    projection: &'a Projection<'a>,
    proposals: Proposals<'a>,
    /// The nonlinear parameters that the user has given no start.
    unknown: Vec<usize>,
    /// In rising order of χ².
    minima: Vec<Minimum>,
    rng: &'a mut Rng,
}

/// The starts, and whether the best is clearly better than any other minimum.
pub(super) fn run(projection: &Projection, rng: &mut Rng) -> (Starts, bool) {
    let given = projection.hints.iter().map(|hint| hint.start.unwrap_or(1.0)).collect_vec();
    let mut unknown = projection.nonlinear.clone();
    unknown.retain(|index| projection.hints[*index].start.is_none());
    if unknown.is_empty() {
        let end = projection.descend(projection.solve(given));
        let points = Vec::from_iter(end.chi_squared.is_finite().then_some(end.values));
        return (Starts { points, is_confirmed: true }, true);
    }
    let proposals = Proposals::new(projection);
    let mut search = Search { projection, proposals, unknown, minima: Vec::new(), rng };
    search.explore(&given);
    search.starts()
}

impl Search<'_> {
    fn explore(&mut self, given: &[f64]) {
        let groups = self.groups();
        let (mut stale, mut scanned_at) = (0, f64::INFINITY);
        for _ in 0..MAX_ROUNDS {
            let before = self.lowest();
            let all = self.unknown.clone();
            self.redraw(given, &all, (2 + all.len()).min(MAX_INDEPENDENT), true);
            for group in &groups {
                let Some(best) = self.best_values() else { break };
                self.redraw(&best, group, DESCENTS_PER_TERM, false);
            }
            if self.is_lower(self.lowest(), scanned_at) {
                scanned_at = self.lowest();
                self.proposals.scanned().into_iter().for_each(|parameter| self.scan(parameter));
            }
            stale = if self.is_lower(self.lowest(), before) { 0 } else { stale + 1 };
            let visits = self.minima.first().map_or(0, |best| best.independent_visits);
            if stale >= STALE_ROUNDS || (stale > 0 && visits >= CONFIRMATIONS) {
                return;
            }
        }
    }

    /// The sets of parameters that are drawn afresh together: those of one term, or else each alone.
    fn groups(&self) -> Vec<Vec<usize>> {
        let terms = &self.projection.formula.terms;
        let of_term = |term: &Term| {
            let all = term.parameters.iter().copied().filter(|index| self.unknown.contains(index));
            // A width that all the peaks share is better kept while one of them moves.
            let users =
                |index: &usize| terms.iter().filter(|term| term.parameters.contains(index)).count();
            all.min_set_by_key(users)
        };
        let groups =
            terms.iter().map(of_term).filter(|own| (1..self.unknown.len()).contains(&own.len()));
        match groups.unique().collect_vec() {
            none if none.is_empty() && self.unknown.len() > 2 => {
                self.unknown.iter().map(|at| vec![*at]).collect()
            }
            groups => groups,
        }
    }

    fn lowest(&self) -> f64 {
        self.minima.first().map_or(f64::INFINITY, |best| best.solution.chi_squared)
    }

    fn best_values(&self) -> Option<Vec<f64>> {
        self.minima.first().map(|best| best.solution.values.clone())
    }

    fn is_lower(&self, chi_squared: f64, other: f64) -> bool {
        chi_squared + self.projection.tolerance(chi_squared) < other
    }

    /// Descends from the best few of many draws of some parameters.
    fn redraw(
        &mut self,
        base: &[f64],
        parameters: &[usize],
        descents: usize,
        is_independent: bool,
    ) {
        // A missing peak is where the residuals are large. Half the weight is spread evenly.
        let points = self.projection.points;
        let curve = match is_independent {
            true => vec![points.y.iter().sum::<f64>() / points.len() as f64; points.len()],
            false => points.evaluate(&self.projection.formula.value, base),
        };
        let misses =
            itertools::izip!(&*points.y, curve, &*points.weights).map(|(y, m, w)| (y - m) * w);
        let misses = misses.collect_vec();
        // The fourth power lets a narrow line stand out from thousands of noisy points.
        let largest = misses.iter().fold(f64::MIN_POSITIVE, |most, miss| miss.abs().max(most));
        let weights = misses.iter().map(|miss| (miss / largest).powi(4)).collect_vec();
        let even = weights.iter().sum::<f64>() / weights.len() as f64 + f64::MIN_POSITIVE;
        let cumulative = weights.iter().scan(0.0, |sum, weight| {
            *sum += weight + even;
            Some(*sum)
        });
        let cumulative = cumulative.collect_vec();
        let draws = DRAWS_PER_PARAMETER * (1 + parameters.len()) / descents;
        for _ in 0..descents {
            let trials = (0..draws).map(|_| {
                let mut values = base.to_vec();
                self.proposals.draw(&mut values, parameters, &cumulative, self.rng);
                self.projection.solve(values)
            });
            let best = trials.min_by(|a, b| a.chi_squared.total_cmp(&b.chi_squared));
            best.into_iter().for_each(|start| self.descend(start, is_independent));
        }
    }

    /// Descends from the deepest few dips of a scan.
    fn scan(&mut self, parameter: usize) {
        let Some(base) = self.best_values().filter(|_| self.unknown.contains(&parameter)) else {
            return;
        };
        let (mut dips, mut previous, mut was_falling) = (Vec::new(), None::<Solution>, true);
        self.proposals.scan(parameter, &base, &mut |trials| {
            let solved = trials.iter().map(|values| self.projection.solve(values.clone()));
            let Some(own) = solved.min_by(|a, b| a.chi_squared.total_cmp(&b.chi_squared)) else {
                return;
            };
            let is_falling =
                previous.as_ref().is_none_or(|last| own.chi_squared <= last.chi_squared);
            dips.extend(previous.replace(own).filter(|_| was_falling && !is_falling));
            was_falling = is_falling;
        });
        dips.extend(previous.filter(|_| was_falling));
        sort_by_number(&mut dips, |dip| dip.chi_squared);
        dips.into_iter().take(DESCENTS_PER_SCAN).for_each(|start| self.descend(start, false));
    }

    fn descend(&mut self, start: Solution, is_independent: bool) {
        let end = self.projection.descend(start);
        if !end.chi_squared.is_finite() || self.proposals.is_aliased(&end.values) {
            return;
        }
        let tolerance = self.projection.tolerance(end.chi_squared);
        let is_same =
            |known: &Minimum| (known.solution.chi_squared - end.chi_squared).abs() <= tolerance;
        let at = self.minima.iter().position(is_same).unwrap_or_else(|| {
            let at =
                self.minima.partition_point(|known| known.solution.chi_squared < end.chi_squared);
            let solution = end.clone();
            self.minima.insert(
                at,
                Minimum { solution, independent_visits: 0, visits: 0, copies: Vec::new() },
            );
            at
        });
        let minimum = &mut self.minima[at];
        minimum.visits += 1;
        minimum.independent_visits += usize::from(is_independent);
        minimum.copies.push(end);
    }

    fn starts(self) -> (Starts, bool) {
        let Self { projection, proposals, minima, .. } = &self;
        let is_allowed = |solution: &Solution| {
            projection.hints.iter().zip(&solution.values).all(|(hint, value)| hint.allows(*value))
        };
        let (mut points, mut threshold) = (Vec::new(), f64::INFINITY);
        // A minimum whose linear parameters break their limits is a start too, but sets no standard.
        for Minimum { solution, copies, .. } in minima {
            if solution.chi_squared > threshold || points.len() >= MAX_STARTS {
                break;
            }
            let distinct = symmetry::distinct(projection, proposals, copies);
            if distinct.iter().any(is_allowed) {
                let variance = projection.sum.variance(solution.chi_squared);
                threshold = threshold.min(solution.chi_squared + RIVAL_RISE * variance);
            }
            points.extend(distinct.into_iter().take(2).map(|solution| solution.values));
        }
        let is_clear = minima.get(1).is_none_or(|next| next.solution.chi_squared > threshold);
        let is_confirmed =
            minima.first().is_some_and(|best| best.visits > 1) && projection.spent() < 1.0;
        (Starts { points, is_confirmed }, is_clear && is_confirmed)
    }
}
