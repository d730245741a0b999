//! Finds new live points by running Markov chains from copies of the present ones.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::known_modes::KnownMode;
use super::live::LiveSet;
use super::points::{Candidate, NestedPoints};
use super::settings::{NestedSettings, Proposal, REFIT_INTERVAL};
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::mcmc::{
    Chain, ChainContext, ChainTarget, Geometry, Mixing, MoveKind, MoveSchedule, TrainingSet,
    next_fold,
};

/// The geometry is fitted to about `[0]` points for each parameter, and to at least `[1]`.
/// Intermediate states of the chains are added when the live points are too few.
const TRAINING_POINTS: [usize; 2] = [60, 1_500];
const MAX_STATES_KEPT: usize = 5;
/// The chains have stalled if `MAX_STUCK_SHARE` of about the last `STUCK_WINDOW` moved less than
/// `MIN_DISTANCE` standard deviations. That happens on a likelihood that is rough at every scale.
const MAX_STUCK_SHARE: f64 = 0.6;
const STUCK_WINDOW: f64 = 200.0;
const MIN_DISTANCE: f64 = 1e-7;

#[derive(Serialize, Deserialize)]
pub(super) struct ProposalChains {
    geometry: Option<Geometry>,
    /// The log volumes at which the geometry was last updated, and last fitted from scratch.
    updated_at: f64,
    fitted_at: f64,
    moves: MoveSchedule,
    pub mixing: Mixing,
    running: Vec<RunningChain>,
    /// The likelihood threshold of the running chains, and their length.
    threshold: f64,
    steps: usize,
    /// Intermediate states of the chains. They follow the constrained prior too, but are
    /// correlated.
    visited: Vec<VisitedState>,
    pub known_modes: Vec<KnownMode>,
    calls: usize,
    /// The share of recent chains that hardly moved.
    stuck: f64,
}

#[derive(Serialize, Deserialize)]
struct RunningChain {
    chain: Chain,
    parent: usize,
    first_position: Vec<f64>,
    /// The fold of the new live point.
    fold: u8,
    /// How many of its states are still to be kept, including the final one.
    states_to_keep: usize,
}

#[derive(Serialize, Deserialize)]
struct VisitedState {
    parameters: Vec<f64>,
    log_likelihood: f64,
    fold: u8,
}

impl ProposalChains {
    pub fn new(proposal: Proposal, dim: usize, is_thorough: bool) -> Self {
        let is_allowed = |kind: MoveKind| match proposal {
            Proposal::RandomWalk => {
                matches!(kind, MoveKind::Walk | MoveKind::Shift | MoveKind::Jump)
            }
            _ => kind != MoveKind::Walk,
        };
        Self {
            geometry: None,
            updated_at: f64::INFINITY,
            fitted_at: f64::INFINITY,
            moves: MoveSchedule::new(dim, &is_allowed),
            mixing: Mixing::new(dim, is_thorough),
            running: Vec::new(),
            threshold: f64::NEG_INFINITY,
            steps: 0,
            visited: Vec::new(),
            known_modes: Vec::new(),
            calls: 0,
            stuck: 0.0,
        }
    }

    /// Discards what was learned at the likelihoods where the previous pass ended.
    pub fn begin_added_batch(&mut self) {
        (self.updated_at, self.fitted_at) = (f64::INFINITY, f64::INFINITY);
        self.visited.clear();
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub fn is_stuck(&self, settings: &NestedSettings) -> bool {
        // A chain that the user has made short often stands still by chance.
        self.stuck > if settings.chain_steps.is_some() { 0.99 } else { MAX_STUCK_SHARE }
    }

    /// Starts chains from random `live_points`. Returns false if those do not span the space.
    pub fn start_chains(
        &mut self,
        settings: &NestedSettings,
        plan: &Plan,
        (points, live, live_points): (&NestedPoints, &LiveSet, &[usize]),
        rng: &mut Rng,
    ) -> bool {
        if live_points.len() <= plan.dim().max(2) {
            return false;
        }
        if self.updated_at - live.log_volume >= REFIT_INTERVAL {
            self.refit(plan, points, live, live_points);
        }
        let Some(geometry) = &self.geometry else { return false };
        (self.threshold, self.calls) = (live.threshold, 0);
        self.steps = settings.chain_steps.unwrap_or(self.mixing.steps());
        let jump_share = if geometry.component_count() > 1 { self.mixing.jump_share } else { 0.0 };
        self.moves.tune((5.0 / self.steps as f64).clamp(0.05, 0.25), jump_share);

        let wanted = (TRAINING_POINTS[0] * plan.dim()).max(TRAINING_POINTS[1]);
        let states_to_keep =
            wanted.div_ceil(live_points.len()).min(MAX_STATES_KEPT + 1).min(self.steps);
        let target = ChainTarget::PriorAbove(self.threshold);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        // A chain is wasted if the threshold has risen above its end point, so start only a few.
        for _ in 0..settings.batch_size.min(live.nlive.div_ceil(4)) {
            let parent = live_points[context.rng.below(live_points.len())];
            let (start, logl) = (points.parameters(parent), points.log_likelihoods[parent]);
            let chain = Chain::new(&mut context, start, logl, points.folds[parent], self.steps);
            let fold = next_fold(chain.fold, context.rng);
            // A chain's states are close relatives of both its ends, so they can join no fold unless
            // those share one. Keeping them raised ln Z by 1.6 errors at 45 parameters.
            let states_to_keep = if fold == chain.fold { states_to_keep } else { 1 };
            let first_position = chain.current.position.clone();
            self.running.push(RunningChain { chain, parent, first_position, fold, states_to_keep });
        }
        true
    }

    fn refit(&mut self, plan: &Plan, points: &NestedPoints, live: &LiveSet, live_points: &[usize]) {
        self.visited.retain(|state| state.log_likelihood > live.threshold);
        let mut training = TrainingSet::default();
        live_points
            .iter()
            .for_each(|&index| training.push(points.parameters(index), points.folds[index]));
        self.visited.iter().for_each(|state| training.push(&state.parameters, state.fold));
        self.known_modes
            .iter()
            .for_each(|mode| mode.add_training_points(plan, live.threshold, &mut training));

        // The contour changes its shape more slowly in more dimensions.
        let is_due = self.fitted_at - live.log_volume >= 1.2 + plan.dim() as f64 / 12.0;
        let earlier = self.geometry.as_ref();
        let updated = earlier.filter(|_| !is_due).and_then(|old| old.updated(plan, &training));
        if updated.is_none() {
            self.fitted_at = live.log_volume;
        }
        self.geometry = updated.or_else(|| Geometry::fit(plan, &training, earlier));
        self.updated_at = live.log_volume;
    }

    pub fn ask(&mut self, plan: &Plan, rng: &mut Rng, asked: &mut Vec<f64>) {
        let Some(geometry) = &self.geometry else { return };
        let target = ChainTarget::PriorAbove(self.threshold);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        for RunningChain { chain, fold, states_to_keep, .. } in &mut self.running {
            while *states_to_keep > 0 {
                let pause_at = (*states_to_keep - 1) * self.steps / (MAX_STATES_KEPT + 2);
                if let Some(point) = chain.ask(&mut context, pause_at) {
                    asked.extend_from_slice(point);
                    break;
                }
                *states_to_keep -= 1;
                if *states_to_keep > 0 {
                    let (parameters, log_likelihood) =
                        (chain.current.free.clone(), chain.current.log_likelihood);
                    self.visited.push(VisitedState { parameters, log_likelihood, fold: *fold });
                }
            }
        }
    }

    pub fn tell(&mut self, plan: &Plan, rng: &mut Rng, log_likelihoods: &[f64]) {
        let Some(geometry) = &self.geometry else { return };
        let target = ChainTarget::PriorAbove(self.threshold);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        let waiting = self.running.iter_mut().filter(|running| running.chain.is_waiting());
        for (running, &log_likelihood) in waiting.zip(log_likelihoods) {
            running.chain.tell(&mut context, log_likelihood);
        }
        self.calls += log_likelihoods.len();
    }

    /// Offers the chains' end points to the live set, once every chain has finished. Waiting for
    /// all of them makes the order of the offers independent of where the chains went.
    pub fn offer_end_points(
        &mut self,
        plan: &Plan,
        points: &mut NestedPoints,
        live: &mut LiveSet,
        live_points: &[usize],
    ) {
        let Some(geometry) = &self.geometry else { return };
        if self.running.iter().any(|running| running.states_to_keep > 0) {
            return;
        }
        let sampled = live_points.iter().step_by(live_points.len().div_ceil(64));
        let mut logls = sampled.map(|&index| points.log_likelihoods[index]).collect_vec();
        sort_by_number(&mut logls, |logl| *logl);
        let rank = |logl: f64| {
            let below =
                logls.partition_point(|l| *l < logl) + logls.partition_point(|l| *l <= logl);
            below as f64 / (2 * logls.len()) as f64
        };

        let count = self.running.len();
        for RunningChain { chain, parent, first_position, fold, .. } in self.running.drain(..) {
            let end = &chain.current;
            let [first, last] = [&first_position, &end.position].map(|at| geometry.whitened(at));
            let has_moved = first.iter().zip(last).any(|(a, b)| (a - b).abs() > MIN_DISTANCE);
            self.stuck += (f64::from(!has_moved) - self.stuck) / STUCK_WINDOW;
            let ranks = [points.log_likelihoods[parent], end.log_likelihood].map(rank);
            self.mixing.add(geometry, [&first_position, &end.position], ranks);
            let candidate = Candidate {
                unit: &plan.unit_of(&end.free),
                parameters: &end.free,
                log_likelihood: end.log_likelihood,
                ancestry: Some((parent, fold)),
            };
            live.offer(points, candidate);
        }
        if let Some(slowest) = self.mixing.adapt(plan.dim(), geometry.component_count()) {
            self.moves.slowest = slowest;
        }
        live.count_plateau_draws(points, count, self.calls);
    }
}
