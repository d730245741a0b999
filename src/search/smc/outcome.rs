//! The result of an `Smc` run, and how precise it is.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::genealogy::Genealogy;
use super::population::{Particle, log_likelihoods, points};
use crate::model::Plan;
use crate::numeric::weights::kish_size;
use crate::samples::{Draws, Warning, WarningKind, unwrapped_angles};
use crate::search::tempering::TemperatureStep;
use crate::search::{ModeCoverage, Outcome};
use crate::text::{compact, grouped};

/// The run aims for this many effective samples, and this relative error of each standard deviation.
const WANTED_SAMPLES: f64 = 1_500.0;
const WANTED_SD_ERROR: f64 = 0.03;
/// It has converged with this many.
const ENOUGH_SAMPLES: f64 = 400.0;
const MAX_NESTED_DIMENSIONS: usize = 100;
const MIN_FAMILIES: f64 = 4.0;
/// With a higher mean correlation between the chains' starts and ends, the particles lag behind the
/// temperature, and the family tree cannot show that.
const MAX_CORRELATION: f64 = 0.8;

/// What a run has found on its way up the temperatures.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct TemperedRun {
    pub chains: usize,
    pub beta: f64,
    pub temperatures: u64,
    pub log_evidence: f64,
    pub genealogy: Genealogy,
    /// The states at the last temperature that was completed, `particles_beta`.
    pub particles: Vec<Particle>,
    pub particles_beta: f64,
    /// The correlation between the starts and ends of the chains, summed over the temperatures.
    pub correlations: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Ending {
    Finished,
    /// The particles no longer span the space.
    Collapsed,
}

/// How well the final particles measure the least certain parameter.
pub(super) struct Precision {
    effective_samples: f64,
    slowest: usize,
    sd_error: f64,
}

impl Precision {
    pub fn of(plan: &Plan, TemperedRun { particles, genealogy, .. }: &TemperedRun) -> Self {
        let count = particles.len() as f64;
        // The scatter between families says nothing if there are hardly any.
        let families = genealogy.families(particles);
        let most = if families < MIN_FAMILIES { families } else { count };
        let mut precision = Self { effective_samples: most, slowest: 0, sd_error: 0.0 };
        for (axis, prior) in plan.priors().iter().enumerate() {
            let mut values = particles.iter().map(|one| one.evaluated.free[axis]).collect_vec();
            if prior.is_periodic() {
                values =
                    unwrapped_angles(&values, &vec![count.recip(); values.len()], prior.limits());
            }
            let mean = values.iter().map(|x| x - values[0]).sum::<f64>() / count;
            let deviations = values.iter().map(|x| x - values[0] - mean);
            let variance = deviations.clone().map(|x| x * x).sum::<f64>() / count;
            let effective = ((1.0 - families.recip()) * variance
                / genealogy.variance_of_mean(particles, deviations.clone()))
            .max(1.0);
            if effective < precision.effective_samples {
                (precision.effective_samples, precision.slowest) = (effective, axis);
            }
            let squares = deviations.map(|x| x * x / variance - 1.0);
            precision.sd_error =
                precision.sd_error.max(0.5 * genealogy.variance_of_mean(particles, squares).sqrt());
        }
        precision
    }

    pub fn is_enough(&self) -> bool {
        self.effective_samples >= WANTED_SAMPLES && self.sd_error <= WANTED_SD_ERROR
    }
}

pub(super) fn outcome_of(plan: &Plan, run: &TemperedRun, ending: Option<Ending>) -> Outcome {
    let log_likelihoods = log_likelihoods(&run.particles);
    let weights =
        TemperatureStep::by(&log_likelihoods, run.particles_beta, 1.0 - run.particles_beta).weights;
    let mut draws =
        Draws { parameters: points(&run.particles), log_likelihoods, weights, ..Draws::default() };
    // More particles seldom cure a lag, but nested sampling does not suit a large model.
    let remedy = match plan.dim() <= MAX_NESTED_DIMENSIONS {
        true => "Fit with DynestyStatic".into(),
        false => format!("Fit with particles({})", 4 * run.chains),
    };
    if ending != Some(Ending::Finished) {
        draws.effective_sample_size =
            Some(kish_size(draws.weights.iter().copied()).min(run.chains as f64));
        let stalled = ending == Some(Ending::Collapsed);
        let message = format!(
            "The particles collapsed onto too few points when the likelihood's power was {}. Look \
             for a spike in the likelihood, or narrow the priors.",
            compact(run.beta, 2)
        );
        let warnings =
            Vec::from_iter(stalled.then(|| Warning::new(WarningKind::NotConverged, message)));
        return Outcome { stalled, ..Outcome::new(draws, false, warnings) };
    }
    let precision = Precision::of(plan, run);
    let correlation = run.correlations / run.temperatures as f64;
    draws.effective_sample_size = Some(precision.effective_samples);
    draws.log_evidence = Some(run.log_evidence);
    draws.log_evidence_error = Some(run.genealogy.log_evidence_variance.max(0.0).sqrt());
    let fault = if precision.effective_samples < ENOUGH_SAMPLES {
        Some(format!(
            "The particles keep the values of `{}` that their ancestors had, so they are worth only {} \
             independent samples. {remedy}.",
            plan.free_paths()[precision.slowest],
            grouped(precision.effective_samples as u64)
        ))
    } else {
        (correlation > MAX_CORRELATION).then(|| {
            format!(
                "The particles hardly moved at each temperature, so ln Z may be far out. {remedy}."
            )
        })
    };
    let warnings =
        Vec::from_iter(fault.map(|message| Warning::new(WarningKind::NotConverged, message)));
    Outcome {
        diagnostics: vec![
            ("temperatures".into(), run.temperatures as f64),
            ("correlation of moves".into(), correlation),
        ],
        coverage: ModeCoverage::Global.unless_too_large(plan.dim()),
        remedy,
        ..Outcome::new(draws, warnings.is_empty(), warnings)
    }
}
