//! Decides which fits stored by the first release should be run again.
//!
//! That release's Markov chains could report a wrong answer as converged. The constants here
//! describe its searches, and must not follow changes to the current ones.

use serde_json::Value;

use super::encoding::from_checked_binary;
use super::{FitLocation, FitRecord, layout};
use crate::samples::{History, Run, Warning, WarningKind};

/// With no more parameters than this, nested sampling's chains were right on every problem tried.
const MAX_SAFE_DIM: usize = 3;
/// With more than this, `Proposal::Auto` always ran chains.
const MAX_UNIFORM_DIM: usize = 16;
/// Slice-sampling steps in a chain, at about 2.5 likelihood calls each. A run is taken to have used
/// chains if it made more calls for each sample than this. Gaussians of 4 to 16 parameters and the
/// tutorial's peak on a background took 2 to 23 calls for each sample, and thin or bent ridges 60
/// to 160.
const SLICES_PER_CHAIN: f64 = 50.0;
/// Mixing is slow if the autocorrelation time is this many times that on a Gaussian. Fits of the
/// tutorial's peaks gave up to 1.2, and a curved ridge that was sampled wrongly gave 40.
const SLOW_MIXING_RATIO: f64 = 3.0;

/// The warning to fit again, if one is needed. It is derived from the stored fit, and never stored.
pub(super) fn refit_warning(record: &FitRecord, place: &FitLocation) -> Option<Warning> {
    let run = record.run.as_ref().filter(|run| run.is_unchecked() && run.converged)?;
    let dim = record.model.total_free_parameters();
    let reason = match record.search.search_type.as_str() {
        "DynestyStatic" | "DynestyDynamic" if ran_nested_chains(record, run, dim) => {
            "its new points came from Markov chains, which may not have travelled far enough"
        }
        "Emcee" if mixed_slowly(record, place, run, dim)? => {
            "its walkers mixed slowly, and may have missed part of the posterior"
        }
        _ => return None,
    };
    let message = format!(
        "An earlier release stored this fit, without today's checks: {reason}. Its numbers \
             may be wrong, so fitting again is advised: add .overwrite() to the search."
    );
    Some(Warning::new(WarningKind::Unchecked, message))
}

fn ran_nested_chains(record: &FitRecord, run: &Run, dim: usize) -> bool {
    let settings = &record.search.settings;
    let samples = record.summary.as_ref().map_or(0, |all| all.numbers().total_samples);
    let slices = settings["chain_steps"].as_f64().unwrap_or(SLICES_PER_CHAIN);
    dim > MAX_SAFE_DIM
        && match settings["proposal"].as_str() {
            Some("slice" | "random_walk") => true,
            Some("uniform") => false,
            _ => dim > MAX_UNIFORM_DIM || run.likelihood_calls as f64 > slices * samples as f64,
        }
}

fn mixed_slowly(record: &FitRecord, place: &FitLocation, run: &Run, dim: usize) -> Option<bool> {
    let (gaussian_time, calls_per_step) = gaussian_mixing(&record.search.settings["moves"], dim)?;
    let history =
        place.open().and_then(|mut files| files.optional(layout::HISTORY, from_checked_binary));
    let time = match history {
        Ok(Some(History::Chains(chains))) => {
            chains.autocorrelation_times.into_iter().fold(0.0, f64::max)
        }
        // The chains were not stored. The warm-up and the burn-in took a sixth of the calls.
        _ => {
            let effective = record.summary.as_ref()?.numbers().effective_sample_size;
            run.likelihood_calls as f64 / (1.2 * calls_per_step * effective)
        }
    };
    Some(time > SLOW_MIXING_RATIO * gaussian_time)
}

/// The longest autocorrelation time of a mixture of moves on a Gaussian, and its calls for each step.
///
/// The linear formulas were fitted to runs in 1, 3, 8 and 16 dimensions. Adding the moves' rates
/// gives the default mixture's time to about 15%, in up to 30 dimensions.
fn gaussian_mixing(moves: &Value, dim: usize) -> Option<(f64, f64)> {
    let (dim, mut total, mut rate, mut calls) = (dim as f64, 0.0, 0.0, 0.0);
    for entry in moves.as_array()? {
        let (time, cost) = match entry[0].as_str()? {
            "differential_evolution" => (1.0 + 4.3 * dim, 1.0),
            "stretch" => (10.0 + 15.0 * dim, 1.0),
            _ => (2.6 * dim, 4.7),
        };
        let weight = entry[1].as_f64()?;
        total += weight;
        rate += weight / time;
        calls += weight * cost;
    }
    Some((total / rate, calls / total))
}
