//! Tests whether the priors or the data limit the length of a ridge.
//!
//! Each sample starts a Metropolis random walk along the ridge, under the priors and assertions
//! alone. If the data do not constrain that direction, the walks leave the distribution unchanged.
//! If they do, the walks spread out.

use itertools::{Itertools, izip};

use super::combination::{Combination, CombinationTerm, TermTransform};
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::modes::sorted;

/// The share of the samples at each end of a term's range that counts as outside it.
const TAIL_SHARE: f64 = 0.05;

/// If the priors limit the ridge, 10% of the walks end outside the range. This share does if the
/// data narrow a Gaussian prior by a quarter. The difference is twice the noise at the smallest
/// sample size that is tested.
const MAX_OUTSIDE_SHARE: f64 = 0.22;

/// The test stops early once the count outside is this many standard deviations too high.
const EARLY_STOP_SIGMAS: f64 = 3.0;

/// Each step is about as long as the posterior is wide, so a few are enough to leave it.
const STEPS_PER_TERM: usize = 10;

/// A step of this many widths across the ridge tests whether an assertion is what narrows it.
const CROSS_STEP_WIDTHS: f64 = 4.0;

pub(super) fn is_prior_limited(plan: &Plan, points: &[&[f64]], combination: &Combination) -> bool {
    let terms = &combination.terms;
    let column = |term: &CombinationTerm| points.iter().map(|point| term.at(point)).collect_vec();
    let columns = terms.iter().map(column).collect_vec();
    let tail = (TAIL_SHARE * points.len() as f64) as usize;
    let values =
        |term: &CombinationTerm| points.iter().map(|point| point[term.index]).collect_vec();
    let values = terms.iter().map(|term| sorted(&values(term))).collect_vec();
    let ranges = values.iter().map(|own| own[tail]..=own[own.len() - 1 - tail]).collect_vec();
    // Where the ridge passes through 0, a square hides a sign that the data may well measure.
    let hides_sign = |(term, own): &(&CombinationTerm, &Vec<f64>)| {
        term.transform == TermTransform::Square && own[0] < 0.0 && own[own.len() - 1] > 0.0
    };
    let unsigned = terms.iter().zip(&values).filter(hides_sign).collect_vec();

    let (mut rng, mut outside) = (Rng::new(0), vec![0.0; terms.len()]);
    // Shuffle, since nested samples are ordered by likelihood, which would bias an early stop.
    let mut order = points.to_vec();
    rng.shuffle(&mut order);
    for (walks, start) in izip!(1u32.., order) {
        let mut end = metropolis_walk(plan, start, terms, &columns, &mut rng);
        unsigned.iter().for_each(|(term, _)| draw_sign(plan, term, &mut end, &mut rng));
        let allowed = MAX_OUTSIDE_SHARE * f64::from(walks);
        for (count, term, range) in izip!(&mut outside, terms, &ranges) {
            *count += f64::from(!range.contains(&end[term.index]));
            if *count > allowed + EARLY_STOP_SIGMAS * allowed.sqrt() {
                return false;
            }
        }
    }
    outside.iter().all(|count| *count <= MAX_OUTSIDE_SHARE * points.len() as f64)
        && !is_narrowed_by_assertions(plan, points, combination)
}

/// Gives a term's parameter either sign, as its prior would.
fn draw_sign(plan: &Plan, term: &CombinationTerm, point: &mut [f64], rng: &mut Rng) {
    let before = term.log_prior(plan, point);
    point[term.index] *= -1.0;
    let odds_against = (before - term.log_prior(plan, point)).exp();
    if !(rng.uniform() * (1.0 + odds_against) < 1.0 && plan.allows(point)) {
        point[term.index] *= -1.0;
    }
}

/// Each step moves two terms by opposite amounts, so the combination stays constant.
fn metropolis_walk(
    plan: &Plan,
    start: &[f64],
    terms: &[CombinationTerm],
    columns: &[Vec<f64>],
    rng: &mut Rng,
) -> Vec<f64> {
    let mut point = start.to_vec();
    for _ in 0..STEPS_PER_TERM * terms.len() {
        let (a, b) = rng.distinct_pair(terms.len());
        let (from, to) = rng.distinct_pair(columns[a].len());
        let step = columns[a][to] - columns[a][from];
        let (a, b) = (&terms[a], &terms[b]);
        let log_density = |point: &[f64]| a.log_prior(plan, point) + b.log_prior(plan, point);
        let (before, old) = (log_density(&point), (point[a.index], point[b.index]));
        a.shift(&mut point, step);
        b.shift(&mut point, -step);
        let is_accepted = log_density(&point) - before > -rng.exponential() && plan.allows(&point);
        if !is_accepted {
            (point[a.index], point[b.index]) = old;
        }
    }
    point
}

/// Whether assertions forbid both sides of the ridge, so that they set its width and the data do
/// not.
fn is_narrowed_by_assertions(plan: &Plan, points: &[&[f64]], combination: &Combination) -> bool {
    let is_enclosed = |point: &&&[f64]| {
        [-CROSS_STEP_WIDTHS, CROSS_STEP_WIDTHS].iter().all(|widths| {
            let mut moved = point.to_vec();
            combination.terms[0].shift(&mut moved, widths * combination.std_dev);
            !plan.allows(&moved)
        })
    };
    2 * points.iter().filter(is_enclosed).count() > points.len()
}

impl CombinationTerm {
    fn at(&self, point: &[f64]) -> f64 {
        self.coefficient * self.transform.apply(point[self.index])
    }

    fn shift(&self, point: &mut [f64], by: f64) {
        let transformed = (self.at(point) + by) / self.coefficient;
        point[self.index] = self.transform.invert(transformed, point[self.index]);
    }

    fn log_prior(&self, plan: &Plan, point: &[f64]) -> f64 {
        let value = point[self.index];
        plan.priors()[self.index].log_density(value) + self.transform.log_jacobian(value)
    }
}
