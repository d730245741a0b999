//! Finds new live points by running Markov chains from copies of the present ones.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::known_modes::KnownMode;
use super::legs::{ChainCourse, LegSchedule};
use super::live::LiveSet;
use super::points::{Candidate, NestedPoints};
use super::running_chain::{MAX_STATES_KEPT, PARTS, RunningChain, VisitedState};
use super::settings::{NestedSettings, Proposal, REFIT_INTERVAL};
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::quadratic::Quadratic;
use crate::numeric::random::Rng;
use crate::search::mcmc::{
    Chain, ChainContext, ChainTarget, Geometry, Mixing, MoveKind, MoveSchedule, Surrogate,
    TrainingSet, next_fold,
};

/// The geometry is fitted to about `[0]` points for each parameter, and to at least `[1]`.
/// Intermediate states of the chains are added when the live points are too few.
const TRAINING_POINTS: [usize; 2] = [60, 1_500];
/// The points that a surrogate is fitted to for each of its coefficients, in up to three Gaussians.
const POINTS_PER_COEFFICIENT: usize = 5;
const CALLS_PER_SLICE: f64 = 2.2;
/// A surrogate takes memory as the cube of the dimension, and time as its fourth power.
const MAX_SURROGATE_DIMENSIONS: usize = 80;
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
    allows_surrogate: bool,
    surrogate: Option<Surrogate>,
    surrogate_moves: MoveSchedule,
    legs: LegSchedule,
    pub mixing: Mixing,
    running: Vec<RunningChain>,
    /// The likelihood threshold of the running chains, and their course.
    threshold: f64,
    course: ChainCourse,
    /// Other points of the chains. Those above the threshold roughly follow the constrained prior.
    visited: Vec<VisitedState>,
    pub known_modes: Vec<KnownMode>,
    calls: usize,
    /// The share of recent chains that hardly moved.
    stuck: f64,
}

impl ProposalChains {
    pub fn new(settings: &NestedSettings, dim: usize, is_thorough: bool) -> Self {
        let is_allowed = |kind: MoveKind| match settings.proposal {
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
            allows_surrogate: settings.proposal == Proposal::Auto
                && settings.chain_steps.is_none()
                && dim <= MAX_SURROGATE_DIMENSIONS
                && !is_thorough,
            surrogate: None,
            surrogate_moves: MoveSchedule::new(dim, &is_allowed),
            legs: LegSchedule::default(),
            mixing: Mixing::new(dim, is_thorough),
            running: Vec::new(),
            threshold: f64::NEG_INFINITY,
            course: ChainCourse::default(),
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
        self.legs = LegSchedule::default();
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
        // In many dimensions a fit is slow, and so is the change in the contour.
        if self.updated_at - live.log_volume >= REFIT_INTERVAL.max(plan.dim() as f64 / 40.0) {
            self.refit(plan, points, live, live_points);
        }
        let Some(geometry) = &self.geometry else { return false };
        (self.threshold, self.calls) = (live.threshold, 0);
        let steps = settings.chain_steps.unwrap_or(self.mixing.steps());
        let jump_share = if geometry.component_count() > 1 { self.mixing.jump_share } else { 0.0 };
        for moves in [&mut self.moves, &mut self.surrogate_moves] {
            moves.tune((5.0 / steps as f64).clamp(0.05, 0.25), jump_share);
        }
        self.course = match self.surrogate {
            Some(_) => self.legs.course(steps, rng),
            None => {
                ChainCourse { legs: PARTS.min(steps), likelihood_steps: steps, surrogate_steps: 0 }
            }
        };

        let wanted = (TRAINING_POINTS[0] * plan.dim()).max(TRAINING_POINTS[1]);
        let states_to_keep = wanted.div_ceil(live_points.len()).min(MAX_STATES_KEPT);
        let target = ChainTarget::PriorAbove(self.threshold);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        let ChainCourse { legs, likelihood_steps, .. } = self.course;
        // A chain is wasted if the threshold has risen above its end point, so start only a few.
        for _ in 0..settings.batch_size.min(live.nlive.div_ceil(4)) {
            let parent = live_points[context.rng.below(live_points.len())];
            let (start, logl) = (points.parameters(parent), points.log_likelihoods[parent]);
            let mut chain =
                Chain::new(&mut context, start, logl, points.folds[parent], likelihood_steps);
            // Its legs will be rejected without a call, so it has time for these steps.
            if self.surrogate.as_ref().is_some_and(|one| chain.is_uncovered(one, live.threshold)) {
                chain.steps_left += legs + 2;
            }
            let fold = next_fold(chain.fold, context.rng);
            self.running.push(RunningChain::new(chain, parent, fold, legs, states_to_keep));
        }
        true
    }

    fn refit(&mut self, plan: &Plan, points: &NestedPoints, live: &LiveSet, live_points: &[usize]) {
        let (mut training, mut logls) = (TrainingSet::default(), Vec::new());
        for &index in live_points {
            training.push(points.parameters(index), points.folds[index]);
            logls.push(points.log_likelihoods[index]);
        }
        for state in self.visited.iter().filter(|state| state.log_likelihood > live.threshold) {
            training.push(&state.parameters, state.fold);
            logls.push(state.log_likelihood);
        }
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
        self.refit_surrogate(plan, live, training, logls);
    }

    /// Takes the training points above the threshold, and adds the latest of those below it. Older
    /// ones are dropped.
    fn refit_surrogate(
        &mut self,
        plan: &Plan,
        live: &LiveSet,
        mut training: TrainingSet,
        mut logls: Vec<f64>,
    ) {
        let components = self.geometry.as_ref().map_or(1, Geometry::component_count);
        let coefficients = components.min(3) * Quadratic::coefficient_count(plan.dim());
        let wanted = (POINTS_PER_COEFFICIENT * coefficients).saturating_sub(logls.len());
        let room = if self.allows_surrogate { wanted.max(live.nlive / 2) } else { 0 };
        let is_below = |state: &VisitedState| state.log_likelihood <= live.threshold;
        let excess =
            self.visited.iter().filter(|state| is_below(state)).count().saturating_sub(room);
        self.visited.extract_if(.., |state| is_below(state)).take(excess).for_each(drop);

        self.surrogate = None;
        let Some(geometry) =
            self.geometry.as_ref().filter(|_| self.uses_surrogate(live.log_volume))
        else {
            return;
        };
        for state in self.visited.iter().filter(|state| is_below(state)) {
            training.push(&state.parameters, state.fold);
            logls.push(state.log_likelihood);
        }
        self.surrogate = Surrogate::fit(plan, geometry, (&training, &logls), live.threshold);
        if self.surrogate.is_none() {
            self.legs.distrust(live.log_volume);
        }
    }

    /// About how many likelihood calls a chain would take.
    pub fn cost(&self, log_volume: f64) -> f64 {
        match self.uses_surrogate(log_volume) {
            true => self.legs.cost,
            false => CALLS_PER_SLICE * self.mixing.steps() as f64,
        }
    }

    /// Whether chains that began at this log volume would walk on a surrogate.
    fn uses_surrogate(&self, log_volume: f64) -> bool {
        // No likelihoods are known round a mode that an audit found.
        self.allows_surrogate && self.known_modes.is_empty() && !self.legs.is_paused(log_volume)
    }

    pub fn ask(&mut self, plan: &Plan, rng: &mut Rng, asked: &mut Vec<f64>) {
        let Some(geometry) = &self.geometry else { return };
        let target = ChainTarget::PriorAbove(self.threshold);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        for running in &mut self.running {
            let surrogate = self.surrogate.as_ref().map(|one| (one, &mut self.surrogate_moves));
            running.ask(&mut context, self.course, surrogate, &mut self.visited, asked);
        }
    }

    pub fn tell(&mut self, plan: &Plan, rng: &mut Rng, log_likelihoods: &[f64]) {
        let Some(geometry) = &self.geometry else { return };
        let target = ChainTarget::PriorAbove(self.threshold);
        let mut context = ChainContext { plan, geometry, target, moves: &mut self.moves, rng };
        let waiting = self.running.iter_mut().filter(|running| running.is_waiting());
        for (running, &log_likelihood) in waiting.zip(log_likelihoods) {
            running.tell(&mut context, self.course, &mut self.visited, log_likelihood);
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
        if self.running.iter().any(|running| !running.is_over()) {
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
        for running in self.running.drain(..) {
            let RunningChain { chain, parent, first_position, fold, legs_accepted, .. } = running;
            if self.surrogate.is_some() {
                self.legs.add(self.course.legs, legs_accepted);
            }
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
            self.surrogate_moves.slowest.clone_from(&slowest);
            self.moves.slowest = slowest;
        }
        // Each leg gives one training point.
        let fewest_legs = (TRAINING_POINTS[0] * plan.dim()).div_ceil(live_points.len());
        if self.surrogate.is_some() {
            self.legs.add_calls(self.calls);
        }
        self.legs.adapt(fewest_legs.min(MAX_STATES_KEPT), self.mixing.steps(), live.log_volume);
        if self.legs.is_paused(live.log_volume) {
            self.surrogate = None;
        }
        live.count_plateau_draws(points, count, self.calls);
    }
}
