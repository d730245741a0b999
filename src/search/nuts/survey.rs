//! A run of `Smc` over the whole prior, for when an optimiser cannot rule out other modes.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::chains::Chains;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::samples::Draws;
use crate::search::smc::SmcState;

/// The chains' range leaves out this share of their draws on each side.
const TAIL: f64 = 0.002;
/// It is then widened on each side by this share, since the survey may be wrong about a long tail.
const MARGIN: f64 = 0.4;
/// They have missed something if the survey has this much weight beyond that range.
const MISSED_SHARE: f64 = 0.05;

#[derive(Default, Serialize, Deserialize)]
pub(super) enum Survey {
    #[default]
    NotMade,
    Running(Box<SmcState>),
    /// It did not reach the posterior, and so settled nothing.
    Failed,
    /// With the parameter, if any, along which it found what the chains had not.
    Finished(Option<usize>),
}

/// The parameter along which the survey's draws lie most often beyond those of the chains.
pub(super) fn missed_along(plan: &Plan, chains: &Chains, survey: &Draws) -> Option<usize> {
    let (dim, total) = (plan.dim(), survey.weights.iter().sum::<f64>());
    let beyond = |axis: usize| {
        let own =
            chains.chains.iter().flat_map(|chain| chain.record.points[axis..].iter().step_by(dim));
        let mut own = own.copied().collect_vec();
        sort_by_number(&mut own, |value| *value);
        let tail = (TAIL * own.len() as f64) as usize;
        let (low, high) = (own[tail], own[own.len() - 1 - tail]);
        let range = low - MARGIN * (high - low)..=high + MARGIN * (high - low);
        let draws = survey.parameters.chunks_exact(dim).zip(&survey.weights);
        draws
            .filter(|(point, _)| !range.contains(&point[axis]))
            .map(|(_, weight)| weight)
            .sum::<f64>()
            / total
    };
    let (axis, share) = (0..dim).map(beyond).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
    (share > MISSED_SHARE).then_some(axis)
}
