//! Modes found by an audit, which the bounds of a second attempt cover and its chains jump to.
//!
//! A mode in the prior's tail can hold much of the posterior, yet so little of the prior above any
//! low threshold that no live point is ever in it. Points that trace its shape are added to the
//! training set of the ellipsoids and of the chains' mixture. They never become live points, and
//! jumps keep the target exact.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::search::MissedMode;
use crate::search::mcmc::{FOLDS, TrainingSet};

/// A mode's draws are scaled out to the threshold as if it were Gaussian, by up to this factor.
const MAX_SCALE: f64 = 4.0;
/// A parameter is dominated by its prior, and is not scaled, if its standard deviation exceeds this
/// share of the prior's interquartile range.
const PRIOR_DOMINATED: f64 = 0.3;
/// A mode that already holds this share of the training points needs no more.
const POPULATED_SHARE: f64 = 0.05;

#[derive(Serialize, Deserialize)]
pub(super) struct KnownMode(pub MissedMode);

impl KnownMode {
    /// Adds points that roughly fill the mode above the threshold, unless it is already populated
    /// or the scale factor is out of range.
    pub fn add_training_points(&self, plan: &Plan, threshold: f64, training: &mut TrainingSet) {
        let MissedMode { parameters: peak, log_likelihood, draws, .. } = &self.0;
        let mean = |of: &dyn Fn(&[f64], f64) -> f64| {
            draws.iter().map(|(point, logl)| of(point, *logl)).sum::<f64>() / draws.len() as f64
        };
        let mean_drop = mean(&|_, logl| log_likelihood - logl).max(0.5);
        let scale = ((log_likelihood - threshold) / (mean_drop + 1.0)).sqrt();
        if draws.is_empty() || !(0.0..MAX_SCALE).contains(&scale) {
            return;
        }
        // For each parameter: its scale factor, and its standard deviation after scaling.
        let scales = plan.priors().iter().enumerate().map(|(axis, prior)| {
            let spread = mean(&|point, _| (point[axis] - peak[axis]).powi(2)).sqrt();
            let is_prior_dominated =
                spread > PRIOR_DOMINATED * (prior.value_at(0.75) - prior.value_at(0.25));
            let factor = if is_prior_dominated { 1.0 } else { scale };
            (factor, factor * spread)
        });
        let scales = scales.collect_vec();
        let is_inside = |point: &&[f64]| {
            itertools::izip!(*point, peak, &scales).all(|(x, at, s)| (x - at).abs() < 4.0 * s.1)
        };
        let inside = training.points.chunks_exact(plan.dim()).filter(is_inside).count();
        if inside as f64 > POPULATED_SHARE * training.folds.len() as f64 {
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
