//! The warm-up, in which the chains find the posterior and learn its coordinates, metric and step size.
//!
//! It runs in windows. In short ones the likelihood's power rises to 1, and the chains stop climbing.
//! Longer ones refine the metric, and the last tunes only the step size.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::chains::{Chain, Chains, Window};
use super::record::ChainRecord;
use super::settings::NutsSettings;
use crate::model::Plan;
use crate::numeric::linalg::covariance;
use crate::numeric::order::{extent, sort_by_number};
use crate::search::hamiltonian::{MetricFit, StepSize};

const SHORT_WINDOW: usize = 8;
/// The likelihood's power rises so that the log density changes by this many of its standard
/// deviations. On a Gaussian, that multiplies the power by five.
const COOLING: f64 = 4.0;
/// A lower power would hide a peak that stands on a floor of, say, −1e300.
const MIN_BETA: f64 = 1e-12;
/// The fewest and most short windows at the full likelihood.
const SHORT_WINDOWS: [usize; 2] = [3, 60];
/// The draws of each chain in the later windows.
const LONG_WINDOWS: [usize; 4] = [20, 40, 90, 40];
/// A chain on a plateau would seem to be in an infinitely wide mode.
const MAX_LOG_WIDTH_RATIO: f64 = 3.0;
/// The metric has settled when its axes change by less than this, as a root mean square of logs.
const SETTLED_CHANGE: f64 = 0.3;
/// A dense metric is used up to the first of these dimensions. Up to the second, it is used if the
/// trajectories have more than `LONG_TRAJECTORY` steps without it.
const DENSE_DIMENSIONS: [usize; 2] = [64, 400];
const LONG_TRAJECTORY: f64 = 50.0;

#[derive(Serialize, Deserialize)]
pub(super) struct WarmUp {
    short_windows: usize,
    /// The index of the present long window, once those have begun.
    long_window: Option<usize>,
    /// Each chain's mean log density in the last window, relative to `reference`.
    levels: Vec<f64>,
    reference: f64,
}

impl WarmUp {
    pub fn new(reference: f64) -> Self {
        Self { short_windows: 0, long_window: None, levels: Vec::new(), reference }
    }

    /// The likelihood's power for chains that start from these log likelihoods. Far from its peak,
    /// the full likelihood is too steep for a trajectory to follow.
    pub fn first_beta(plan: &Plan, log_likelihoods: impl Iterator<Item = f64>) -> f64 {
        let range = extent(log_likelihoods).map_or(0.0, |(least, greatest)| greatest - least);
        (COOLING * typical_spread(plan) / range).clamp(MIN_BETA, 1.0)
    }

    /// For chains that have already sampled: refits the metric to their draws, and tunes again.
    pub fn again(plan: &Plan, settings: &NutsSettings, chains: &mut Chains) -> Self {
        let reference = chains.chains[0].trajectory.current.evaluated.log_likelihood;
        let mut warm_up =
            Self { long_window: Some(LONG_WINDOWS.len() - 2), ..Self::new(reference) };
        warm_up.end_window(plan, settings, chains);
        warm_up
    }

    pub fn window(
        &self,
        plan: &Plan,
        settings: &NutsSettings,
        chains: &Chains,
        target: f64,
    ) -> Window {
        // A dense metric needs about as many draws as there are parameters.
        let needed =
            if chains.metric.is_dense() { plan.dim().div_ceil(chains.chains.len()) } else { 0 };
        let (draws, max_depth, tuning) = match self.long_window {
            // Long trajectories are wasted until the metric is roughly right.
            None => (SHORT_WINDOW.max(needed), 5 + self.short_windows as u8 / 3, [0.7, 1.0]),
            Some(index) if index + 1 < LONG_WINDOWS.len() => {
                (LONG_WINDOWS[index].max((index + 2) * needed), u8::MAX, [target.min(0.8), 0.5])
            }
            Some(index) => {
                (LONG_WINDOWS[index] * if target > 0.9 { 3 } else { 1 }, u8::MAX, [target, 0.4])
            }
        };
        Window {
            draws,
            max_depth: max_depth.min(settings.max_depth()),
            tuning: Some(tuning),
            stride: 1,
        }
    }

    /// Learns from the window that has ended. Returns whether the warm-up is over.
    pub fn end_window(
        &mut self,
        plan: &Plan,
        settings: &NutsSettings,
        chains: &mut Chains,
    ) -> bool {
        let is_last = self.long_window == Some(LONG_WINDOWS.len() - 1);
        if is_last {
            share_step_size(&mut chains.chains);
        } else if chains.beta < 1.0 {
            self.refit(plan, settings, chains, next_beta(plan, chains));
        } else {
            let is_level = self.long_window.is_some() || self.compare_levels(plan, chains);
            let change = self.refit(plan, settings, chains, 1.0);
            self.short_windows += 1;
            let is_settled =
                is_level && change < SETTLED_CHANGE && self.short_windows >= SHORT_WINDOWS[0];
            let is_due = is_settled
                || self.short_windows >= SHORT_WINDOWS[1]
                || is_level && self.short_windows >= SHORT_WINDOWS[1] / 4;
            self.long_window =
                self.long_window.map_or(is_due.then_some(0), |index| Some(index + 1));
        }
        for chain in &mut chains.chains {
            chain.record = ChainRecord::default();
            chain.recent.clear();
        }
        is_last
    }

    /// Returns whether the chains are at one level, and no longer climbing. A chain that has stopped
    /// far below the best is replaced by a copy of it.
    fn compare_levels(&mut self, plan: &Plan, Chains { chains, metric, .. }: &mut Chains) -> bool {
        let level = |Chain { record, .. }: &Chain| {
            let logs = record.log_likelihoods.iter().zip(&record.log_priors);
            logs.map(|(log, prior)| (log - self.reference) + prior).sum::<f64>()
                / record.len() as f64
        };
        let levels = chains.iter().map(level).collect_vec();
        let earlier = std::mem::replace(&mut self.levels, levels.clone());
        let spread = typical_spread(plan);
        let best = levels.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
        let stiffness = chains.iter().map(|chain| metric.stiffness(&chain.recent)).collect_vec();
        let mut is_level = !earlier.is_empty();
        for (index, (level, earlier)) in levels.iter().zip(earlier).enumerate() {
            let (gap, gain) = (levels[best] - level, level - earlier);
            // A wide mode lies low and may still hold much of the posterior.
            let log_volume_ratio = plan.dim() as f64 * (stiffness[best] / stiffness[index]).ln();
            let is_far = gap
                - log_volume_ratio.max(0.0).min(MAX_LOG_WIDTH_RATIO * plan.dim() as f64)
                > 20.0 + 6.0 * spread;
            if is_far && gain < 0.1 * gap {
                (chains[index], self.levels[index]) = (chains[best].clone(), levels[best]);
            }
            is_level &= !is_far && gain < 2.0 + 2.0 * spread;
        }
        // Rounding would hide the levels' differences far from the reference.
        let reference = chains[best].trajectory.current.evaluated.log_likelihood;
        self.levels.iter_mut().for_each(|level| *level -= reference - self.reference);
        self.reference = reference;
        is_level
    }

    /// Returns by how much the metric changed.
    fn refit(&self, plan: &Plan, settings: &NutsSettings, chains: &mut Chains, beta: f64) -> f64 {
        let stiffness = |chains: &Chains| {
            chains.chains.iter().map(|chain| chains.metric.stiffness(&chain.recent)).collect_vec()
        };
        let (before, is_cooling) = (stiffness(chains), beta > chains.beta);
        let recent = chains.chains.iter().flat_map(|chain| &chain.recent);
        let points = recent.flat_map(|point| &point.evaluated.free).copied().collect_vec();
        chains.change_density(plan, chains.space.fitted(plan, &points), beta);

        let is_slow =
            chains.mean_steps() > LONG_TRAJECTORY && self.short_windows >= SHORT_WINDOWS[0];
        let limit = DENSE_DIMENSIONS[usize::from(is_slow || chains.metric.is_dense())];
        let fit = MetricFit {
            is_dense: settings.dense_metric.unwrap_or(plan.dim() <= limit),
            max_extrapolation: if self.long_window.is_some() { 2.0 } else { 10.0 },
        };
        let groups = chains.chains.iter().map(|chain| &chain.recent[..]).collect_vec();
        let change = chains.metric.refit(&groups, fit);
        for (after, before, chain) in
            itertools::izip!(stiffness(chains), before, &mut chains.chains)
        {
            let step = chain.step_size.settled();
            let rescaled =
                Some(step * before / after).filter(|step| step.is_normal() && !is_cooling);
            chain.step_size = StepSize::new(rescaled.unwrap_or(step).min(1.5));
        }
        change
    }
}

/// The standard deviation of the log density of a Gaussian's draws.
fn typical_spread(plan: &Plan) -> f64 {
    (plan.dim() as f64 / 2.0).sqrt()
}

fn next_beta(plan: &Plan, chains: &Chains) -> f64 {
    let spread = |Chain { record, .. }: &Chain| {
        covariance(&record.log_likelihoods[record.len() / 2..], 1).1[0].sqrt()
    };
    let mut spreads = chains.chains.iter().map(spread).collect_vec();
    sort_by_number(&mut spreads, |spread| *spread);
    let increment = COOLING * typical_spread(plan) / spreads[spreads.len() / 2];
    (chains.beta + increment.max(chains.beta).min(30.0 * chains.beta)).min(1.0)
}

/// Gives the chains the geometric mean of their step sizes, unless one needs a far smaller step.
fn share_step_size(chains: &mut [Chain]) {
    let logs = chains.iter().map(|chain| chain.step_size.settled().ln());
    let common = (logs.sum::<f64>() / chains.len() as f64).exp();
    for chain in chains {
        chain.step_size = StepSize::new(common.min(2.0 * chain.step_size.settled()));
    }
}
