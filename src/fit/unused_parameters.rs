//! Refuses a fit whose likelihood ignores a parameter that a component says must matter.
//!
//! The test changes the parameter and calls the likelihood, so it also covers an analysis that
//! wraps a built-in one.

use std::panic::{AssertUnwindSafe, catch_unwind};

use itertools::Itertools;

use super::{DynAnalysis, Worker};
use crate::data::required_parameters;
use crate::error::{Error, Result};
use crate::model::{Model, Plan};

pub(super) fn check(model: &Model, plan: &Plan, target: &dyn DynAnalysis) -> Result<()> {
    let slot_of = |path: &str| plan.value_paths().iter().position(|other| other == path);
    let (slots, required): (Vec<_>, Vec<_>) = (required_parameters(model).into_iter())
        .filter_map(|parameter| Some((slot_of(&parameter.path)?, parameter)))
        .unzip();
    if slots.is_empty() {
        return Ok(());
    }
    let mut likelihood = target.likelihood(Worker::claim())?;
    // The search reports a panic, with its point.
    match catch_unwind(AssertUnwindSafe(|| first_unused(&slots, plan, &mut likelihood))) {
        Ok(Some(at)) => {
            Err(Error::model(format!("`{}` {}", required[at].path, required[at].if_ignored)))
        }
        _ => Ok(()),
    }
}

/// The index in `slots` of the first parameter that the likelihood ignores.
fn first_unused(
    slots: &[usize],
    plan: &Plan,
    likelihood: &mut dyn FnMut(&[f64]) -> f64,
) -> Option<usize> {
    let ((values, log_l), (_, other_log_l)) = plan.finite_points(likelihood).next_tuple()?;
    // A constant likelihood, as used to sample the prior, ignores every parameter on purpose.
    if log_l == other_log_l {
        return None;
    }
    slots.iter().position(|&slot| {
        // A parameter that datasets share is in use if any of them uses it.
        let is_same =
            |other: usize| other == slot || !plan.is_fixed(slot) && values[other] == values[slot];
        let mut changed = values.clone();
        // Rounding can hide a small change, but not a NaN. NaN is tried only if halving the value
        // had no effect.
        values[slot] != 0.0
            && [0.5 * values[slot], f64::NAN].into_iter().all(|value| {
                slots
                    .iter()
                    .filter(|other| is_same(**other))
                    .for_each(|other| changed[*other] = value);
                likelihood(&changed) == log_l
            })
    })
}
