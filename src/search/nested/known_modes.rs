//! Modes that an audit has found, offered to the chains of a second attempt as places to jump to.
//!
//! A mode in the prior's tail can hold much of the posterior, yet so little of the prior above any
//! low threshold that no live point is ever in it. Points that outline it are added to those that
//! the mixture is fitted to. They never become live points, and jumps keep the target exact.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::search::MissedMode;
use crate::search::mcmc::{FOLDS, Training};

/// A mode's outline is stretched to the threshold as if it were Gaussian, up to this factor.
const MOST_STRETCH: f64 = 4.0;
/// A parameter whose spread is this share of its prior's interquartile range is held by the prior.
const PRIOR_DOMINATED: f64 = 0.3;
/// Once a mode has this share of the points, they outline it better themselves.
const POPULATED: f64 = 0.05;

#[derive(Serialize, Deserialize)]
pub(super) struct KnownMode(pub MissedMode);

impl KnownMode {
    /// Adds points that roughly fill the mode above the threshold, if it is empty and within reach.
    pub fn outline(&self, plan: &Plan, threshold: f64, training: &mut Training) {
        let MissedMode { parameters: peak, log_likelihood, draws, .. } = &self.0;
        let mean = |of: &dyn Fn(&[f64], f64) -> f64| {
            draws.iter().map(|(point, level)| of(point, *level)).sum::<f64>() / draws.len() as f64
        };
        let typical_fall = mean(&|_, level| log_likelihood - level).max(0.5);
        let stretch = ((log_likelihood - threshold) / (typical_fall + 1.0)).sqrt();
        if draws.is_empty() || !(0.0..MOST_STRETCH).contains(&stretch) {
            return;
        }
        // For each parameter: its factor, and its spread once stretched.
        let scales = plan.priors().iter().enumerate().map(|(axis, prior)| {
            let spread = mean(&|point, _| (point[axis] - peak[axis]).powi(2)).sqrt();
            let is_held = spread > PRIOR_DOMINATED * (prior.value_at(0.75) - prior.value_at(0.25));
            let factor = if is_held { 1.0 } else { stretch };
            (factor, factor * spread)
        });
        let scales = scales.collect_vec();
        let is_inside = |point: &&[f64]| {
            itertools::izip!(*point, peak, &scales).all(|(x, at, s)| (x - at).abs() < 4.0 * s.1)
        };
        let inside = training.points.chunks_exact(plan.dim()).filter(is_inside).count();
        if inside as f64 > POPULATED * training.folds.len() as f64 {
            return;
        }
        for (number, (draw, _)) in draws.iter().enumerate() {
            let offsets = itertools::izip!(draw, peak, &scales);
            let point = offsets.map(|(x, at, (factor, _))| at + factor * (x - at)).collect_vec();
            if plan.log_prior(&point).is_finite() {
                training.push(&point, (number % FOLDS) as u8);
            }
        }
    }
}
