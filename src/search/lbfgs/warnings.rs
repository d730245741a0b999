//! Whether a finished optimisation has converged, and its warnings.

use itertools::Itertools;

use super::stages::Stages;
use crate::samples::{Warning, WarningKind};
use crate::search::laplace::{Laplace, NonGaussianity, Roughness};
use crate::search::optimise::{EvaluatedPoint, OptimiserSpace};
use crate::text::compact;

/// Another local maximum gets a warning if it is within this of the peak's log posterior, and more
/// than this many sigma away.
const OTHER_MODE_DROP: f64 = 3.0;
const OTHER_MODE_DISTANCE: f64 = 5.0;
/// The best of many noisy values is about 3 standard deviations too high, so its point may lie
/// √(6 × noise) sigma from the true maximum. That is 0.35 sigma at the first of these levels, and
/// 1 sigma at the second.
const WARNING_NOISE: f64 = 0.02;
const MAX_NOISE: f64 = 0.17;

pub(super) fn has_converged(stages: &Stages, laplace: &Laplace) -> bool {
    let roughness = &stages.roughness;
    let is_too_rough = roughness.is_single_point
        || is_staircase(roughness)
        || roughness.noise > MAX_NOISE
        || (roughness.noise > WARNING_NOISE && laplace.non_gaussianity().is_some());
    stages.has_converged && stages.basins.is_confirmed() && !is_too_rough
}

/// Steps along one axis may be part of the model. Steps along every one of several axes come from
/// rounding.
fn is_staircase(roughness: &Roughness) -> bool {
    roughness.plateaus.len() == roughness.sigmas.len() && roughness.plateaus.len() > 1
}

fn roughness_warning(roughness: &Roughness, space: &OptimiserSpace) -> Option<Warning> {
    let Roughness { noise, plateaus, is_single_point, .. } = roughness;
    if *is_single_point {
        let message = "The best point stands alone: the likelihood is far lower at the very next \
                       floats, so these numbers describe no peak. Look for a numerical fault in \
                       the likelihood at the best fit.";
        Some(Warning::new(WarningKind::NotConverged, message))
    } else if *noise > WARNING_NOISE {
        let message = format!(
            "Rounding, or other small steps, make the log likelihood jitter by about {}, which may \
             move the best fit by {} sigma and blur its errors. Use DynestyStatic, or compute the \
             likelihood with more digits.",
            compact(*noise, 1),
            compact((6.0 * noise).sqrt(), 1)
        );
        Some(Warning::new(WarningKind::RoundedLikelihood, message))
    } else if is_staircase(roughness) {
        let message = "The likelihood changes in steps along every parameter, as it does after \
                       coarse rounding, so the best fit and its errors are rough. Use \
                       DynestyStatic, or remove any rounding.";
        Some(Warning::new(WarningKind::RoundedLikelihood, message))
    } else if !plateaus.is_empty() {
        let paths = space.plan.free_paths();
        let message = format!(
            "The likelihood is level along {} and then falls, so the error there is the width of \
             that plateau with the other parameters held, and may be too small. For errors, use \
             DynestyStatic.",
            plateaus.iter().map(|(axis, _)| format!("`{}`", paths[*axis])).join(", ")
        );
        Some(Warning::new(WarningKind::PoorApproximation, message))
    } else {
        None
    }
}

pub(super) fn warnings(stages: &Stages, laplace: &Laplace, space: &OptimiserSpace) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(stages.basins.warning());
    warnings.extend(roughness_warning(&stages.roughness, space));
    if !stages.has_converged {
        let message = "The likelihood was still rising when the optimiser stopped. Check that \
                       it has a maximum and is free of noise, then raise max_iterations.";
        warnings.push(Warning::new(WarningKind::NotConverged, message));
    }
    if let Some(effective) = laplace.too_few_effective_draws() {
        let message = format!(
            "Forbidden regions and limits leave only {effective:.0} of the Laplace draws, so \
             the medians and errors are not to be trusted. The best fit stands. Use \
             DynestyStatic, or narrow the priors to where the likelihood is finite."
        );
        warnings.push(Warning::new(WarningKind::FewEffectiveSamples, message));
    }
    // The warnings for these cases already say that the errors are poor, and why.
    let is_explained = stages.roughness.is_single_point || !stages.roughness.plateaus.is_empty();
    if let Some(non_gaussianity) = laplace.non_gaussianity().filter(|_| !is_explained) {
        let place = match non_gaussianity {
            NonGaussianity::Axis(axis) => {
                format!(", above all in `{}`", space.plan.free_paths()[axis])
            }
            NonGaussianity::Shape => String::new(),
        };
        let message = format!(
            "The posterior is far from Gaussian{place}, so these Laplace errors are not to be \
             trusted. The best fit stands. For errors, use DynestyStatic."
        );
        warnings.push(Warning::new(WarningKind::PoorApproximation, message));
    }

    let is_other_mode = |peak: &&EvaluatedPoint| {
        let distance = laplace.gaussian().squared_distance(&space.axes, &peak.position);
        peak.value + space.log_prior(&peak.position) > laplace.peak.value - OTHER_MODE_DROP
            && distance > OTHER_MODE_DISTANCE.powi(2)
    };
    if let Some(other) = stages.basins.end_points().find(is_other_mode) {
        let free: Vec<f64> = space.parameters(&other.position).collect();
        let message = format!(
            "A distant point fits about as well ({}), and the Laplace errors leave it out. \
             Weigh both with DynestyStatic, or rule it out with a prior or an assertion.",
            space.plan.describe(&free)
        );
        warnings.push(Warning::new(WarningKind::SeveralModes, message));
    }
    warnings
}
