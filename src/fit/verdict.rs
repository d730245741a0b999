//! Turns a session into a result, with every warning that it has earned.

use super::FitResult;
use super::job::Job;
use super::session::{Session, Tally};
use crate::error::Result;
use crate::model::{Instance, Plan};
use crate::samples::{Diagnostics, Run, Samples, StopReason, Warning, WarningKind};
use crate::text::{compact, grouped};

/// Beyond this, neighbouring floats differ by more than 0.01.
const LARGEST_LOG_LIKELIHOOD: f64 = 1e14;

/// At any time after the first finite likelihood.
pub(super) fn conclude(
    job: &Job,
    session: &Session,
    stop: StopReason,
) -> Result<FitResult<Instance>> {
    let tally = &session.tally;
    let mut outcome = session.outcome(&job.plan)?;
    job.target.amend(&mut outcome);
    let stop =
        if outcome.stalled && stop == StopReason::Finished { StopReason::Stalled } else { stop };
    let unusable = Vec::from_iter(noise(tally).into_iter().chain(lost_digits(tally)));
    let converged = outcome.converged && stop == StopReason::Finished && unusable.is_empty();
    let samples = job.with_latents(Samples::new(&job.model, outcome.draws)?)?;

    let mut warnings = Vec::from_iter(cut_short(stop, tally));
    warnings.extend(unusable.into_iter().chain(nan(tally, &job.plan)));
    if stop != StopReason::TestMode {
        warnings.extend(flat(tally));
        warnings.extend(outcome.warnings);
        warnings.extend(samples.diagnose(&|index| !job.target.replaces_prior(index)));
    }
    let mut run = Run {
        search: job.search.name.clone(),
        seed: tally.seed,
        stop_reason: stop,
        converged,
        warnings,
        likelihood_calls: tally.calls,
        nan_calls: tally.nan_calls,
        wall_time: tally.wall_time,
        likelihood_time: tally.likelihood_time,
        diagnostics: Diagnostics::new(outcome.diagnostics),
        goodness_of_fit: None,
        checks: Run::CHECKS,
    };
    super::goodness::assess(job, samples.draws(), &mut run)?;
    Ok(FitResult::new(samples, run))
}

fn cut_short(stop: StopReason, tally: &Tally) -> Option<Warning> {
    let message = match stop {
        StopReason::CallLimit => format!(
            "The search reached its call limit, after {} calls, before it had finished. These \
             numbers may be far from the answer. Raise max_calls.",
            grouped(tally.calls)
        ),
        StopReason::TestMode => "Test mode cut the search short, so these numbers mean nothing. \
                                 Leave out test_mode and AUTOFIT_TEST_MODE for a real fit."
            .into(),
        StopReason::Running => "The search is still running, so these numbers will change.".into(),
        StopReason::Finished | StopReason::Stalled => return None,
    };
    Some(Warning::new(WarningKind::NotConverged, message))
}

fn lost_digits(tally: &Tally) -> Option<Warning> {
    let (_, peak) = tally.best.as_ref().filter(|(_, peak)| peak.abs() > LARGEST_LOG_LIKELIHOOD)?;
    let message = format!(
        "The best log likelihood, {}, is so large that rounding hides its shape. Return \
         f64::NEG_INFINITY to forbid a point, and leave out huge constants.",
        compact(*peak, 3)
    );
    Some(Warning::new(WarningKind::NotConverged, message))
}

/// A constant 0 is how one asks for the prior. Any other constant is likely to be a mistake.
fn flat(tally: &Tally) -> Option<Warning> {
    let (_, level) = tally.best.as_ref().filter(|(_, level)| !tally.has_varied && *level != 0.0)?;
    let message = format!(
        "The log likelihood was {} at all {} points tried, so the result is the prior. If it has \
         a peak, narrow the priors to it. If that value stands for a forbidden point, return \
         f64::NEG_INFINITY instead.",
        compact(*level, 6),
        grouped(tally.calls)
    );
    Some(Warning::new(WarningKind::FlatLikelihood, message))
}

fn noise(tally: &Tally) -> Option<Warning> {
    tally.noise.map(|change| {
        let message = format!(
            "The log likelihood of the best point changed by {} when it was evaluated again. A \
             search climbs such noise, so the result is not converged. Make the likelihood \
             repeatable, for example by seeding its random numbers.",
            compact(change, 2)
        );
        Warning::new(WarningKind::NoisyLikelihood, message)
    })
}

fn nan(tally: &Tally, plan: &Plan) -> Option<Warning> {
    tally.first_nan.as_ref().map(|point| {
        let message = format!(
            "The likelihood was NaN in {} of {} calls, such as at {}. Those points count as \
             forbidden. If that is right, return f64::NEG_INFINITY there or narrow the priors.",
            grouped(tally.nan_calls),
            grouped(tally.calls),
            plan.describe(point)
        );
        Warning::new(WarningKind::NanLikelihood, message)
    })
}
