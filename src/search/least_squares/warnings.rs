//! The warnings of a finished least-squares fit, and whether it has converged.

use itertools::Itertools;

use super::LeastSquaresState;
use super::errors::Errors;
use super::linearity::{Nonlinearity, nonlinearity};
use crate::samples::{Warning, WarningKind};
use crate::search::optimise::{OptimiserSpace, Termination};
use crate::text::join_with_and;

/// Another minimum is a rival if it is within this of the best in ln L, and this many sigma away.
/// They are the limits that `Lbfgs` has.
const RIVAL_DROP: f64 = 3.0;
const RIVAL_DISTANCE: f64 = 5.0;
/// With no more degrees of freedom than this, Student's t is over 1.25 times as wide as a Gaussian.
const FEW_DEGREES_OF_FREEDOM: usize = 5;
/// A prior matters if it would move a value by this many sigma, or add this share to its precision.
const PRIOR_SHIFT: f64 = 0.2;
const PRIOR_PRECISION: f64 = 0.3;

const POSTERIOR: &str = "For true errors, sample the posterior: use DynestyStatic, or call \
                         `posterior` on the fit of a formula.";

pub(super) fn warnings(state: &LeastSquaresState, space: &OptimiserSpace) -> (Vec<Warning>, bool) {
    let (Some(best), Some(errors)) = (&state.best, &state.errors) else {
        return (Vec::new(), false);
    };
    let names = |axes: &[usize]| {
        let paths = axes.iter().map(|axis| format!("`{}`", space.plan.free_paths()[*axis]));
        join_with_and(&paths.collect_vec(), 6)
    };
    let mut warnings = Vec::new();
    let mut warn = |kind, message: String| warnings.push(Warning::new(kind, message));
    match best.termination {
        Some(Termination::Blocked) => warn(
            WarningKind::NotConverged,
            "χ² should fall further, but no step lowers it: a kink, an assertion or rounding is in \
             the way, or a parameter is running off to no end. Check that the curve suits the data, \
             or use Lbfgs."
                .into(),
        ),
        Some(Termination::MaxIterations) => warn(
            WarningKind::NotConverged,
            "χ² was still falling when the search stopped. A parameter may be running off to no \
             end, as when the curve has more of them than the data can measure. Remove or fix one, \
             or raise max_iterations."
                .into(),
        ),
        _ => {}
    }
    if !state.are_starts_confirmed {
        let message = "The search for starts could not make sure that no other minimum of χ² is \
                       lower. Give rough values with `LeastSquares::new().start_at(…)`, \
                       or give priors and use DynestyStatic.";
        warn(WarningKind::SeveralModes, message.into());
    }
    if !errors.unmeasured.is_empty() {
        let message = format!(
            "The slope of the curve does not measure {}, so the errors there mean nothing. Either \
             only a combination of parameters matters, or a term has no effect on these data: fix \
             or remove a parameter, subtract the middle of a distant x, or try another start. The \
             position of a jump needs priors and DynestyStatic.",
            names(&errors.unmeasured)
        );
        warn(WarningKind::Degeneracy, message);
    }
    warnings.extend(state.basins.warning());
    let converged = warnings.is_empty();
    let mut warn = |kind, message: String| warnings.push(Warning::new(kind, message));

    if let Some(message) = rival(state, errors, space).filter(|_| errors.unmeasured.is_empty()) {
        warn(WarningKind::SeveralModes, message);
    }
    let approximation = match nonlinearity(&state.probes) {
        Some(Nonlinearity::Skewed(axes)) => Some(format!(
            "χ² is far from a parabola in {}, so these Gaussian errors are not to be trusted. The \
             best fit stands.",
            names(&axes)
        )),
        _ if state.noise_axis.is_some() && state.sum.freedom <= FEW_DEGREES_OF_FREEDOM => {
            Some(format!(
                "The noise is estimated from only {} more points than parameters, so these Gaussian \
             errors are too small. The best fit stands.",
                state.sum.freedom
            ))
        }
        Some(Nonlinearity::Curved) => Some(
            "Each parameter's error is good, but they are correlated along a curve. So bands and \
             derived quantities from these Gaussian draws are too wide."
                .into(),
        ),
        None => None,
    };
    if let Some(message) = approximation {
        warn(WarningKind::PoorApproximation, format!("{message} {POSTERIOR}"));
    }
    let swayed = (0..space.dim()).filter(|axis| !space.plan.priors()[*axis].is_unset());
    let swayed = swayed.filter(|axis| is_swayed_by_prior(errors, space, *axis)).collect_vec();
    if !swayed.is_empty() {
        let message = format!(
            "LeastSquares heeds only the limits of priors, but their shape would change {} or the \
             error there. To include it, use Lbfgs or DynestyStatic.",
            names(&swayed)
        );
        warn(WarningKind::PoorApproximation, message);
    }
    (warnings, converged)
}

fn rival(state: &LeastSquaresState, errors: &Errors, space: &OptimiserSpace) -> Option<String> {
    let close = state.basins.end_points().filter(|end| end.value > state.peak - RIVAL_DROP);
    let close = close.collect_vec();
    let gaussian = (close.len() > 1).then(|| errors.gaussian())?;
    let distant = close.into_iter().filter(|end| {
        gaussian.squared_distance(&space.axes, &end.position) > RIVAL_DISTANCE.powi(2)
    });
    let rival = distant.max_by(|a, b| a.value.total_cmp(&b.value))?;
    let comparison = match state.peak - rival.value {
        ..0.05 => "fits as well".into(),
        drop => format!("is only {drop:.1} lower in ln L"),
    };
    Some(format!(
        "Another minimum {comparison} ({}), and these errors leave it out. Rule it out with priors, \
         or weigh both with DynestyStatic.",
        space.plan.describe_briefly(&space.parameters(&rival.position).collect_vec())
    ))
}

fn is_swayed_by_prior(errors: &Errors, space: &OptimiserSpace, axis: usize) -> bool {
    let [below, at, above] = [-1.0, 0.0, 1.0].map(|sigmas| {
        let position = errors.along(axis, sigmas).into_iter().zip(&space.axes);
        space.log_prior(&position.map(|(at, own)| own.clamp(at)).collect_vec())
    });
    (above - below).abs() / 2.0 > PRIOR_SHIFT || 2.0 * at - above - below > PRIOR_PRECISION
}
