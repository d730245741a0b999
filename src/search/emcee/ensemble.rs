//! The ensemble of walkers. Each half moves in turn, using the other as its complementary ensemble.

use serde::{Deserialize, Serialize};

use super::moves::{MoveMixture, MoveProposal, WalkerTriple};
use super::space::WalkerSpace;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::slice::{Slice, StepStatus};

/// Points of the walkers' space, each with a likelihood above 0.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct WalkerStates {
    pub positions: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    pub log_priors: Vec<f64>,
}

impl WalkerStates {
    pub fn len(&self) -> usize {
        self.log_priors.len()
    }

    pub fn push(&mut self, position: &[f64], log_likelihood: f64, log_prior: f64) {
        self.positions.extend_from_slice(position);
        self.log_likelihoods.push(log_likelihood);
        self.log_priors.push(log_prior);
    }

    pub fn select(&self, indices: impl IntoIterator<Item = usize>, dim: usize) -> Self {
        let mut chosen = Self::default();
        for i in indices {
            chosen.push(
                &self.positions[i * dim..][..dim],
                self.log_likelihoods[i],
                self.log_priors[i],
            );
        }
        chosen
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Ensemble {
    pub walkers: WalkerStates,
    /// The inverse temperature, which is the power on the likelihood: below 1 during warm-up.
    pub beta: f64,
    pub moves: MoveMixture,
    /// Accepted moves, for each walker.
    pub accepted: Vec<usize>,
    /// The best point evaluated, accepted or not, and its log likelihood.
    pub best: (Vec<f64>, f64),
    /// Shuffled at every step, to choose the halves.
    order: Vec<usize>,
    in_second_half: bool,
    updates: Vec<WalkerUpdate>,
    /// A row for each walker.
    directions: Vec<f64>,
    #[serde(skip)]
    trials: Vec<f64>,
}

/// A walker's step, until it is accepted or rejected.
#[derive(Serialize, Deserialize)]
struct WalkerUpdate {
    walker: usize,
    /// The least gain in log posterior that will be accepted.
    threshold: f64,
    #[serde(skip)]
    trial_log_prior: f64,
    slice: Option<Slice>,
}

impl Ensemble {
    pub fn new(walkers: WalkerStates, beta: f64, moves: MoveMixture) -> Self {
        Self {
            beta,
            moves,
            accepted: vec![0; walkers.len()],
            best: (Vec::new(), f64::NEG_INFINITY),
            order: (0..walkers.len()).collect(),
            in_second_half: false,
            updates: Vec::new(),
            directions: walkers.positions.clone(),
            trials: Vec::new(),
            walkers,
        }
    }

    /// May ask for no points. `tell` must still be called.
    pub fn ask(&mut self, plan: &Plan, space: &WalkerSpace, rng: &mut Rng, asked: &mut Vec<f64>) {
        if self.updates.is_empty() {
            self.begin_half(space, rng);
        }
        let dim = space.dim;
        self.trials.resize(self.directions.len(), 0.0);
        asked.resize(self.updates.len() * dim, 0.0);
        let mut filled = 0;
        self.updates.retain_mut(|update| {
            let row = update.walker * dim..(update.walker + 1) * dim;
            let (position, direction) =
                (&self.walkers.positions[row.clone()], &self.directions[row.clone()]);
            let trial = &mut self.trials[row];
            loop {
                let distance = update.slice.as_mut().map_or(1.0, |slice| slice.next_trial(rng));
                for ((trial, x), step) in trial.iter_mut().zip(position).zip(direction) {
                    *trial = x + distance * step;
                }
                if let Some(log_prior) = space.locate(plan, trial, &mut asked[filled..][..dim]) {
                    update.trial_log_prior = log_prior;
                    filled += dim;
                    return true;
                }
                if update.status(false) != StepStatus::Continue {
                    return false;
                }
            }
        });
        asked.truncate(filled);
    }

    /// Returns whether every walker has now taken its step.
    pub fn tell(&mut self, dim: usize, log_likelihoods: &[f64]) -> bool {
        let mut told = log_likelihoods.iter();
        let WalkerStates { positions, log_likelihoods, log_priors } = &mut self.walkers;
        self.updates.retain_mut(|update| {
            let (walker, Some(&log_likelihood)) = (update.walker, told.next()) else {
                return false;
            };
            let trial = &self.trials[walker * dim..][..dim];
            if log_likelihood > self.best.1 {
                self.best = (trial.to_vec(), log_likelihood);
            }
            let gain = self.beta * (log_likelihood - log_likelihoods[walker])
                + (update.trial_log_prior - log_priors[walker]);
            let status = update.status(gain > update.threshold);
            if status == StepStatus::Accept {
                positions[walker * dim..][..dim].copy_from_slice(trial);
                log_likelihoods[walker] = log_likelihood;
                log_priors[walker] = update.trial_log_prior;
                self.accepted[walker] += 1;
                update.slice.iter().for_each(|slice| self.moves.slice_scale.observe(slice));
            }
            status == StepStatus::Continue
        });
        self.in_second_half ^= self.updates.is_empty();
        self.updates.is_empty() && !self.in_second_half
    }

    fn begin_half(&mut self, space: &WalkerSpace, rng: &mut Rng) {
        if !self.in_second_half {
            rng.shuffle(&mut self.order);
        }
        let (first, second) = self.order.split_at(self.order.len() / 2);
        let (moving, complement) =
            if self.in_second_half { (second, first) } else { (first, second) };
        let dim = space.dim;
        let position = |walker: usize| &self.walkers.positions[walker * dim..][..dim];
        for &walker in moving {
            let (a, b) = rng.distinct_pair(complement.len());
            let partners = [position(complement[a]), position(complement[b])];
            let triple = WalkerTriple { walker: position(walker), partners };
            let direction = &mut self.directions[walker * dim..][..dim];
            let (log_factor, slice) = match self.moves.propose(space, &triple, rng, direction) {
                MoveProposal::Metropolis { log_factor } => (log_factor, None),
                MoveProposal::Slice(slice) => (0.0, Some(slice)),
                MoveProposal::Reject => continue,
            };
            let threshold = -rng.exponential() - log_factor;
            self.updates.push(WalkerUpdate { walker, threshold, trial_log_prior: 0.0, slice });
        }
    }
}

impl WalkerUpdate {
    #[inline]
    fn status(&mut self, passes: bool) -> StepStatus {
        match &mut self.slice {
            Some(slice) => slice.tell(passes),
            None if passes => StepStatus::Accept,
            None => StepStatus::Reject,
        }
    }
}
