//! Recognises modes that are one solution with its components exchanged (label switching).

use itertools::{Itertools, izip};

use super::moments::{ModeMoments, mean_and_std};
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::samples::posterior::{Posterior, SampleSubset};

/// Two parameters match if their means are within about a standard deviation, and their widths
/// within a factor of 2. With 20 effective samples in each mode, sampling error stays within both.
const MAX_MEAN_DISTANCE: f64 = 0.5;
const MAX_WIDTH_RATIO: f64 = 2.0;

/// Copies fit equally well: their mean log likelihoods agree to this many standard errors.
const MAX_LIKELIHOOD_SIGMAS: f64 = 5.0;

/// A difference of this many standard deviations leaves 0.1% of a mode in the wrong order.
const MIN_ORDER_SIGMAS: f64 = 3.0;

pub(super) struct LabelSwitching {
    /// How many modes are copies of the heaviest, itself included.
    pub copies: usize,
    /// Lists of free parameters. Asserting that each list is in increasing order leaves one copy.
    /// Empty if no parameter tells the components apart.
    pub orders: Vec<Vec<usize>>,
}

pub(super) fn find(posterior: &Posterior, moments: &[ModeMoments]) -> Option<LabelSwitching> {
    let (plan, modes) = (&posterior.plan, posterior.modes());
    let others = izip!(modes, moments).skip(1);
    let as_good = others.filter(|(mode, _)| fit_equally(posterior, &modes[0], mode));
    let mut permutations =
        Vec::from_iter(as_good.filter_map(|(_, other)| permutation(plan, &moments[0], other)));
    let (copies, mut orders) = (permutations.len() + 1, Vec::new());
    // Each kind of component that can swap needs an order of its own.
    while !permutations.is_empty() {
        let Some(order) = best_order(plan, &moments[0], &permutations) else {
            return Some(LabelSwitching { copies, orders: Vec::new() });
        };
        permutations.retain(|moved| order.iter().all(|index| moved[*index] == *index));
        orders.push(order);
    }
    (copies > 1).then_some(LabelSwitching { copies, orders })
}

fn fit_equally(posterior: &Posterior, a: &SampleSubset, b: &SampleSubset) -> bool {
    let [(a, a_error), (b, b_error)] = [a, b].map(|mode| {
        let values = mode.thinned.iter().map(|index| posterior.draws.log_likelihoods[*index]);
        let (mean, std_dev) = mean_and_std(&values.collect_vec());
        (mean, std_dev / (mode.thinned.len() as f64).sqrt())
    });
    (a - b).abs() <= MAX_LIKELIHOOD_SIGMAS * a_error.hypot(b_error)
}

/// For each parameter of `first`, the one that holds its value in `other`. `None` unless all have
/// one of the same prior, and some have moved.
fn permutation(plan: &Plan, first: &ModeMoments, other: &ModeMoments) -> Option<Vec<usize>> {
    let mismatch = |from: usize, to: usize| {
        let widths = (first.std_devs[from] / other.std_devs[to]).ln().abs() / MAX_WIDTH_RATIO.ln();
        (first.distance(from, other, to) / MAX_MEAN_DISTANCE).max(widths)
    };
    let field = |index: usize| plan.free_paths()[index].rsplit('.').next();
    let moved = Vec::from_iter((0..plan.dim()).filter(|index| mismatch(*index, *index) > 1.0));
    let (mut permutation, mut free) = (Vec::from_iter(0..plan.dim()), moved.clone());
    for &from in &moved {
        let matches =
            |to: &usize| plan.priors()[from] == plan.priors()[*to] && mismatch(from, *to) <= 1.0;
        // Prefer a parameter with the same field name.
        let cost = |to: usize| mismatch(from, to) + f64::from(field(from) != field(to));
        let candidates = free.iter().copied().filter(matches);
        permutation[from] = candidates.min_by(|a, b| cost(*a).total_cmp(&cost(*b)))?;
        free.retain(|to| *to != permutation[from]);
    }
    (!moved.is_empty()).then_some(permutation)
}

/// Of the sets of parameters that exchange values, the one whose values are furthest apart.
fn best_order(plan: &Plan, mode: &ModeMoments, permutations: &[Vec<usize>]) -> Option<Vec<usize>> {
    let (mut best, mut widest) = (None, MIN_ORDER_SIGMAS);
    for mut orbit in orbits(plan.dim(), permutations) {
        sort_by_number(&mut orbit, |index| mode.means[*index]);
        let separations = orbit.windows(2).map(|pair| separation(mode, pair[0], pair[1]));
        let least = separations.fold(f64::INFINITY, f64::min);
        // An order of angles would depend on where the circle is opened.
        if least > widest && !plan.priors()[orbit[0]].is_periodic() {
            (best, widest) = (Some(orbit), least);
        }
    }
    // If there are assertions, keep the heaviest mode's order, which cannot contradict them.
    // Otherwise use the model's order.
    if let Some(order) = best.as_mut().filter(|_| !plan.has_assertions()) {
        sort_by_number(order, |index| *index as f64);
    }
    best
}

/// The sets of two or more parameters that the permutations move among themselves.
fn orbits(dim: usize, permutations: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let (mut is_seen, mut orbits) = (vec![false; dim], Vec::new());
    for start in 0..dim {
        let (mut orbit, mut pending) = (Vec::new(), vec![start]);
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut is_seen[index], true) {
                orbit.push(index);
                pending.extend(permutations.iter().map(|permutation| permutation[index]));
            }
        }
        if orbit.len() > 1 {
            orbits.push(orbit);
        }
    }
    orbits
}

/// The mean of the difference of two parameters, in its standard deviations.
fn separation(mode: &ModeMoments, low: usize, high: usize) -> f64 {
    let pairs = izip!(&mode.parameters[low].coordinates, &mode.parameters[high].coordinates);
    let (mean, std_dev) = mean_and_std(&pairs.map(|(low, high)| high - low).collect_vec());
    mean / std_dev
}
