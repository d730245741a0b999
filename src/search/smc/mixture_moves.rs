//! Moves the particles by the slices and jumps that nested sampling uses, which need no gradient and
//! pass between modes.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::population::{Particle, STATES_PER_CHAIN, log_likelihoods};
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::hamiltonian::Evaluated;
use crate::search::mcmc::{
    Chain, ChainContext, ChainTarget, Geometry, Mixing, MoveKind, MoveSchedule, TrainingSet,
    next_fold,
};

const MAX_UPDATES: usize = 2;

#[derive(Serialize, Deserialize)]
pub(super) struct MixtureMoves {
    geometry: Option<Geometry>,
    /// How often the geometry has been updated since it was last fitted from scratch.
    updates: usize,
    moves: MoveSchedule,
    pub mixing: Mixing,
    steps: usize,
    chains: Vec<MixtureChain>,
}

#[derive(Serialize, Deserialize)]
struct MixtureChain {
    chain: Chain,
    first_position: Vec<f64>,
    first_log_likelihood: f64,
    /// The fold of the states that it reaches.
    fold: u8,
    states_left: usize,
}

impl MixtureMoves {
    pub fn new(dim: usize) -> Self {
        let moves = MoveSchedule::new(dim, &|kind| kind != MoveKind::Walk);
        Self {
            geometry: None,
            updates: 0,
            moves,
            mixing: Mixing::new(dim, false),
            steps: 0,
            chains: Vec::new(),
        }
    }

    /// Fits the moves to the particles, and starts chains from the parents. Returns false if the
    /// particles do not span the space.
    ///
    /// The particles' weights are left out. They are then a little wider than the target, but all
    /// of them count.
    pub fn start(
        &mut self,
        plan: &Plan,
        beta: f64,
        particles: &[Particle],
        parents: &[&Particle],
        rng: &mut Rng,
    ) -> bool {
        let mut training = TrainingSet::default();
        for particle in particles.iter().filter(|particle| particle.is_for_training) {
            training.push(&particle.evaluated.free, particle.fold);
        }
        // The density changes its shape more slowly in more dimensions.
        let is_due = self.updates >= (plan.dim() / 8).min(MAX_UPDATES);
        let earlier = self.geometry.as_ref();
        let updated = earlier.filter(|_| !is_due).and_then(|old| old.updated(plan, &training));
        self.updates = if updated.is_some() { self.updates + 1 } else { 0 };
        self.geometry = updated.or_else(|| Geometry::fit(plan, &training, earlier));
        let Some(geometry) = &self.geometry else { return false };
        self.steps = self.mixing.steps();
        let jump_share = if geometry.component_count() > 1 { self.mixing.jump_share } else { 0.0 };
        self.moves.tune((5.0 / self.steps as f64).clamp(0.05, 0.25), jump_share);
        let target = ChainTarget::Tempered(beta);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        let chain = |Particle { evaluated, fold, .. }: &Particle| {
            let chain = Chain::new(
                &mut context,
                &evaluated.free,
                evaluated.log_likelihood,
                *fold,
                self.steps,
            );
            MixtureChain {
                first_position: chain.current.position.clone(),
                first_log_likelihood: evaluated.log_likelihood,
                chain,
                fold: next_fold(*fold, context.rng),
                states_left: STATES_PER_CHAIN,
            }
        };
        self.chains = parents.iter().copied().map(chain).collect();
        true
    }

    /// Appends the next point of each chain, and any states that the chains have reached.
    pub fn ask(
        &mut self,
        plan: &Plan,
        beta: f64,
        rng: &mut Rng,
        points: &mut Vec<f64>,
        reached: &mut Vec<Particle>,
    ) {
        let Some(geometry) = &self.geometry else { return };
        let target = ChainTarget::Tempered(beta);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        for (index, MixtureChain { chain, fold, states_left, .. }) in
            self.chains.iter_mut().enumerate()
        {
            while *states_left > 0 {
                // The first states are too like the start to be worth keeping.
                let pause_at = (*states_left - 1) * self.steps / (STATES_PER_CHAIN + 2);
                if let Some(point) = chain.ask(&mut context, pause_at) {
                    points.extend_from_slice(point);
                    break;
                }
                *states_left -= 1;
                let (free, log_likelihood) =
                    (chain.current.free.clone(), chain.current.log_likelihood);
                let evaluated = Evaluated { free, log_likelihood, gradient: Vec::new() };
                reached.push(Particle {
                    evaluated,
                    chain: index,
                    fold: *fold,
                    is_for_training: *fold == chain.fold,
                });
            }
        }
    }

    pub fn tell(&mut self, plan: &Plan, beta: f64, rng: &mut Rng, log_likelihoods: &[f64]) {
        let Some(geometry) = &self.geometry else { return };
        let target = ChainTarget::Tempered(beta);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        let waiting = self.chains.iter_mut().filter(|running| running.chain.is_waiting());
        waiting
            .zip(log_likelihoods)
            .for_each(|(running, log)| running.chain.tell(&mut context, *log));
    }

    /// Sets the next chains' length by how far these have travelled.
    pub fn adapt(&mut self, plan: &Plan, reached: &[Particle]) {
        let Some(geometry) = &self.geometry else { return };
        let mut logs = log_likelihoods(reached).into_iter().step_by(7).collect_vec();
        sort_by_number(&mut logs, |log| *log);
        let rank = |log: f64| {
            let below = logs.partition_point(|l| *l < log) + logs.partition_point(|l| *l <= log);
            below as f64 / (2 * logs.len()) as f64
        };
        for MixtureChain { chain, first_position, first_log_likelihood, .. } in
            self.chains.drain(..)
        {
            let ranks = [first_log_likelihood, chain.current.log_likelihood].map(rank);
            self.mixing.add(geometry, [&first_position, &chain.current.position], ranks);
        }
        if let Some(slowest) = self.mixing.adapt(plan.dim(), geometry.component_count()) {
            self.moves.slowest = slowest;
        }
    }
}
