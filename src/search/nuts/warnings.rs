//! The result of a `Nuts` run, with its diagnostics and warnings.

use itertools::Itertools;

use super::chains::Chains;
use super::continuation::{Diagnosis, MAX_R_HAT, Sampling};
use super::record::interleaved;
use super::settings::{MAX_DENSE_DIMENSIONS, NutsSettings};
use super::survey::Survey;
use crate::model::Plan;
use crate::numeric::linalg::covariance;
use crate::numeric::order::sort_by_number;
use crate::samples::{Convergence, Draws, Warning, WarningKind};
use crate::search::{ModeCoverage, Outcome};
use crate::text::{grouped, join_with_and, percent};

/// With a greater share of divergent trajectories, the run has not converged.
const MAX_DIVERGENT: f64 = 0.002;
/// A greater share of trajectories that reach the limit on depth is reported.
const MAX_TRUNCATED: f64 = 0.1;
/// The limit that Betancourt (2017) advises.
const MIN_ENERGY_MOBILITY: f64 = 0.3;

pub(super) fn outcome_of(
    plan: &Plan,
    settings: &NutsSettings,
    sampling: &Sampling,
    survey: &Survey,
    chains: &Chains,
) -> Outcome {
    let records = chains.chains.iter().map(|chain| &chain.record).collect_vec();
    let diagnosis = sampling.diagnosis(plan, chains);
    let least = |of: fn(&Convergence) -> f64| {
        diagnosis.parameters.iter().map(of).fold(f64::INFINITY, f64::min)
    };
    let draws = interleaved(&records, plan.dim());
    let count = draws.weights.len() as f64;
    let draws = Draws {
        effective_sample_size: Some(least(|one| one.bulk_ess.max(1.0)).clamp(1.0, count)),
        ..draws
    };

    let report = Report { plan, settings, chains, diagnosis: &diagnosis, draws: &draws };
    let divergent = chains.mean(|one| one.is_divergent.into());
    let truncated = chains.mean(|one| one.is_truncated.into());
    let mobility =
        records.iter().map(|record| record.energy_mobility()).fold(f64::INFINITY, f64::min);
    let missed = if let Survey::Finished(missed) = survey { *missed } else { None };
    let warnings = [
        missed.map(|axis| report.missed_mode(axis)),
        (divergent > MAX_DIVERGENT).then(|| report.divergences(divergent, sampling.target)),
        (!diagnosis.is_converged()).then(|| report.not_converged()),
        (truncated > MAX_TRUNCATED).then(|| report.tree_depth(truncated)),
        (mobility < MIN_ENERGY_MOBILITY).then(|| report.slow_energy(mobility)),
    ];
    let diagnostics = [
        ("divergences", (divergent * count).round()),
        ("least E-BFMI", mobility),
        ("acceptance", chains.mean(|one| one.acceptance)),
        ("step size", chains.mean(|one| one.step_size)),
        ("steps per draw", chains.mean_steps()),
    ];
    let converged = diagnosis.is_converged() && divergent <= MAX_DIVERGENT && missed.is_none();
    let coverage = match survey {
        Survey::NotMade => ModeCoverage::LocalUnlessInDoubt,
        Survey::Running(_) | Survey::Failed => ModeCoverage::Local,
        Survey::Finished(_) => ModeCoverage::Global,
    };
    Outcome {
        diagnostics: diagnostics.map(|(name, value)| (name.into(), value)).into(),
        remedy: "Fit with Smc or DynestyStatic".into(),
        coverage: coverage.unless_too_large(plan.dim()),
        ..Outcome::new(draws, converged, warnings.into_iter().flatten().collect())
    }
}

struct Report<'a> {
    plan: &'a Plan,
    settings: &'a NutsSettings,
    chains: &'a Chains,
    diagnosis: &'a Diagnosis,
    draws: &'a Draws,
}

impl Report<'_> {
    fn name(&self, axis: usize) -> String {
        format!("`{}`", self.plan.free_paths()[axis])
    }

    fn slowest(&self) -> usize {
        let shares = self.diagnosis.parameters.iter().map(Diagnosis::share_of);
        shares.position_min_by(f64::total_cmp).unwrap_or(0)
    }

    /// The remedy for a posterior whose scale changes from place to place.
    fn reparameterise(&self) -> String {
        let centred = (0..self.plan.dim()).filter(|axis| self.plan.is_centred(*axis));
        match centred.map(|axis| self.name(axis)).collect_vec() {
            names if names.is_empty() => "If a parameter is the width of a group of others, write each of \
                those as mean + width × z, with a unit Gaussian prior on z. Otherwise fit with Smc or \
                DynestyStatic."
                .into(),
            names => format!("Add .non_centred() to the prior of {}.", join_with_and(&names, 2)),
        }
    }

    fn divergences(&self, share: f64, target: f64) -> Warning {
        let places = self.divergence_places();
        let place = if places.is_empty() {
            String::new()
        } else {
            format!(", mostly where {}", join_with_and(&places, 3))
        };
        let is_low = self.settings.target_acceptance.is_some() && target < 0.99;
        let message = format!(
            "{} of {} trajectories diverged{place}. The posterior narrows there too sharply to be \
             followed, so the samples may lack that part. {}{}",
            grouped((share * self.draws.weights.len() as f64).round() as u64),
            grouped(self.draws.weights.len() as u64),
            self.reparameterise(),
            if is_low { " Leaving out target_acceptance may also help." } else { "" }
        );
        Warning::new(WarningKind::Divergences, message)
    }

    /// The parameters whose values at the divergences are most unlike those of the draws.
    fn divergence_places(&self) -> Vec<String> {
        let (dim, space) = (self.plan.dim(), &self.chains.space);
        let divergences = self.chains.chains.iter().flat_map(|chain| &chain.record.divergences);
        let at = divergences.map(|position| space.parameters(self.plan, position)).collect_vec();
        // About a thousand draws, taken from each chain in turn.
        let chains = self.chains.chains.len();
        let stride = self.draws.weights.len() / (1_000 * chains) * chains + 1;
        let mut places = Vec::new();
        for axis in 0..dim {
            let values = || self.draws.parameters[axis..].iter().step_by(dim * stride);
            let rank = |free: &Vec<f64>| {
                values().filter(|x| **x < free[axis]).count() as f64 / values().count() as f64 - 0.5
            };
            let (mean, variance) = covariance(&at.iter().map(rank).collect_vec(), 1);
            // Ranks that had nothing to do with it would have a mean of 0 and a mean square of 1/12.
            let (offset, extremity) = (mean[0], variance[0] + mean[0] * mean[0]);
            let noise = (at.len() as f64).sqrt().recip();
            let side = match offset {
                _ if offset.abs() > 0.15 + 0.6 * noise => {
                    if offset < 0.0 {
                        "low"
                    } else {
                        "high"
                    }
                }
                _ if extremity > 0.14 + 0.15 * noise => "far out",
                _ => continue,
            };
            places.push((extremity, format!("{} is {side}", self.name(axis))));
        }
        sort_by_number(&mut places, |place| -place.0);
        places.into_iter().take(3).map(|place| place.1).collect()
    }

    fn missed_mode(&self, axis: usize) -> Warning {
        let message = format!(
            "A survey of the whole prior found probable values of {} that the chains never reached, \
             so the posterior seems to have several peaks. Fit with Smc or DynestyStatic.",
            self.name(axis)
        );
        Warning::new(WarningKind::SeveralModes, message)
    }

    fn not_converged(&self) -> Warning {
        if let Some(axis) = self.diagnosis.separated {
            let message = format!(
                "The chains keep to separate ranges of {}, so the posterior has several peaks, whose \
                 weights here are arbitrary. Fit with Smc or DynestyStatic, or tell the peaks apart \
                 with an ordered prior or an assertion.",
                self.name(axis)
            );
            return Warning::new(WarningKind::SeveralModes, message);
        }
        let parameters = &self.diagnosis.parameters;
        let worst =
            parameters.iter().position_max_by(|a, b| a.r_hat.total_cmp(&b.r_hat)).unwrap_or(0);
        let (slowest, one) = (self.slowest(), &parameters[self.slowest()]);
        let fault = match parameters[worst].r_hat {
            r_hat if r_hat > MAX_R_HAT => {
                format!("{} has an R-hat of {r_hat:.3}, above {MAX_R_HAT}", self.name(worst))
            }
            _ if one.bulk_ess.min(one.tail_ess) >= 400.0 => {
                format!("the tails of {} are too heavy to measure its spread", self.name(slowest))
            }
            _ => format!(
                "{} has only {:.0} effective samples",
                self.name(slowest),
                one.bulk_ess.min(one.tail_ess).max(1.0)
            ),
        };
        let remedy = match self.settings.draws {
            Some(_) => "Leave draws out, to run until converged.".into(),
            None => self.reparameterise(),
        };
        Warning::new(
            WarningKind::NotConverged,
            format!("The chains have not converged: {fault}. {remedy}"),
        )
    }

    fn tree_depth(&self, share: f64) -> Warning {
        let depth = self.settings.max_depth();
        let may_be_dense =
            !self.chains.metric.is_dense() && self.plan.dim() <= MAX_DENSE_DIMENSIONS;
        let remedies = [
            may_be_dense.then(|| "dense_metric(true)".into()),
            (depth < 20).then(|| format!("max_depth({})", (depth + 2).clamp(10, 20))),
            Some("parameters that are less strongly correlated".into()),
        ];
        let message = format!(
            "{} of the trajectories were cut short at {} steps, which slows the chains, and {} most \
             of all. Try {}.",
            percent(share),
            grouped((1 << depth) - 1),
            self.name(self.slowest()),
            remedies.into_iter().flatten().join(", or ")
        );
        Warning::new(WarningKind::TreeDepth, message)
    }

    fn slow_energy(&self, mobility: f64) -> Warning {
        let message = format!(
            "The chains' energy changes slowly (E-BFMI {mobility:.2}, below {MIN_ENERGY_MOBILITY}), so \
             the tails of {} may be poorly explored. {}",
            self.name(self.slowest()),
            self.reparameterise()
        );
        Warning::new(WarningKind::SlowEnergy, message)
    }
}
