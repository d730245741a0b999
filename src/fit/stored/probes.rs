//! Probe points, which test whether a stored fit was made with the current likelihood.
//!
//! The best point is the most sensitive to a change in the data. Outlying points are sensitive to
//! the model, and detect a cut in the likelihood that does not affect the best point.

use crate::error::{Error, Result};
use crate::fit::evaluate::{Evaluator, Order};
use crate::model::Plan;
use crate::numeric::order::extent;
use crate::store::{JsonFloat, Probe};

/// At most this many probes are taken from the first batch, which spans the prior.
pub(super) const EARLY_PROBES: usize = 5;
/// These allow only for rounding: a sum taken in another order, or on another processor.
const RELATIVE_TOLERANCE: f64 = 1e-12;
const ABSOLUTE_TOLERANCE: f64 = 1e-10;

/// Up to `count` of these evaluated points: a forbidden one, then each parameter's extremes.
pub(super) fn extreme_probes(points: &[f64], log_likelihoods: &[f64], count: usize) -> Vec<Probe> {
    let dim = points.len() / log_likelihoods.len().max(1);
    let is_allowed = |at: &usize| log_likelihoods[*at].is_finite();
    let allowed: Vec<_> = (0..log_likelihoods.len()).filter(is_allowed).collect();
    let mut chosen = Vec::from_iter((0..log_likelihoods.len()).find(|at| !is_allowed(at)));
    for axis in 0..dim.min(count) {
        let along = |at: &usize| points[at * dim + axis];
        let Some((least, greatest)) = extent(allowed.iter().map(along)) else { break };
        for end in [least, greatest] {
            let at = allowed.iter().find(|at| along(at) == end);
            chosen.extend(at.filter(|at| !chosen.contains(at)));
        }
    }
    chosen.truncate(count);
    chosen.iter().map(|&at| probe(&points[at * dim..][..dim], log_likelihoods[at])).collect()
}

pub(super) fn probe(parameters: &[f64], log_likelihood: f64) -> Probe {
    Probe { parameters: parameters.to_vec(), log_likelihood: JsonFloat(log_likelihood) }
}

/// Evaluates the probes again, and describes the last one that differs.
pub(super) fn describe_change(
    probes: &[Probe],
    plan: &Plan,
    evaluator: &mut dyn Evaluator,
) -> Result<Option<String>> {
    if probes.is_empty() || probes.iter().any(|probe| probe.parameters.len() != plan.dim()) {
        return Err(Error::store("the points stored to check its likelihood are damaged"));
    }
    let points: Vec<_> = probes.iter().flat_map(|probe| &probe.parameters).copied().collect();
    let mut now = vec![0.0; probes.len()];
    evaluator.evaluate(Order::Value, &points, &mut now)?;
    // The driver treats NaN as −∞.
    let now = now.into_iter().map(|value| value.max(f64::NEG_INFINITY));
    let changed =
        probes.iter().zip(now).rfind(|(probe, now)| !is_close(probe.log_likelihood.0, *now));
    Ok(changed.map(|(probe, now)| {
        let (point, then) = (plan.describe(&probe.parameters), probe.log_likelihood.0);
        format!("at {point} the log likelihood was {then:?} and is now {now:?}")
    }))
}

fn is_close(then: f64, now: f64) -> bool {
    let tolerance = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * then.abs();
    then == now || (then.is_finite() && (then - now).abs() <= tolerance)
}
