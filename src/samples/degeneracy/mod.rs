//! Finds degeneracies: combinations of parameters that the data constrain, though they do not
//! constrain each parameter.
//!
//! A combination that is far narrower than its terms makes a ridge in the posterior. That is common
//! and harmless if the data also limit the ridge's length, so it is reported only if the priors do.

mod combination;
mod regression;
mod ridge;

use itertools::Itertools;

use super::modes::mean_and_std;
use super::posterior::Posterior;
use super::{Warning, WarningKind};
use crate::text::{compact, join_with_and};
use combination::Combination;
use regression::Features;

/// The cost is quadratic in the number of parameters, so larger models are not checked.
const MAX_PARAMETERS: usize = 200;

/// The noise of the ridge test is 0.02 with `MAX_SAMPLES`, and 0.06 with `MIN_SAMPLES`.
const MAX_SAMPLES: usize = 500;
const MIN_SAMPLES: usize = 50;

/// Hierarchical and latent-variable models limit ridges with Gaussian priors by design. So ridges
/// with an unbounded prior are reported only if they have at most this many parameters in all.
const MAX_UNBOUNDED_PARAMETERS: usize = 3;

const MAX_WARNINGS: usize = 3;

pub(super) fn warnings(
    posterior: &Posterior,
    prior_applied: &dyn Fn(usize) -> bool,
) -> Vec<Warning> {
    let plan = &posterior.plan;
    if posterior.draws.is_laplace || !(2..=MAX_PARAMETERS).contains(&plan.dim()) {
        return Vec::new();
    }
    // Across several modes, any two parameters that differ would seem to form a ridge.
    let thinned = &posterior.modes()[0].thinned;
    if thinned.len() < MIN_SAMPLES {
        return Vec::new();
    }
    let count = thinned.len().min(MAX_SAMPLES);
    let points = (0..count).map(|at| posterior.point(thinned[at * thinned.len() / count]));
    let points = points.collect_vec();
    // The ridge test moves each parameter continuously, under a prior that involves no other.
    let stands_alone =
        |at: usize| !(plan.is_integer(at) || plan.is_dependent(at) || plan.is_hyperparameter(at));
    let usable = (0..plan.dim())
        .filter(|at| prior_applied(*at) && stands_alone(*at) && !plan.priors()[*at].is_periodic());

    let mut found: Vec<Combination> = Vec::new();
    for combination in Features::new(&points, &usable.collect_vec()).narrow_combinations() {
        let is_known = |index| found.iter().any(|known| known.members().contains(&index));
        if !combination.members().any(is_known)
            && ridge::is_prior_limited(plan, &points, &combination)
        {
            found.push(combination);
        }
    }
    let is_bounded = |combination: &Combination| {
        let mut limits = combination.members().map(|index| plan.priors()[index].limits());
        limits.all(|(low, high)| (high - low).is_finite())
    };
    let unbounded = found.iter().filter(|combination| !is_bounded(combination));
    if unbounded.flat_map(Combination::members).count() > MAX_UNBOUNDED_PARAMETERS {
        found.retain(is_bounded);
    }
    let mut messages = found.iter().map(|found| message(posterior, &points, found)).collect_vec();
    if messages.len() > MAX_WARNINGS + 1 {
        let more = messages.drain(MAX_WARNINGS..).count();
        messages
            .push(format!("{more} more groups of parameters are measured only in combination."));
    }
    messages.into_iter().map(|text| Warning::new(WarningKind::Degeneracy, text)).collect()
}

fn message(posterior: &Posterior, points: &[&[f64]], combination: &Combination) -> String {
    let paths = posterior.plan.free_paths();
    let names = combination.members().map(|index| format!("`{}`", paths[index])).collect_vec();
    let typical = most_central(points, combination);
    let fix = |index: usize| {
        let (value, (_, std_dev)) = (typical[index], moments(points, index));
        let digits = (value.abs() / std_dev).log10().clamp(0.0, 14.0) as usize + 3;
        let value = compact(value, digits).parse().unwrap_or(value);
        format!("model.set({:?}, {value:?})?;", paths[index])
    };
    format!(
        "Within their priors, the data measure {} only in a combination, {}. Their separate \
         medians and errors come from those priors. Unless that is meant, fix {}, as with `{}`",
        join_with_and(&names, names.len()),
        combination.formula(paths),
        if names.len() == 2 { "one" } else { "all but one" },
        combination.members().skip(1).map(fix).join(" "),
    )
}

fn moments(points: &[&[f64]], index: usize) -> (f64, f64) {
    mean_and_std(&points.iter().map(|point| point[index]).collect_vec())
}

/// The sample nearest the middle of the ridge. Fixing the other parameters there leaves the first
/// inside its prior.
fn most_central<'a>(points: &[&'a [f64]], combination: &Combination) -> &'a [f64] {
    let members = combination.members().map(|index| (index, moments(points, index))).collect_vec();
    let distance = |point: &[f64]| -> f64 {
        members.iter().map(|&(at, (mean, std_dev))| ((point[at] - mean) / std_dev).powi(2)).sum()
    };
    points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(&points[0])
}
