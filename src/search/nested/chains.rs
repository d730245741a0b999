//! Finds new live points by running Markov chains from copies of the present ones.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Proposal;
use super::known_modes::KnownMode;
use super::live::LiveSet;
use super::mixing::Mixing;
use super::points::{Candidate, Points};
use super::settings::NestedSettings;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::mcmc::{Chain, Context, FOLDS, Geometry, Move, Moves, Target, Training};

/// The geometry is fitted to about this many points for each parameter, and at least to the second
/// number. States that chains passed through make up what the live points lack.
const TRAINING_POINTS: [usize; 2] = [60, 1_500];
const MOST_STATES_KEPT: usize = 5;
/// A new point takes its parent's fold, so that no move is fitted to a close relative of its start.
/// This share takes any fold instead, or the folds' sizes would drift apart.
const FOLD_CHANGES: f64 = 0.1;
/// Chains have stalled if this share of about the last so many moved by less than this many standard
/// deviations, as between the points of a likelihood that is rough on every scale.
const MOST_STUCK: f64 = 0.6;
const STUCK_MEMORY: f64 = 200.0;
const LEAST_MOVE: f64 = 1e-7;

#[derive(Serialize, Deserialize)]
pub(super) struct Chains {
    geometry: Option<Geometry>,
    /// The log volumes at which the geometry was last updated, and last fitted afresh.
    updated_at: f64,
    fitted_at: f64,
    moves: Moves,
    pub mixing: Mixing,
    running: Vec<Running>,
    /// The floor that they run under, and their length.
    floor: f64,
    steps: usize,
    /// States that chains passed through, which are fair draws too, though not independent ones.
    passed: Vec<Passed>,
    pub known_modes: Vec<KnownMode>,
    calls: usize,
    /// The share of recent chains that hardly moved.
    stuck: f64,
}

#[derive(Serialize, Deserialize)]
struct Running {
    chain: Chain,
    parent: usize,
    first_position: Vec<f64>,
    /// The fold of the point that it will give.
    fold: u8,
    /// The states that it has yet to keep, its last included.
    stops_left: usize,
}

#[derive(Serialize, Deserialize)]
struct Passed {
    parameters: Vec<f64>,
    log_likelihood: f64,
    fold: u8,
}

impl Chains {
    pub fn new(proposal: Proposal, dim: usize, is_thorough: bool) -> Self {
        let is_allowed = |kind: Move| match proposal {
            Proposal::RandomWalk => matches!(kind, Move::Walk | Move::Shift | Move::Jump),
            _ => kind != Move::Walk,
        };
        Self {
            geometry: None,
            updated_at: f64::INFINITY,
            fitted_at: f64::INFINITY,
            moves: Moves::new(dim, &is_allowed),
            mixing: Mixing::new(dim, is_thorough),
            running: Vec::new(),
            floor: f64::NEG_INFINITY,
            steps: 0,
            passed: Vec::new(),
            known_modes: Vec::new(),
            calls: 0,
            stuck: 0.0,
        }
    }

    /// Forgets what belongs to the likelihoods that the last sweep ended at.
    pub fn begin_sweep(&mut self) {
        (self.updated_at, self.fitted_at) = (f64::INFINITY, f64::INFINITY);
        self.passed.clear();
    }

    pub fn is_idle(&self) -> bool {
        self.running.is_empty()
    }

    pub fn is_stuck(&self, settings: &NestedSettings) -> bool {
        // A chain that the user has made short often stands still by chance.
        self.stuck > if settings.chain_steps.is_some() { 0.99 } else { MOST_STUCK }
    }

    /// Returns false if the `guides`, which are uniform above the floor, do not span the space.
    pub fn launch(
        &mut self,
        settings: &NestedSettings,
        plan: &Plan,
        (points, live, guides): (&Points, &LiveSet, &[usize]),
        rng: &mut Rng,
    ) -> bool {
        if guides.len() <= plan.dim().max(2) {
            return false;
        }
        if self.updated_at - live.log_volume >= super::proposer::REFIT_INTERVAL {
            self.refit(plan, points, live, guides);
        }
        let Some(geometry) = &self.geometry else { return false };
        (self.floor, self.calls) = (live.floor, 0);
        self.steps = settings.chain_steps.unwrap_or(self.mixing.steps());
        let jump_share = if geometry.component_count() > 1 { self.mixing.jump_share } else { 0.0 };
        self.moves.tune((5.0 / self.steps as f64).clamp(0.05, 0.25), jump_share);

        let wanted = (TRAINING_POINTS[0] * plan.dim()).max(TRAINING_POINTS[1]);
        let stops_left = wanted.div_ceil(guides.len()).min(MOST_STATES_KEPT + 1).min(self.steps);
        let target = Target::PriorAbove(self.floor);
        let mut context = Context { plan, geometry, target, moves: &mut self.moves, rng };
        // Chains that end below a floor that has risen meanwhile are wasted, so launch few.
        for _ in 0..settings.batch_size.min(live.nlive.div_ceil(4)) {
            let parent = guides[context.rng.below(guides.len())];
            let (start, level) = (points.parameters(parent), points.log_likelihoods[parent]);
            let chain = Chain::new(&mut context, start, level, points.folds[parent], self.steps);
            let changes_fold = context.rng.uniform() < FOLD_CHANGES;
            let fold = if changes_fold { context.rng.below(FOLDS) as u8 } else { chain.fold };
            let first_position = chain.current.position.clone();
            self.running.push(Running { chain, parent, first_position, fold, stops_left });
        }
        true
    }

    fn refit(&mut self, plan: &Plan, points: &Points, live: &LiveSet, guides: &[usize]) {
        self.passed.retain(|state| state.log_likelihood > live.floor);
        let mut training = Training::default();
        guides
            .iter()
            .for_each(|&index| training.push(points.parameters(index), points.folds[index]));
        self.passed.iter().for_each(|state| training.push(&state.parameters, state.fold));
        self.known_modes.iter().for_each(|mode| mode.outline(plan, live.floor, &mut training));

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
        let target = Target::PriorAbove(self.floor);
        let mut context = Context { plan, geometry, target, moves: &mut self.moves, rng };
        for Running { chain, fold, stops_left, .. } in &mut self.running {
            while *stops_left > 0 {
                let pause_at = (*stops_left - 1) * self.steps / (MOST_STATES_KEPT + 2);
                if let Some(point) = chain.ask(&mut context, pause_at) {
                    asked.extend_from_slice(point);
                    break;
                }
                *stops_left -= 1;
                if *stops_left > 0 {
                    let (parameters, log_likelihood) =
                        (chain.current.free.clone(), chain.current.log_likelihood);
                    self.passed.push(Passed { parameters, log_likelihood, fold: *fold });
                }
            }
        }
    }

    pub fn tell(&mut self, plan: &Plan, rng: &mut Rng, log_likelihoods: &[f64]) {
        let Some(geometry) = &self.geometry else { return };
        let target = Target::PriorAbove(self.floor);
        let mut context = Context { plan, geometry, target, moves: &mut self.moves, rng };
        let waiting = self.running.iter_mut().filter(|running| running.chain.is_waiting());
        for (running, &log_likelihood) in waiting.zip(log_likelihoods) {
            running.chain.tell(&mut context, log_likelihood);
        }
        self.calls += log_likelihoods.len();
    }

    /// Offers the chains' ends to the live set, once all have ended. Waiting for all keeps the
    /// order of the offers independent of where the chains went.
    pub fn land(&mut self, plan: &Plan, points: &mut Points, live: &mut LiveSet, guides: &[usize]) {
        let Some(geometry) = &self.geometry else { return };
        if self.running.iter().any(|running| running.stops_left > 0) {
            return;
        }
        let sampled = guides.iter().step_by(guides.len().div_ceil(64));
        let mut levels = sampled.map(|&index| points.log_likelihoods[index]).collect_vec();
        sort_by_number(&mut levels, |level| *level);
        let rank = |level: f64| {
            let below =
                levels.partition_point(|l| *l < level) + levels.partition_point(|l| *l <= level);
            below as f64 / (2 * levels.len()) as f64
        };

        let count = self.running.len();
        for Running { chain, parent, first_position, fold, .. } in self.running.drain(..) {
            let end = &chain.current;
            let [first, last] = [&first_position, &end.position].map(|at| geometry.whitened(at));
            let has_moved = first.iter().zip(last).any(|(a, b)| (a - b).abs() > LEAST_MOVE);
            self.stuck += (f64::from(!has_moved) - self.stuck) / STUCK_MEMORY;
            let ranks = [points.log_likelihoods[parent], end.log_likelihood].map(rank);
            self.mixing.add(geometry, [&first_position, &end.position], ranks);
            let unit = plan.priors().iter().zip(&end.free).map(|(prior, x)| prior.unit_of(*x));
            let candidate = Candidate {
                unit: &unit.collect_vec(),
                parameters: &end.free,
                log_likelihood: end.log_likelihood,
                descent: Some((parent, fold)),
            };
            live.offer(points, candidate);
        }
        if let Some(slowest) = self.mixing.adapt(plan.dim(), geometry.component_count()) {
            self.moves.slowest = slowest;
        }
        live.spend(points, count, self.calls);
    }
}
