//! Puts the cells' fits together as one posterior.

use itertools::Itertools;

use super::cells::GridCell;
use crate::error::Result;
use crate::fit::FitResult;
use crate::model::Model;
use crate::numeric::weights::log_sum_exp;
use crate::samples::{Draws, Run, Samples, StopReason, Warning};

/// `None` unless every fitted cell has an evidence.
pub(super) fn samples(model: &Model, cells: &[GridCell]) -> Result<Option<Samples>> {
    let fitted = cells.iter().filter_map(|cell| Some((cell.result.as_ref()?.samples(), cell)));
    let terms = fitted.map(|(samples, cell)| Some((samples, cell.log_evidence()?)));
    let Some(terms) = terms.collect::<Option<Vec<_>>>() else { return Ok(None) };
    let log_evidence = log_sum_exp(terms.iter().map(|(_, (term, _))| *term));

    let mut draws = Draws { log_evidence: Some(log_evidence), ..Draws::default() };
    let (mut variance, mut inverse_size) = (0.0, 0.0);
    for (samples, (term, error)) in &terms {
        let weight = (term - log_evidence).exp();
        variance += (weight * error).powi(2);
        // The error in a cell's weight adds noise to quantiles, so it lowers the effective sample
        // size.
        let weight_noise = (error * (1.0 - weight)).powi(2);
        inverse_size += weight * weight * (samples.effective_sample_size().recip() + weight_noise);
        draws.parameters.extend(&samples.draws().parameters);
        draws.log_likelihoods.extend(&samples.draws().log_likelihoods);
        draws.weights.extend(samples.weights().iter().map(|own| own * weight));
    }
    draws.log_evidence_error = Some(f64::sqrt(variance));
    draws.effective_sample_size = Some(f64::recip(inverse_size));

    let (mut names, mut columns, mut start) = (Vec::new(), Vec::new(), 0);
    for (samples, _) in &terms {
        for (name, values) in samples.latent_names().into_iter().zip(samples.latent_columns()) {
            let at = names.iter().position(|known| *known == name).unwrap_or_else(|| {
                names.push(name);
                columns.push(vec![f64::NAN; draws.weights.len()]);
                names.len() - 1
            });
            columns[at][start..][..values.len()].copy_from_slice(&values);
        }
        start += samples.len();
    }
    Samples::new(model, draws)?.with_latents(names, columns).map(Some)
}

/// The run of the cell that holds the best fit of all.
pub(super) fn best_run(cells: &[GridCell]) -> Option<&Run> {
    let peak = |result: &FitResult| result.samples().best_log_likelihood();
    let results = cells.iter().flat_map(|cell| &cell.result);
    results.max_by(|a, b| peak(a).total_cmp(&peak(b))).map(FitResult::run)
}

pub(super) fn run(title: &str, seed: Option<u64>, cells: &[GridCell], warnings: &[Warning]) -> Run {
    let runs = || cells.iter().flat_map(|cell| &cell.result).map(FitResult::run);
    let is_unfinished = cells.iter().any(|cell| cell.is_unfinished);
    let cut_short = (is_unfinished.then_some(StopReason::Interrupted))
        .or_else(|| runs().map(|run| run.stop_reason).find(|stop| *stop != StopReason::Finished));
    Run {
        search: title.into(),
        seed: seed.or(runs().next().map(|run| run.seed)).unwrap_or_default(),
        stop_reason: cut_short.unwrap_or(StopReason::Finished),
        converged: !is_unfinished && runs().all(|run| run.converged),
        warnings: warnings.to_vec(),
        likelihood_calls: runs().map(|run| run.likelihood_calls).sum(),
        nan_calls: runs().map(|run| run.nan_calls).sum(),
        wall_time: runs().map(|run| run.wall_time).sum(),
        likelihood_time: runs().map(|run| run.likelihood_time).sum(),
        diagnostics: Default::default(),
        goodness_of_fit: best_run(cells).and_then(|run| run.goodness_of_fit),
        checks: runs().map(|run| run.checks).min().unwrap_or(Run::CHECKS),
        data: runs().find_map(|run| run.data),
        choice: runs().map(|run| run.choice.clone()).all_equal_value().ok().flatten(),
    }
}
