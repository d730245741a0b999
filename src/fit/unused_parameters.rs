//! Refuses a fit whose likelihood passes over a `WhiteNoise` of the model.
//!
//! The type system cannot see that a user's `Profile` holds one and leaves `extra_variance` at 0.
//! The likelihood is asked instead, which also covers an analysis that wraps a ready one.

use std::panic::{AssertUnwindSafe, catch_unwind};

use itertools::Itertools;

use super::Target;
use crate::error::{Error, Result};
use crate::model::{Model, Plan};
use crate::random::Rng;

/// Limits on looking for points to test at: draws from the prior, and likelihood calls.
const DRAWS: usize = 10_000;
const CALLS: usize = 50;

pub(super) fn check(model: &Model, plan: &Plan, target: &dyn Target) -> Result<()> {
    let slots = noise_slots(model, plan);
    if slots.is_empty() {
        return Ok(());
    }
    let mut likelihood = target.likelihood()?;
    // The search reports a panic, with its point.
    match catch_unwind(AssertUnwindSafe(|| first_unused(&slots, plan, &mut likelihood))) {
        Ok(Some(slot)) => Err(Error::model(format!(
            "`{}` is the σ of a WhiteNoise, but has no effect on the likelihood; in a Profile of \
             your own that holds it, return its `extra_variance()` from yours (in an ImageProfile, \
             `extra_pixel_variance()`), or else fix it at 0 or take it out of the model",
            plan.value_paths()[slot]
        ))),
        _ => Ok(()),
    }
}

fn noise_slots(model: &Model, plan: &Plan) -> Vec<usize> {
    let noises = model.component_types().into_iter().filter(|(_, name)| name == "WhiteNoise");
    let slot = |(path, _): (String, String)| {
        let sigma = if path.is_empty() { "sigma".into() } else { path + ".sigma" };
        plan.value_paths().iter().position(|path| *path == sigma)
    };
    noises.filter_map(slot).collect()
}

fn first_unused(
    slots: &[usize],
    plan: &Plan,
    likelihood: &mut dyn FnMut(&[f64]) -> f64,
) -> Option<usize> {
    let scored = prior_draws(plan).take(CALLS).map(|values| (likelihood(&values), values));
    let ((score, values), (other_score, _)) =
        scored.filter(|(score, _)| score.is_finite()).next_tuple()?;
    // A constant likelihood, as for sampling the prior, passes over everything on purpose.
    if score == other_score {
        return None;
    }
    slots.iter().copied().filter(|slot| values[*slot] != 0.0).find(|&slot| {
        // A σ that datasets share is in use if any of them uses it.
        let is_same =
            |other: usize| other == slot || !plan.is_fixed(slot) && values[other] == values[slot];
        let mut changed = values.clone();
        // Rounding can hide a change of σ, but not a NaN, which a likelihood is spared if it can be.
        [0.5 * values[slot], f64::NAN].into_iter().all(|sigma| {
            slots.iter().filter(|other| is_same(**other)).for_each(|other| changed[*other] = sigma);
            likelihood(&changed) == score
        })
    })
}

/// The values at random points that the assertions allow.
fn prior_draws(plan: &Plan) -> impl Iterator<Item = Vec<f64>> {
    let (mut rng, mut free) = (Rng::new(0), vec![0.0; plan.dim()]);
    (0..DRAWS).filter_map(move |_| {
        let mut values = vec![0.0; plan.value_paths().len()];
        let is_allowed = plan.draw(&mut rng, &mut free);
        plan.expand(&free, &mut values);
        is_allowed.then_some(values)
    })
}
