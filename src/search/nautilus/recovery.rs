//! Finds posterior mass that the bounds cut off, and adds it to the result.
//!
//! Bounds can lose a thin tip of the posterior, such as the neck of a funnel. It then lies in a large
//! outer shell, where a point would have a huge weight and is almost never drawn. So the evidence is
//! too low, and its error does not show it.
//!
//! A place is *neglected* if one point there would have a share of the weight above the intended
//! error of ln Z. No fresh point is in such a place, or the effective sample size would be below
//! its goal. So the evidence of these places can be measured apart, and added. That is done by
//! importance sampling from widened Gaussians, which are fitted to the posterior and then adapted
//! to what they find. So recovery reaches only what adjoins the posterior that was found.

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use statrs::consts::LN_SQRT_2PI;

use super::envelope::training_set;
use super::locations::Locations;
use super::settings::NautilusSettings;
use super::shells::{RecoveredPoint, Shells};
use crate::model::Plan;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::random::Rng;
use crate::numeric::weights::{LogSum, inverse_cdf};
use crate::search::mcmc::{EqualWeightSamples, Geometry};
use crate::search::prior_draws::is_in_prior;

/// The draws of each pass, for each effective sample wanted. Most fits need only the first. On
/// generated funnels that had lost up to a third of their mass, five passes were the most needed.
const PASS_DRAWS: [f64; 6] = [0.15, 0.15, 0.3, 0.6, 1.2, 2.4];
/// A smaller goal gets as many draws as this one does.
const MIN_BUDGET: f64 = 2000.0;
/// The Gaussians' variances are multiplied by 1 plus each of these over the dimension.
const WIDENINGS: [f64; 3] = [1.0, 6.0, 16.0];
/// The Gaussians are fitted to this many posterior samples, or 20 for each parameter, and to at most as
/// many neglected points.
const TRAINING_POINTS: usize = 600;
/// The share of the draws that goes to the Gaussians in which neglected mass has been found.
const ADAPTED_SHARE: f64 = 0.7;
/// In units of the intended error of ln Z: the neglected mass that the first pass may ignore, and
/// by how much two later passes may differ.
const NEGLIGIBLE: f64 = 0.15;
const TOLERANCE: f64 = 0.5;
/// They may also differ by this share of the mass.
const RELATIVE_TOLERANCE: f64 = 0.1;
/// A pass that finds less than this share of what an earlier one did has lost a region.
const MIN_SHARE_FOUND_AGAIN: f64 = 0.1;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Recovery {
    /// The passes begun, and the draws of the latest that are still to be evaluated.
    passes: usize,
    waiting: Vec<Probe>,
    /// Those that have been, each with its index among the points.
    evaluated: Vec<(usize, Probe)>,
    /// The neglected points of earlier passes, each with its share of the evidence.
    found: Vec<(usize, f64)>,
    /// Their total in the last of those passes, and the largest total of any.
    last_mass: f64,
    largest_mass: f64,
}

#[derive(Serialize, Deserialize)]
struct Probe {
    unit: Vec<f64>,
    /// The log of the share of the prior that it stands for, and that a point of its shell does.
    log_volume: f64,
    log_volume_in_shell: f64,
}

pub(super) enum RecoveryStep {
    /// Points of the unit cube to evaluate.
    Ask(Vec<f64>),
    Done,
    /// The passes keep disagreeing or cannot be made, so the bounds cannot be trusted.
    Failed,
}

impl Recovery {
    pub fn step(
        &mut self,
        run: &mut Shells,
        plan: &Plan,
        settings: &NautilusSettings,
    ) -> RecoveryStep {
        while self.waiting.is_empty() {
            if self.passes > 0 && self.conclude_pass(run, settings) {
                return RecoveryStep::Done;
            }
            let Some(share) = PASS_DRAWS.get(self.passes) else { return RecoveryStep::Failed };
            let count = (share * settings.n_eff.max(MIN_BUDGET)) as usize;
            self.passes += 1;
            let Some(probes) = self.draw(count, run, plan, settings) else {
                return RecoveryStep::Failed;
            };
            self.waiting = probes;
        }
        let next = self.waiting.iter().rev().take(settings.batch_size);
        RecoveryStep::Ask(next.flat_map(|probe| &probe.unit).copied().collect())
    }

    /// Takes the index of each point that was asked for, in order.
    pub fn tell(&mut self, index: usize) {
        self.evaluated.extend(self.waiting.pop().map(|probe| (index, probe)));
    }

    /// Returns whether the neglected mass is now known. If it matters, it is then in the run.
    fn conclude_pass(&mut self, run: &mut Shells, settings: &NautilusSettings) -> bool {
        let Some(estimate) = run.estimate(settings.selection()) else { return true };
        let (max_logl, error) = (run.points.max_log_likelihood(), settings.n_eff.powf(-0.5));
        let (mut mass, mut recovered) = (0.0, Vec::new());
        for (index, Probe { log_volume, log_volume_in_shell, .. }) in self.evaluated.drain(..) {
            let log_density =
                run.points.log_likelihood(index) - max_logl - estimate.log_evidence_over_peak;
            if log_density + log_volume_in_shell > error.ln() {
                let share = (log_density + log_volume).exp().min(1.0);
                mass += share;
                self.found.push((index, share));
                recovered.push(RecoveredPoint { index, log_volume });
            }
        }
        let change = (mass - std::mem::replace(&mut self.last_mass, mass)).abs();
        self.largest_mass = self.largest_mass.max(mass);
        if self.passes == 1 {
            return mass < NEGLIGIBLE * error;
        }
        run.recovered = recovered;
        let size = run.estimate(settings.selection()).map_or(0.0, |e| e.effective_sample_size);
        let is_steady = change < TOLERANCE * error + RELATIVE_TOLERANCE * mass
            && mass + TOLERANCE * error > MIN_SHARE_FOUND_AGAIN * self.largest_mass;
        if is_steady && size >= settings.n_eff {
            return true;
        }
        run.recovered.clear();
        is_steady && mass < NEGLIGIBLE * error
    }

    /// Of `count` draws, those that would be neglected if they had the highest likelihood seen.
    /// `None` if no Gaussians fit the posterior.
    fn draw(
        &self,
        count: usize,
        run: &mut Shells,
        plan: &Plan,
        settings: &NautilusSettings,
    ) -> Option<Vec<Probe>> {
        let estimate = run.estimate(settings.selection())?;
        let log_limit = estimate.log_evidence_over_peak - 0.5 * settings.n_eff.ln();
        let log_volumes = (run.shells.iter().enumerate())
            .map(|(number, shell)| match shell.sums(settings.selection()).count {
                0 => f64::MAX,
                count => run.volume(number).log - (count as f64).ln(),
            })
            .collect_vec();
        if log_volumes.iter().all(|log_volume| *log_volume <= log_limit) {
            return Some(Vec::new());
        }

        let proposal = self.proposal(run, plan, settings)?;
        let log_count = (count as f64).ln() + run.random.prior.log_allowed_share();
        let (mut points, mut log_ratios) = (Locations::default(), Vec::new());
        for _ in 0..count {
            log_ratios.extend(proposal.draw(plan, &mut run.random.rng, &mut points));
        }
        let numbers = run.shells_of(&points, plan);
        let probe = |((unit, log_ratio), number): ((&[f64], f64), usize)| {
            (log_volumes[number] > log_limit).then(|| Probe {
                unit: unit.to_vec(),
                log_volume: log_ratio - log_count,
                log_volume_in_shell: log_volumes[number],
            })
        };
        Some(
            points
                .units
                .chunks_exact(plan.dim())
                .zip(log_ratios)
                .zip(numbers)
                .filter_map(probe)
                .collect(),
        )
    }

    fn proposal(
        &self,
        run: &mut Shells,
        plan: &Plan,
        settings: &NautilusSettings,
    ) -> Option<Proposal> {
        let (draws, rng) = (run.draws(settings.selection()), &mut run.random.rng);
        let count = TRAINING_POINTS.max(20 * plan.dim());
        let mut values = EqualWeightSamples::new(&draws, settings.n_eff, count, rng).points;
        // Square roots keep one heavy point from taking every draw.
        let weights = self.found.iter().map(|(_, share)| share.sqrt()).collect_vec();
        let strata = (0..count).map(|stratum| (stratum as f64 + 0.5) / count as f64);
        let chosen = if weights.is_empty() { Vec::new() } else { inverse_cdf(&weights, strata) };
        let indices = chosen.into_iter().map(|row| self.found[row].0).collect_vec();
        values
            .extend(run.points.locations_of(&indices.iter().copied().dedup().collect_vec()).values);
        let geometry = Geometry::fit(plan, &training_set(values, plan.dim()), None)?;

        let gaussians = geometry.components();
        let total: f64 = gaussians.iter().map(|one| one.weight).sum();
        let kept = if indices.is_empty() { 1.0 } else { 1.0 - ADAPTED_SHARE };
        // Tips are in Gaussians of little weight, so half of the draws are shared equally.
        let share = |weight: f64| 0.5 * kept * (weight / total + (gaussians.len() as f64).recip());
        let mut shares = gaussians.iter().map(|one| share(one.weight)).collect_vec();
        let positions =
            geometry.coordinates.positions(plan, &run.points.locations_of(&indices).values);
        let mut whitened = vec![0.0; plan.dim()];
        for position in positions.chunks_exact(plan.dim()) {
            let densities = gaussians.iter().map(|one| one.whiten(position, &mut whitened));
            shares[densities.position_max_by(f64::total_cmp)?] +=
                ADAPTED_SHARE / indices.len() as f64;
        }
        Some(Proposal { geometry, shares })
    }
}

/// A mixture of the geometry's Gaussians, each at several widths.
struct Proposal {
    geometry: Geometry,
    shares: Vec<f64>,
}

impl Proposal {
    /// Adds a draw to the points unless the model forbids it, and returns the log of the prior's
    /// density over the proposal's.
    fn draw(&self, plan: &Plan, rng: &mut Rng, points: &mut Locations) -> Option<f64> {
        let (dim, gaussians) = (plan.dim() as f64, self.geometry.components());
        let variances = WIDENINGS.map(|widening| 1.0 + widening / dim);
        let gaussian = &gaussians[rng.weighted(self.shares.iter().copied())];
        let mut position = gaussian.mean.iter().map(|_| rng.normal()).collect_vec();
        gaussian.unwhiten(variances[rng.below(variances.len())].sqrt(), &mut position);
        let mut free = position.clone();
        let log_prior =
            self.geometry.coordinates.parameters_and_log_prior(plan, &position, &mut free);
        let unit = log_prior.is_finite().then(|| plan.unit_of(&free))?;
        is_in_prior(plan, &unit, &mut free).then(|| points.push(&unit, &free))?;

        let (mut density, mut whitened) = (LogSum::EMPTY, free);
        for (gaussian, share) in gaussians.iter().zip(&self.shares) {
            gaussian.whiten(&position, &mut whitened);
            let distance = vectorised_dot(&whitened, &whitened);
            for variance in variances {
                let log =
                    -0.5 * (distance / variance + dim * variance.ln()) - gaussian.log_determinant;
                density.add_weighted(share / variances.len() as f64, log);
            }
        }
        Some(log_prior - density.log() + dim * LN_SQRT_2PI)
    }
}
