//! Finds the posterior from the prior, by tempering a population (Del Moral et al. 2006).
//!
//! The inverse temperature rises from 0 to 1 in stages. At each, the points are resampled by their
//! weights and moved apart by MCMC, so that none is left in a flat region far from the peak.
//! For three parameters, this adds about a fifth to the calls of 30 walkers × 1,000 steps.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::ensemble::{Ensemble, WalkerStates};
use super::space::WalkerSpace;
use crate::error::{Error, Result};
use crate::model::{Plan, Prior};
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::tempering::MAX_FLAT_DRAWS;

const BATCH: usize = 100;
const MIN_PRIOR_DRAWS: usize = 1_000;
/// The radius of the ball about a start point, as a share of each prior's width or of the distance
/// to its limit.
const BALL_RADIUS: f64 = 1e-4;
/// Values that differ by this share have only a few digits to tell them apart.
const RELATIVE_RESOLUTION: f64 = 1e-13;
const MAX_ROUNDS: usize = 30;
const MAX_BALL_DRAWS: usize = 10_000;

/// Collects the first points: from the prior, or from a ball about the user's start.
#[derive(Serialize, Deserialize)]
pub(super) struct InitialDraws {
    /// As free parameters.
    centre: Option<Vec<f64>>,
    wanted: usize,
    drawn: usize,
    prior: PriorDraws,
    #[serde(skip)]
    pending: WalkerStates,
    pub found: WalkerStates,
}

impl InitialDraws {
    pub fn new(plan: &Plan, walkers: usize, start: Option<Vec<f64>>) -> Self {
        let wanted = if start.is_some() { walkers } else { population_size(walkers, plan.dim()) };
        let (prior, pending, found) = Default::default();
        Self { centre: start, wanted, drawn: 0, prior, pending, found }
    }

    pub fn has_start(&self) -> bool {
        self.centre.is_some()
    }

    /// May ask for no points. `tell` must still be called.
    pub fn ask(
        &mut self,
        plan: &Plan,
        space: &WalkerSpace,
        rng: &mut Rng,
        asked: &mut Vec<f64>,
    ) -> Result<()> {
        if self.has_start() && self.drawn > MAX_BALL_DRAWS + 100 * self.wanted {
            return Err(Error::setting(
                "the likelihood or an assertion forbids nearly every point beside the start \
                 point. Move the start, or leave it out",
            ));
        }
        let [mut unit, mut position, mut free] = [(); 3].map(|()| vec![0.0; space.dim]);
        self.pending = WalkerStates::default();
        let count = if self.has_start() { self.wanted - self.found.len() } else { BATCH };
        for _ in 0..count {
            self.drawn += 1;
            if let Some(centre) = &self.centre {
                for ((near, &value), prior) in position.iter_mut().zip(centre).zip(plan.priors()) {
                    *near = draw_near(value, prior, rng);
                }
            } else {
                self.prior.draw(plan, rng, &mut unit, &mut position)?;
            }
            space.to_position(&mut position);
            if let Some(log_prior) = space.locate(plan, &mut position, &mut free) {
                self.pending.push(&position, 0.0, log_prior);
                asked.extend_from_slice(&free);
            }
        }
        Ok(())
    }

    /// Returns whether there are enough points.
    pub fn tell(&mut self, dim: usize, log_likelihoods: &[f64]) -> bool {
        let pending = self.pending.positions.chunks_exact(dim).zip(&self.pending.log_priors);
        for ((position, &log_prior), &log_likelihood) in pending.zip(log_likelihoods) {
            if log_likelihood.is_finite() {
                self.found.push(position, log_likelihood, log_prior);
            }
        }
        let is_flat = || self.found.log_likelihoods.iter().all_equal();
        let has_drawn_enough =
            self.drawn >= MAX_FLAT_DRAWS || (self.drawn >= MIN_PRIOR_DRAWS && !is_flat());
        self.found.len() >= self.wanted && (self.has_start() || has_drawn_enough)
    }
}

/// A draw close to `value`. Walkers that shared a value could never separate, so this avoids the
/// unit cube, which has too little precision in a prior's tails.
fn draw_near(value: f64, prior: &Prior, rng: &mut Rng) -> f64 {
    let (lower, upper) = prior.limits();
    let spread = prior.value_at(0.75) - prior.value_at(0.25);
    let scale = if prior.is_logarithmic() { spread.min(value) } else { spread };
    let to_limit = (value - lower).min(upper - value);
    // An optimiser's best fit on a limit is a rounding error away from it.
    let is_on_limit =
        to_limit <= (RELATIVE_RESOLUTION * value.abs()).max(8.0 * f64::EPSILON * scale);
    let room = if is_on_limit { scale } else { scale.min(to_limit) };
    let step = (BALL_RADIUS * room).max(RELATIVE_RESOLUTION * value.abs()) * rng.normal();
    if (lower..=upper).contains(&(value + step)) { value + step } else { value - step }
}

/// How many points are tempered.
pub(super) fn population_size(walkers: usize, dim: usize) -> usize {
    walkers.max(10 * dim).max(100)
}

/// The steps at one temperature, in rounds long enough for copies of a point to move apart.
#[derive(Serialize, Deserialize)]
pub(super) struct TemperingStage {
    rounds: usize,
    steps: usize,
    /// The number of accepted moves, and the log likelihoods, when this round began.
    moves: usize,
    logls: Vec<f64>,
}

impl TemperingStage {
    pub fn new(walkers: &WalkerStates) -> Self {
        Self { rounds: 0, steps: 0, moves: 0, logls: walkers.log_likelihoods.clone() }
    }

    /// Counts a step, and returns whether the points have reached equilibrium. Cooling while their
    /// likelihoods are still rising would collapse them into a cluster too small to reach the peak.
    pub fn is_over(&mut self, ensemble: &Ensemble, dim: usize) -> bool {
        self.steps += 1;
        let (moves, count): (usize, _) =
            (ensemble.accepted.iter().sum(), ensemble.walkers.len() as f64);
        let moves_each = (moves - self.moves) as f64 / count;
        if moves_each < 1.2 + dim as f64 / 6.0 && self.steps < 12 + 2 * dim {
            return false;
        }
        let logls = &ensemble.walkers.log_likelihoods;
        let gains = logls.iter().zip(&self.logls).map(|(now, before)| now - before);
        let balance: f64 = gains.clone().filter(|gain| *gain != 0.0).map(f64::signum).sum();
        let is_rising = balance > 1.3 * (gains.filter(|gain| *gain != 0.0).count() as f64).sqrt();
        *self = Self { rounds: self.rounds + 1, steps: 0, moves, logls: logls.clone() };
        !is_rising || self.rounds >= MAX_ROUNDS
    }
}
