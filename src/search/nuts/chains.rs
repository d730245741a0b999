//! Chains that advance side by side, and share their coordinates and their metric.

use serde::{Deserialize, Serialize};

use super::record::ChainRecord;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::search::Evaluations;
use crate::search::hamiltonian::{
    Dynamics, Evaluated, HamiltonianSpace, Metric, Point, StepSize, Trajectory,
};

#[derive(Serialize, Deserialize)]
pub(super) struct Chains {
    pub space: HamiltonianSpace,
    pub metric: Metric,
    /// The power on the likelihood, which is below 1 early in the warm-up.
    pub beta: f64,
    pub chains: Vec<Chain>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Chain {
    pub trajectory: Trajectory,
    pub step_size: StepSize,
    /// Its latest draws, from which the metric is fitted.
    pub recent: Vec<Point>,
    /// Its draws in this window of the warm-up, or since the warm-up.
    pub record: ChainRecord,
}

/// What the chains do until they next wait for each other.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Window {
    pub draws: usize,
    pub max_depth: u8,
    /// The target acceptance and the boldness with which steps are tuned. `None` after the warm-up.
    pub tuning: Option<[f64; 2]>,
    /// One draw in this many is kept for the metric.
    pub stride: usize,
}

impl Chains {
    pub fn new(
        plan: &Plan,
        space: HamiltonianSpace,
        metric: Metric,
        beta: f64,
        starts: &[Evaluated],
    ) -> Self {
        let chain = |start| {
            let point = space.point(plan, start, beta);
            let step = StepSize::typical(plan.dim()) / metric.steepness(&point).sqrt().max(1.0);
            Chain {
                trajectory: Trajectory::at(point),
                step_size: StepSize::new(step),
                recent: Vec::new(),
                record: ChainRecord::default(),
            }
        };
        Self { chains: starts.iter().map(chain).collect(), space, metric, beta }
    }

    /// Appends the next point of each chain. There are none once all have finished the window.
    pub fn ask(&mut self, plan: &Plan, window: Window, rng: &mut Rng, points: &mut Vec<f64>) {
        let Self { space, metric, beta, chains } = self;
        let mut dynamics =
            Dynamics { plan, space, metric, beta: *beta, max_depth: window.max_depth, rng };
        for chain in chains {
            while chain.record.len() < window.draws {
                if !chain.trajectory.is_running {
                    chain.trajectory.begin(&mut dynamics, chain.step_size.value);
                }
                if let Some(free) = chain.trajectory.ask(&dynamics) {
                    points.extend_from_slice(free);
                    break;
                }
                chain.end_transition(window);
            }
        }
    }

    pub fn tell(&mut self, plan: &Plan, window: Window, rng: &mut Rng, evaluations: Evaluations) {
        let Self { space, metric, beta, chains } = self;
        let mut dynamics =
            Dynamics { plan, space, metric, beta: *beta, max_depth: window.max_depth, rng };
        let running = chains.iter_mut().filter(|chain| chain.trajectory.is_running);
        for (chain, log, gradient) in
            itertools::izip!(running, evaluations.log_likelihoods, evaluations.gradients())
        {
            chain.trajectory.tell(&mut dynamics, *log, gradient);
            if !chain.trajectory.is_running {
                chain.end_transition(window);
            }
        }
    }

    /// Moves the chains to other coordinates and another temperature. The coordinates stay if a chain
    /// would lie on a limit of the new ones.
    pub fn change_density(&mut self, plan: &Plan, space: HamiltonianSpace, beta: f64) {
        let is_inside = |chain: &Chain| {
            space.point(plan, &chain.trajectory.current.evaluated, beta).log_prior.is_finite()
        };
        let space = if self.chains.iter().all(is_inside) { space } else { self.space.clone() };
        if space == self.space && beta == self.beta {
            return;
        }
        let moved = |point: &Point| space.point(plan, &point.evaluated, beta);
        let reference = &self.chains[0].trajectory.current.evaluated.free;
        self.metric.stretch(&self.space.stretch_to(&space, plan, reference));
        for chain in &mut self.chains {
            chain.trajectory.current = moved(&chain.trajectory.current);
            chain.recent =
                chain.recent.iter().map(moved).filter(|p| p.log_prior.is_finite()).collect();
        }
        (self.space, self.beta) = (space, beta);
    }

    /// The mean number of steps in a trajectory.
    pub fn mean_steps(&self) -> f64 {
        self.mean(|transition| f64::from(transition.steps))
    }

    /// The mean of a statistic over the recorded transitions.
    pub fn mean(&self, of: fn(&crate::samples::Transition) -> f64) -> f64 {
        let all = || self.chains.iter().flat_map(|chain| &chain.record.transitions);
        all().map(of).sum::<f64>() / all().count().max(1) as f64
    }
}

impl Chain {
    fn end_transition(&mut self, window: Window) {
        if let Some([target, boldness]) = window.tuning {
            self.step_size.update(self.trajectory.statistics.acceptance, target, boldness);
        }
        if self.record.len().is_multiple_of(window.stride) {
            self.recent.push(self.trajectory.current.clone());
        }
        self.record.push(&self.trajectory);
    }
}
