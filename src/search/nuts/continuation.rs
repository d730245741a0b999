//! Whether the chains stop, go on, or are tuned again.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::chains::{Chain, Chains};
use super::settings::{MAX_NUMBERS, NutsSettings, USUAL_DRAWS};
use crate::model::Plan;
use crate::numeric::linalg::{covariance, mean_and_cholesky};
use crate::samples::{Convergence, ConvergenceEstimator, unwrapped_angles};

/// The draws of each chain at the first look for divergences.
pub(super) const FIRST_CHECK: usize = 250;
const MAX_DRAWS: usize = 50_000;
/// No further draws are begun that would take the kept ones beyond this many gradients.
const MAX_GRADIENTS: f64 = 5e6;
/// The target acceptance rises through these while trajectories diverge.
const TARGETS: [f64; 3] = [0.8, 0.95, 0.99];
/// The share of divergent trajectories above which the target is raised.
const FEW_DIVERGENCES: f64 = 0.002;
/// So it is if there are any, and the draws are less than this share of those needed.
const HEAVY_TAILS: f64 = 0.3;
/// The limit that Vehtari et al. (2021) advise.
pub(super) const MAX_R_HAT: f64 = 1.01;
/// The run aims for this many effective samples in the bulk and the tails of each parameter, and for
/// this relative error of its standard deviation.
const WANTED_SAMPLES: f64 = 1_000.0;
const WANTED_SD_ERROR: f64 = 0.03;
/// It has converged with this share of the draws that those aims need, which is 400 effective samples.
const ENOUGH: f64 = 0.4;

/// A chain leaves its mode if that has less than e⁻⁶ of the best one's mass. The estimates are rough,
/// so the margin grows by 1 for every ten parameters.
const NEGLIGIBLE_LOG_MASS: f64 = 6.0;

pub(super) enum Next {
    Stop,
    SampleUntil(usize),
    TuneAgain,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Sampling {
    pub target: f64,
    has_refitted: bool,
    has_left_a_mode: bool,
    /// The diagnostics at the last check, and the number of draws that they are of.
    #[serde(skip)]
    latest: Option<(usize, Diagnosis)>,
}

/// The diagnostics of each free parameter.
#[derive(Clone)]
pub(super) struct Diagnosis {
    pub parameters: Vec<Convergence>,
    /// A parameter along which each chain mixes well, but keeps to a range of its own.
    pub separated: Option<usize>,
}

impl Sampling {
    pub fn new(settings: &NutsSettings) -> Self {
        Self {
            target: settings.target_acceptance.unwrap_or(TARGETS[0]),
            has_refitted: false,
            has_left_a_mode: false,
            latest: None,
        }
    }

    /// Returns whether there is a higher target, and the user has left the choice open.
    pub fn raise_target(&mut self, settings: &NutsSettings) -> bool {
        let higher = TARGETS.into_iter().find(|target| *target > self.target);
        let Some(higher) = higher.filter(|_| settings.target_acceptance.is_none()) else {
            return false;
        };
        (self.target, self.latest) = (higher, None);
        true
    }

    pub fn check(&mut self, plan: &Plan, settings: &NutsSettings, chains: &mut Chains) -> Next {
        let (draws, count) = (chains.chains[0].record.len(), chains.chains.len());
        let divergent = chains.mean(|transition| transition.is_divergent.into());
        // A few in a short run may be chance.
        if divergent > FEW_DIVERGENCES.max(4.5 / (draws * count) as f64)
            && self.raise_target(settings)
        {
            return Next::TuneAgain;
        }
        let planned = settings.draws.unwrap_or(USUAL_DRAWS);
        if draws < planned {
            return Next::SampleUntil(planned);
        }
        let diagnosis = self.latest.insert((draws, self.diagnosis(plan, chains))).1.clone();
        if diagnosis.separated.is_some() && !self.has_left_a_mode && leave_light_modes(plan, chains)
        {
            (self.has_left_a_mode, self.latest) = (true, None);
            return Next::TuneAgain;
        }
        let share = diagnosis.share();
        if settings.draws.is_some()
            || diagnosis.separated.is_some()
            || share >= 1.0 && diagnosis.is_converged()
        {
            return Next::Stop;
        }
        // Even rare divergences can cut off a tail that is already hard to measure.
        if share < HEAVY_TAILS
            && divergent * (draws * count) as f64 > 4.5
            && self.raise_target(settings)
        {
            return Next::TuneAgain;
        }
        // The chains have now seen far more of the posterior than the warm-up had.
        if share < 0.1 && !std::mem::replace(&mut self.has_refitted, true) {
            self.latest = None;
            return Next::TuneAgain;
        }
        let affordable = (MAX_GRADIENTS / (chains.mean_steps().max(1.0) * count as f64)) as usize;
        let most = affordable.min(MAX_DRAWS).min(MAX_NUMBERS / (count * plan.dim()));
        let is_hopeless = draws as f64 * ENOUGH / share > 3.0 * most as f64;
        match most.min((draws as f64 * (1.2 / share).clamp(1.3, 3.0)) as usize) {
            more if more > draws + draws / 10 && !is_hopeless => Next::SampleUntil(more),
            _ => Next::Stop,
        }
    }

    pub fn diagnosis(&self, plan: &Plan, chains: &Chains) -> Diagnosis {
        let draws = chains.chains.iter().map(|chain| chain.record.len()).min().unwrap_or(0);
        match &self.latest {
            Some((length, latest)) if *length == draws => latest.clone(),
            _ => Diagnosis::of(plan, chains, draws),
        }
    }
}

/// Replaces each chain that is caught in a mode of negligible mass by a copy of the best. Returns
/// whether there was any.
fn leave_light_modes(plan: &Plan, Chains { chains, space, .. }: &mut Chains) -> bool {
    let (dim, reference) = (plan.dim(), chains[0].record.log_likelihoods[0]);
    // The mean log density, plus the entropy of a Gaussian of the same size.
    let log_mass = |Chain { record, .. }: &Chain| {
        let logs = record.log_likelihoods.iter().zip(&record.log_priors);
        let level = logs.map(|(log, prior)| (log - reference) + prior).sum::<f64>();
        let positions =
            record.points.chunks(dim).flat_map(|free| space.position(plan, free)).collect_vec();
        let along = |axis| {
            covariance(&positions[axis..].iter().step_by(dim).copied().collect_vec(), 1).1[0]
        };
        let log_volume = match (10 * dim <= record.len())
            .then(|| mean_and_cholesky(&positions, dim))
            .flatten()
        {
            Some((_, factor)) => factor.log_determinant(),
            None => (0..dim).map(|axis| 0.5 * along(axis).ln()).sum(),
        };
        level / record.len() as f64 + log_volume
    };
    let masses = chains.iter().map(log_mass).collect_vec();
    let best = masses.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
    let least = masses[best] - NEGLIGIBLE_LOG_MASS - dim as f64 / 10.0;
    let light = masses.iter().positions(|mass| *mass < least).collect_vec();
    light.iter().for_each(|index| chains[*index] = chains[best].clone());
    !light.is_empty()
}

impl Diagnosis {
    fn of(plan: &Plan, chains: &Chains, draws: usize) -> Self {
        let (dim, count) = (plan.dim(), chains.chains.len());
        let series = |axis: usize| {
            let cells = itertools::iproduct!(0..draws, &chains.chains);
            let values =
                cells.map(|(draw, chain)| chain.record.points[draw * dim + axis]).collect_vec();
            match &plan.priors()[axis] {
                prior if prior.is_periodic() => unwrapped_angles(
                    &values,
                    &vec![1.0 / values.len() as f64; values.len()],
                    prior.limits(),
                ),
                _ => values,
            }
        };
        let estimator = ConvergenceEstimator::new(draws * count, count);
        let parameters = (0..dim).map(|axis| estimator.of(&series(axis))).collect_vec();
        let worst = parameters.iter().position_max_by(|a, b| a.r_hat.total_cmp(&b.r_hat));
        let mixes_within_chains = |axis: &usize| {
            let values = series(*axis);
            let own = |chain: usize| values[chain..].iter().step_by(count).copied().collect_vec();
            (0..count).all(|chain| Convergence::of(&own(chain), 1).bulk_ess > 30.0)
        };
        let separated =
            worst.filter(|axis| parameters[*axis].r_hat > 1.2).filter(mixes_within_chains);
        Self { parameters, separated }
    }

    /// The draws so far, as a share of those that a parameter needs.
    pub fn share_of(one: &Convergence) -> f64 {
        let share = (one.bulk_ess.min(one.tail_ess) / WANTED_SAMPLES).max(0.0);
        // A prior with no variance leaves some posteriors with none, and then more draws do not help.
        let for_sd = (WANTED_SD_ERROR * one.sd / one.sd_error).powi(2).max(share / 10.0);
        share.min(for_sd)
    }

    pub fn share(&self) -> f64 {
        self.parameters.iter().map(Self::share_of).fold(f64::INFINITY, f64::min)
    }

    pub fn is_converged(&self) -> bool {
        self.share() >= ENOUGH && self.parameters.iter().all(|one| one.r_hat <= MAX_R_HAT)
    }
}
