//! Says that there are several modes, how they differ, and what to do.

use itertools::Itertools;

use super::label_switching::{self, LabelSwitching};
use super::moments::ModeMoments;
use super::partition::MAX_MODES;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::samples::posterior::Posterior;
use crate::samples::{History, Warning, WarningKind};
use crate::text::{compact, join_with_and};

/// Shares or parameters past this many are counted and not listed.
const MAX_LISTED: usize = 6;

/// A parameter differs between modes whose 1σ intervals do not meet.
const MIN_DISTANCE: f64 = 1.0;

pub(in crate::samples) fn warning(posterior: &Posterior) -> Option<Warning> {
    let (plan, modes) = (&posterior.plan, posterior.modes());
    if modes.len() == 1 {
        return None;
    }
    let moments = Vec::from_iter(modes.iter().map(|mode| ModeMoments::new(posterior, mode)));
    let shares = Vec::from_iter(modes.iter().map(|mode| percent(mode.share)));
    let names = differing(&moments).into_iter().map(|at| format!("`{}`", plan.free_paths()[at]));
    let names = match names.collect_vec() {
        names if names.is_empty() => "a combination of parameters".into(),
        names => join_with_and(&names, MAX_LISTED),
    };
    let mut message = format!(
        "The posterior has {}{} separate modes, with shares of {}. They differ in {names}. \
         Medians and errors of the whole blend them: `samples.modes()` gives each apart.",
        if modes.len() == MAX_MODES { "at least " } else { "" },
        modes.len(),
        join_with_and(&shares, MAX_LISTED),
    );
    if matches!(posterior.draws.history, Some(History::Chains(_) | History::Hamiltonian(_))) {
        message += " Walkers seldom cross between modes, so measure the shares with DynestyStatic.";
    }
    if let Some(switching) = label_switching::find(posterior, &moments) {
        message += &advice(plan, &switching, modes.len());
    }
    Some(Warning::new(WarningKind::SeveralModes, message))
}

/// The free parameters that differ between modes. If there are many, the clearest come first.
pub(super) fn differing(moments: &[ModeMoments]) -> Vec<usize> {
    let distance = |index: usize| {
        let distances = moments[1..].iter().map(|other| moments[0].distance(index, other, index));
        distances.fold(0.0, f64::max)
    };
    let all = 0..moments[0].means.len();
    let mut differing = Vec::from_iter(all.filter(|index| distance(*index) > MIN_DISTANCE));
    if differing.len() > MAX_LISTED {
        sort_by_number(&mut differing, |index| -distance(*index));
    }
    differing
}

fn advice(plan: &Plan, switching: &LabelSwitching, modes: usize) -> String {
    let subject = match switching.copies == modes {
        true => "The modes".into(),
        false => format!("{} of the modes", switching.copies),
    };
    let assertion = |pair: &[usize]| {
        let (low, high) = (&plan.free_paths()[pair[0]], &plan.free_paths()[pair[1]]);
        format!("model.add_assertion(param({low:?}).lt(param({high:?})))?;")
    };
    let code = switching.orders.iter().flat_map(|order| order.windows(2)).map(assertion).join(" ");
    let remedy = match code.is_empty() {
        true => "No one parameter orders the components, so summarise a single mode.".into(),
        false => format!("To keep one order, fit again after `{code}`"),
    };
    format!(" {subject} are one solution with its components swapped. {remedy}")
}

pub(in crate::samples) fn percent(share: f64) -> String {
    format!("{}%", compact(100.0 * share, if share > 0.99 { 3 } else { 2 }))
}
