//! Tells whether a stored fit was made with the likelihood that is now at hand.
//!
//! The best point is the most exact witness of the data. Points far out are sensitive to the model,
//! and show a cut in the likelihood that the best point would pass.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::fit::evaluate::Evaluator;
use crate::model::Plan;
use crate::store::{Float, Probe};

/// At most this many are kept from the first batch, which spans the prior.
pub(super) const EARLY: usize = 5;
/// Room for a sum taken in another order, on another processor, and for nothing more.
const RELATIVE_TOLERANCE: f64 = 1e-12;
const ABSOLUTE_TOLERANCE: f64 = 1e-10;

/// Up to `count` of these evaluated points: a forbidden one, then each parameter's extremes.
pub(super) fn outermost(points: &[f64], log_likelihoods: &[f64], count: usize) -> Vec<Probe> {
    let dim = points.len() / log_likelihoods.len().max(1);
    let (allowed, forbidden): (Vec<_>, Vec<_>) =
        (0..log_likelihoods.len()).partition(|&at| log_likelihoods[at].is_finite());
    let extremes = (0..dim.min(count)).flat_map(|axis| {
        let by_axis =
            |a: &&usize, b: &&usize| points[*a * dim + axis].total_cmp(&points[*b * dim + axis]);
        allowed.iter().minmax_by(by_axis).into_option().into_iter().flat_map(<[_; 2]>::from)
    });
    let chosen = forbidden.first().into_iter().chain(extremes).unique().take(count);
    chosen.map(|&at| probe(&points[at * dim..][..dim], log_likelihoods[at])).collect()
}

pub(super) fn probe(parameters: &[f64], log_likelihood: f64) -> Probe {
    Probe { parameters: parameters.to_vec(), log_likelihood: Float(log_likelihood) }
}

/// Evaluates the probes again, and describes the last one that differs.
pub(super) fn change(
    probes: &[Probe],
    plan: &Plan,
    evaluator: &mut dyn Evaluator,
) -> Result<Option<String>> {
    if probes.is_empty() || probes.iter().any(|probe| probe.parameters.len() != plan.dim()) {
        return Err(Error::store("the points stored to check its likelihood are damaged"));
    }
    let points: Vec<_> = probes.iter().flat_map(|probe| &probe.parameters).copied().collect();
    let mut now = vec![0.0; probes.len()];
    evaluator.evaluate(&points, &mut now)?;
    // The driver takes NaN for −∞.
    let now = now.into_iter().map(|value| value.max(f64::NEG_INFINITY));
    let changed = probes.iter().zip(now).rfind(|(probe, now)| !agree(probe.log_likelihood.0, *now));
    Ok(changed.map(|(probe, now)| {
        let (point, then) = (plan.describe(&probe.parameters), probe.log_likelihood.0);
        format!("at {point} the log likelihood was {then:?} and is now {now:?}")
    }))
}

fn agree(then: f64, now: f64) -> bool {
    let tolerance = ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * then.abs();
    then == now || (then.is_finite() && (then - now).abs() <= tolerance)
}
