//! Tests the best fit of a run against the data.

use std::panic::{AssertUnwindSafe, catch_unwind};

use itertools::Itertools;

use super::Job;
use crate::data::{FittedData, ParameterCounts, Residuals, assess_fit};
use crate::error::{Error, Result, panic_message};
use crate::samples::{Draws, Run, Samples, StopReason, Warning, WarningKind};
use crate::text::join_with_and;

/// Sets the goodness of fit of the run. If the fit is poor, puts a warning first in its list.
///
/// A search that stopped early gets only the warnings about its data, since its best point says
/// nothing about the model.
pub(super) fn assess(job: &Job, samples: &Samples, run: &mut Run) -> Result<()> {
    if run.stop_reason == StopReason::Running {
        return Ok(());
    }
    let draws = samples.unevaluated_draws();
    let (dim, log_ls) = (job.plan.dim(), &draws.log_likelihoods);
    let point = |row: usize| &draws.parameters[row * dim..][..dim];
    let higher = |best: usize, row: usize| if log_ls[row] > log_ls[best] { row } else { best };
    let Some(best) = (0..log_ls.len()).reduce(higher) else { return Ok(()) };
    let mut at_best = residuals(job, point(best))?;
    repeat_guesses(&at_best, run);
    at_best.retain(|(_, residuals)| residuals.log_likelihood.is_finite());
    if at_best.is_empty() || !matches!(run.stop_reason, StopReason::Finished | StopReason::Stalled)
    {
        return Ok(());
    }
    run.warnings.extend(noise_warnings(&at_best));

    // A second posterior sample shows whether the noise is fitted, and whether the likelihood has
    // terms that the residuals do not account for. A typical sample has ln L dim/2 below the best.
    let is_other = |row: &usize| {
        log_ls[best] - log_ls[*row] < 10.0 + dim as f64
            && point(*row).iter().zip(point(best)).all(|(a, b)| a != b)
    };
    // Only a CurveFit, which has no other terms, has its likelihoods deferred.
    let is_plain = samples.has_deferred_likelihoods();
    let may_fit_noise = at_best.iter().any(|(_, residuals)| residuals.model_adds_noise());
    let other = (0..log_ls.len()).find(is_other).filter(|_| may_fit_noise || !is_plain);
    let at_other = other.map_or(Ok(Vec::new()), |row| residuals(job, point(row)))?;
    let mut unexplained = other.map_or(0.0, |row| log_ls[best] - log_ls[row]);
    let mut datasets = Vec::new();
    for (name, residuals) in at_best {
        let mut fits_noise = residuals.model_adds_noise();
        if let Some((_, there)) = at_other.iter().find(|(other, _)| *other == name) {
            unexplained -= residuals.log_likelihood - there.log_likelihood;
            fits_noise = !residuals.has_same_noise(there);
        }
        datasets.push(FittedData { name, residuals, fits_noise });
    }
    let residuals_explain_likelihood =
        is_plain || unexplained.abs() <= 1e-6 + 1e-10 * log_ls[best].abs();
    let effective =
        residuals_explain_likelihood.then(|| effective_parameters(draws, log_ls[best], dim));

    let parameters = ParameterCounts { free: dim, effective };
    let Some((goodness, poor_fit_message)) =
        assess_fit(&datasets, &parameters, job.target.fits_in_result())
    else {
        return Ok(());
    };
    run.goodness_of_fit = Some(goodness);
    if let Some(mut message) = poor_fit_message {
        if !run.converged {
            message += " The search has not converged, which may be the cause: see to that first.";
        }
        run.warnings.insert(0, Warning::new(WarningKind::PoorFit, message));
    }
    Ok(())
}

/// Warnings of what the likelihoods leave out of the noise, or approximate poorly.
fn noise_warnings(datasets: &[(String, Residuals)]) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let ignoring = datasets.iter().filter(|(_, residuals)| residuals.ignores_x_noise);
    let names: Vec<String> = ignoring.map(|(name, _)| format!("`{name}`")).collect();
    if !names.is_empty() {
        let whose = match datasets[0].0.is_empty() {
            true => "The data".into(),
            false => format!("The data of {}", join_with_and(&names, 3)),
        };
        let message = format!(
            "{whose} have errors in x, which this fit ignores, so its estimates may be biased and \
             their errors too small. Fit with `CurveFit::new(&data)?.with_x_errors(\
             TrueX::Estimated)?`, or TrueX::AboutStated if x was set and not measured. If the \
             errors are negligible, say so with TrueX::Exact."
        );
        warnings.push(Warning::new(WarningKind::IgnoredXErrors, message));
    }
    for (name, residuals) in datasets {
        let opening = if name.is_empty() { String::new() } else { format!("`{name}`: ") };
        let warning =
            |text| Warning::new(WarningKind::PoorApproximation, format!("{opening}{text}"));
        warnings.extend(residuals.poor_approximations.iter().map(warning));
    }
    warnings
}

/// The datasets of a joint fit often come from one file, and then share their guesses.
fn repeat_guesses(datasets: &[(String, Residuals)], run: &mut Run) {
    run.warnings.retain(|warning| warning.kind() != WarningKind::GuessedData);
    let guesses = datasets.iter().flat_map(|(_, residuals)| &residuals.guesses).unique();
    run.warnings.extend(guesses.map(|guess| Warning::new(WarningKind::GuessedData, guess)));
}

fn residuals(job: &Job, free: &[f64]) -> Result<Vec<(String, Residuals)>> {
    let mut values = vec![0.0; job.plan.value_paths().len()];
    job.plan.expand(free, &mut values);
    catch_unwind(AssertUnwindSafe(|| job.target.residuals(&values))).map_err(|panic| {
        Error::likelihood(format!("`Analysis::residuals` panicked: {}", panic_message(&*panic)))
    })?
}

/// How far χ² at the best point is below its posterior mean (Spiegelhalter et al. 2002).
///
/// That is the number of free parameters, less any that the data do not measure, and less the
/// amount by which a sampler's best point falls short of the maximum.
fn effective_parameters(draws: &Draws, max_log_l: f64, dim: usize) -> usize {
    let (mut deficit, mut total) = (0.0, 0.0);
    for (log_l, weight) in draws.log_likelihoods.iter().zip(&draws.weights) {
        if *weight > 0.0 {
            deficit += weight * (max_log_l - log_l);
            total += weight;
        }
    }
    // Subtract 0.25 before rounding up. That is four standard errors for a small fit of 2,000
    // samples.
    ((2.0 * deficit / total - 0.25).ceil() as usize).min(dim)
}
