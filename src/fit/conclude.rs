//! Builds the result of a session, with its convergence flag and warnings.

use std::sync::{Mutex, PoisonError};

use super::FitResult;
use super::analysis::Curve;
use super::job::Job;
use super::session::{RunStats, Session};
use crate::error::Result;
use crate::model::{Instance, Plan};
use crate::samples::{Diagnostics, Draws, Run, Samples, StopReason, Warning, WarningKind};
use crate::text::{compact, grouped};

/// Beyond this, neighbouring floats differ by more than 0.01.
const LARGEST_LOG_LIKELIHOOD: f64 = 1e14;

/// It can be called once some point has a finite likelihood.
pub(super) fn build_result(
    job: &Job,
    session: &Session,
    stop: StopReason,
) -> Result<FitResult<Instance>> {
    let stats = &session.stats;
    let mut outcome = session.outcome(&job.plan)?;
    if let Some((point, peak)) = stats.best.clone().filter(|_| outcome.draws.weights.is_empty()) {
        let (log_likelihoods, weights) = (vec![peak], vec![1.0]);
        outcome.draws = Draws { parameters: point, log_likelihoods, weights, ..Draws::default() };
    }
    job.target.amend_outcome(&mut outcome);
    outcome.draws.round_integers(&job.plan);
    let stop =
        if outcome.stalled && stop == StopReason::Finished { StopReason::Stalled } else { stop };
    let numerical_warnings = [
        noise_warning(stats),
        precision_warning(stats),
        integer_warning(&outcome.draws, &job.plan),
    ];
    let numerical_warnings = Vec::from_iter(numerical_warnings.into_iter().flatten());
    let converged =
        outcome.converged && stop == StopReason::Finished && numerical_warnings.is_empty();
    let mut samples = job.with_latents(Samples::new(&job.model, outcome.draws)?)?;
    if outcome.is_unevaluated {
        samples = with_deferred_likelihoods(job, samples)?;
    }

    let mut warnings = Vec::from_iter(early_stop_warning(stop, job, session));
    warnings.extend(numerical_warnings.into_iter().chain(nan_warning(stats, &job.plan)));
    // The other warnings would only be symptoms of the early stop, with remedies that mislead.
    if !matches!(stop, StopReason::TestMode | StopReason::Interrupted) {
        warnings.extend(job.prior_warning());
        warnings.extend(flat_warning(stats));
        warnings.extend(outcome.warnings);
        let mut diagnosed = samples.diagnose(&|index| !job.target.replaces_prior(index));
        if stop == StopReason::CallLimit {
            // Its remedy, more live points, would only make the limit come sooner in the run.
            diagnosed.retain(|warning| warning.kind() != WarningKind::FewEffectiveSamples);
        }
        warnings.extend(diagnosed);
    }
    let mut run = Run {
        search: job.search.name.clone(),
        choice: session.state.choice(),
        seed: stats.seed,
        stop_reason: stop,
        converged,
        warnings,
        likelihood_calls: stats.calls,
        nan_calls: stats.nan_calls,
        wall_time: stats.wall_time,
        likelihood_time: stats.likelihood_time,
        diagnostics: Diagnostics::new(outcome.diagnostics),
        goodness_of_fit: None,
        checks: Run::CHECKS,
        data: job.target.observed().map(|data| data.fingerprint()),
    };
    super::goodness::assess(job, &samples, &mut run)?;
    Ok(FitResult::new(samples, run))
}

/// The result keeps the `CurveFit`, whose data it shares, to evaluate its draws when asked.
fn with_deferred_likelihoods(job: &Job, samples: Samples) -> Result<Samples> {
    let Some(Curve { fit, profile }) = job.target.curve()? else { return Ok(samples) };
    let (fit, profile, plan) = (fit.clone(), Mutex::new(profile), job.plan.clone());
    Ok(samples.with_deferred_likelihoods(Box::new(move |points| {
        let mut profile = profile.lock().unwrap_or_else(PoisonError::into_inner);
        let mut values = vec![0.0; plan.value_paths().len()];
        let evaluate = |point: &[f64]| {
            plan.expand(point, &mut values);
            fit.log_likelihood_of(profile.at(&values)).max(f64::NEG_INFINITY)
        };
        points.chunks_exact(plan.dim()).map(evaluate).collect()
    })))
}

fn early_stop_warning(stop: StopReason, job: &Job, session: &Session) -> Option<Warning> {
    let (stats, options) = (&session.stats, &job.search.options);
    let message = match stop {
        StopReason::CallLimit => format!(
            "The search reached its call limit, after {} calls, before it had finished. These \
             numbers may be far from the answer. Raise max_calls{}.",
            grouped(stats.calls),
            match options.is_in_workflow {
                true => "",
                false => ", and add .continue_from(&result) to keep the work so far",
            }
        ),
        StopReason::TestMode => "Test mode cut the search short, so these numbers mean nothing. \
                                 Leave out test_mode and AUTOFIT_TEST_MODE for a real fit."
            .into(),
        StopReason::Running => "The search is still running, so these numbers will change.".into(),
        StopReason::Interrupted => format!(
            "The search was interrupted after {} calls, so these numbers may be far from the \
             answer. {}",
            grouped(stats.calls),
            match options.name {
                Some(_) => "Run the same fit again to go on.",
                None if session.can_be_saved() && !options.is_in_workflow => {
                    "Add .continue_from(&result) to the search to go on."
                }
                None => "Run it again.",
            }
        ),
        StopReason::Finished | StopReason::Stalled => return None,
    };
    Some(Warning::new(WarningKind::NotConverged, message))
}

fn precision_warning(stats: &RunStats) -> Option<Warning> {
    let (_, log_l) =
        stats.best.as_ref().filter(|(_, log_l)| log_l.abs() > LARGEST_LOG_LIKELIHOOD)?;
    let message = format!(
        "The best log likelihood, {}, is so large that rounding hides its shape. Return \
         f64::NEG_INFINITY to forbid a point, and leave out huge constants.",
        compact(*log_l, 3)
    );
    Some(Warning::new(WarningKind::NotConverged, message))
}

fn integer_warning(draws: &Draws, plan: &Plan) -> Option<Warning> {
    let index = (0..plan.dim()).find(|index| draws.is_laplace && plan.is_integer(*index))?;
    let message = format!(
        "`{}` is an integer, so the likelihood has no slope along it for an optimiser to follow. \
         The best fit may be missed, and the errors are not to be trusted. Use DynestyStatic.",
        plan.free_paths()[index]
    );
    Some(Warning::new(WarningKind::NotConverged, message))
}

/// A constant 0 is the way to sample the prior. Any other constant is likely to be a mistake.
fn flat_warning(stats: &RunStats) -> Option<Warning> {
    let (_, log_l) = stats.best.as_ref().filter(|(_, log_l)| !stats.has_varied && *log_l != 0.0)?;
    let message = format!(
        "The log likelihood was {} at all {} points tried, so the result is the prior. If it has \
         a peak, narrow the priors to it. If that value stands for a forbidden point, return \
         f64::NEG_INFINITY instead.",
        compact(*log_l, 6),
        grouped(stats.calls)
    );
    Some(Warning::new(WarningKind::FlatLikelihood, message))
}

fn noise_warning(stats: &RunStats) -> Option<Warning> {
    stats.noise.map(|change| {
        let message = format!(
            "The log likelihood of the best point changed by {} when it was evaluated again. A \
             search climbs such noise, so the result is not converged. Make the likelihood \
             repeatable, for example by seeding its random numbers.",
            compact(change, 2)
        );
        Warning::new(WarningKind::NoisyLikelihood, message)
    })
}

fn nan_warning(stats: &RunStats, plan: &Plan) -> Option<Warning> {
    // With no priors, trials are bound to leave the domain of a formula.
    stats.first_nan.as_ref().filter(|_| !plan.has_unset_prior()).map(|point| {
        let message = format!(
            "The likelihood was NaN in {} of {} calls, such as at {}. Those points count as \
             forbidden. If that is right, return f64::NEG_INFINITY there or narrow the priors.",
            grouped(stats.nan_calls),
            grouped(stats.calls),
            plan.describe(point)
        );
        Warning::new(WarningKind::NanLikelihood, message)
    })
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;

    #[test]
    fn a_call_limit_does_not_advise_more_live_points() {
        let search = DynestyStatic::new().nlive(50).max_calls(200).seed(1).quiet();
        let narrow =
            |peak: &Gaussian| -1e4 * ((peak.centre - 50.0).powi(2) + (peak.sigma - 5.0).powi(2));
        let result = search.fit(&Model::<Gaussian>::new(), &narrow).unwrap();
        assert!(result.samples().effective_sample_size() < 10.0);
        let text = format!("{result}");
        assert!(text.contains("Raise max_calls") && !text.contains("more live points"), "{text}");
    }
}
