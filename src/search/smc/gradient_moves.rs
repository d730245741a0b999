//! Moves the particles by No-U-Turn trajectories.

use itertools::{Itertools, izip};
use serde::{Deserialize, Serialize};

use super::population::{Particle, STATES_PER_CHAIN, points};
use crate::model::{Centring, Plan};
use crate::numeric::linalg::covariance;
use crate::numeric::random::Rng;
use crate::search::Evaluations;
use crate::search::hamiltonian::{
    Dynamics, HamiltonianSpace, Metric, MetricFit, StepSize, Trajectory,
};

const TARGET_ACCEPTANCE: f64 = 0.8;
const MAX_DEPTH: u8 = 6;
/// The space and the metric are fitted to about `[0]` particles for each parameter, and at least `[1]`.
const TRAINING_POINTS: [usize; 2] = [10, 300];
/// A dense metric is used up to this dimension.
const DENSE_DIMENSIONS: usize = 200;
/// The chains are slow if the correlation between their starts and ends is above this.
const MAX_CORRELATION: f64 = 0.35;
/// Trajectories that are longer than this on average show a curved posterior.
const LONG_TRAJECTORY: f64 = 20.0;
const MAX_TRANSITIONS_PER_STATE: usize = 8;

#[derive(Serialize, Deserialize)]
pub(super) struct GradientMoves {
    space: HamiltonianSpace,
    metric: Metric,
    step_size: f64,
    transitions_per_state: usize,
    chains: Vec<GradientChain>,
    /// Totals over this temperature's transitions: their number, acceptances, steps and divergences.
    totals: [f64; 4],
    /// Whether the last chains failed to forget their starts, or did so only at a great cost.
    pub is_slow: bool,
}

#[derive(Serialize, Deserialize)]
struct GradientChain {
    trajectory: Trajectory,
    /// Its first position, and then its first log likelihood.
    start: Vec<f64>,
    fold: u8,
    transitions: usize,
}

impl GradientMoves {
    pub fn new(plan: &Plan) -> Self {
        Self {
            space: HamiltonianSpace::new(plan, Centring::AsStated),
            metric: Metric::diagonal(vec![1.0; plan.dim()]),
            step_size: 0.8 * StepSize::typical(plan.dim()),
            transitions_per_state: 1,
            chains: Vec::new(),
            totals: [0.0; 4],
            is_slow: false,
        }
    }

    /// Fits the moves to the parents, which follow the new temperature.
    pub fn start(&mut self, plan: &Plan, beta: f64, parents: &[&Particle]) {
        let wanted = (TRAINING_POINTS[0] * plan.dim()).max(TRAINING_POINTS[1]);
        let training = parents.iter().step_by((parents.len() / wanted).max(1)).copied();
        self.choose_centring(plan, beta, &training.clone().collect_vec());
        let space = self.space.fitted(plan, &points(training.clone()));
        self.metric.stretch(&self.space.stretch_to(&space, plan, &parents[0].evaluated.free));
        self.space = space;
        let at = |parent: &Particle| self.space.point(plan, &parent.evaluated, beta);
        let training = training.map(at).filter(|point| point.log_prior.is_finite()).collect_vec();
        let fit = MetricFit { is_dense: plan.dim() <= DENSE_DIMENSIONS, max_extrapolation: 2.0 };
        self.metric.refit(&[&training], fit);
        let chain = |parent: &&Particle| {
            let trajectory = Trajectory::at(at(parent));
            GradientChain {
                start: state_of(&trajectory),
                trajectory,
                fold: parent.fold,
                transitions: 0,
            }
        };
        (self.chains, self.totals) = (parents.iter().map(chain).collect(), [0.0; 4]);
    }

    /// A hierarchy is a funnel in centred coordinates while the data count for little, and in
    /// non-centred ones once they count for much.
    fn choose_centring(&mut self, plan: &Plan, beta: f64, training: &[&Particle]) {
        if !(0..plan.dim()).any(|axis| plan.is_centred(axis)) {
            return;
        }
        // The greatest ratio of a coordinate's variance to its variance when the others are held.
        let difficulty = |space: &HamiltonianSpace| {
            let points =
                training.iter().map(|one| space.point(plan, &one.evaluated, beta)).collect_vec();
            let ratio = |axis: usize| {
                let pairs =
                    points.iter().flat_map(|point| [point.position[axis], point.gradient[axis]]);
                let matrix = covariance(&pairs.collect_vec(), 2).1;
                matrix[0] * matrix[3]
            };
            (0..plan.dim()).map(ratio).fold(0.0, f64::max)
        };
        let [stated, other] =
            [Centring::AsStated, Centring::NonCentred].map(|c| HamiltonianSpace::new(plan, c));
        let best = if difficulty(&other) < difficulty(&stated) { other } else { stated };
        if best.centring != self.space.centring {
            (self.space, self.metric) = (best, Metric::diagonal(vec![1.0; plan.dim()]));
        }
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
        let Self { space, metric, chains, totals, transitions_per_state: stride, .. } = self;
        let mut dynamics = Dynamics { plan, space, metric, beta, max_depth: MAX_DEPTH, rng };
        for (index, GradientChain { trajectory, fold, transitions, .. }) in
            chains.iter_mut().enumerate()
        {
            while *transitions <= *stride * STATES_PER_CHAIN {
                if let Some(free) = trajectory.ask(&dynamics) {
                    points.extend_from_slice(free);
                    break;
                }
                if *transitions > 0 {
                    let one = trajectory.statistics;
                    let terms = [1.0, one.acceptance, one.steps.into(), one.is_divergent.into()];
                    totals.iter_mut().zip(terms).for_each(|(total, term)| *total += term);
                    if transitions.is_multiple_of(*stride) {
                        let evaluated = trajectory.current.evaluated.clone();
                        reached.push(Particle {
                            evaluated,
                            chain: index,
                            fold: *fold,
                            is_for_training: true,
                        });
                    }
                }
                *transitions += 1;
                if *transitions <= *stride * STATES_PER_CHAIN {
                    trajectory.begin(&mut dynamics, self.step_size);
                }
            }
        }
    }

    pub fn tell(&mut self, plan: &Plan, beta: f64, rng: &mut Rng, evaluations: Evaluations) {
        let Self { space, metric, chains, .. } = self;
        let mut dynamics = Dynamics { plan, space, metric, beta, max_depth: MAX_DEPTH, rng };
        let running = chains.iter_mut().filter(|chain| chain.trajectory.is_running);
        for (chain, log, gradient) in
            izip!(running, evaluations.log_likelihoods, evaluations.gradients())
        {
            chain.trajectory.tell(&mut dynamics, *log, gradient);
        }
    }

    /// Learns from the chains that have finished. Returns the correlation between their starts and ends.
    pub fn adapt(&mut self) -> f64 {
        let [count, accepted, steps, divergences] = self.totals;
        self.step_size *= (2.0 * (accepted / count - TARGET_ACCEPTANCE)).exp();
        self.step_size = self.step_size.clamp(1e-6, 1.5);
        let pairs = self
            .chains
            .iter()
            .map(|chain| [chain.start.clone(), state_of(&chain.trajectory)])
            .collect_vec();
        let along = |axis: usize| {
            let values = pairs.iter().flat_map(|pair| pair.each_ref().map(|state| state[axis]));
            let matrix = covariance(&values.collect_vec(), 2).1;
            2.0 * matrix[2] / (matrix[0] + matrix[3])
        };
        let width = pairs[0][0].len();
        let chance = (1.5 * (width as f64).ln() / pairs.len() as f64).sqrt();
        let correlation = (0..width).map(along).fold(0.0, f64::max) - chance;
        self.is_slow = correlation > MAX_CORRELATION
            || steps > LONG_TRAJECTORY * count
            || divergences > 0.01 * count;
        if correlation > MAX_CORRELATION {
            self.transitions_per_state =
                (2 * self.transitions_per_state).min(MAX_TRANSITIONS_PER_STATE);
        } else if correlation < MAX_CORRELATION / 4.0 {
            self.transitions_per_state = (self.transitions_per_state - 1).max(1);
        }
        correlation
    }
}

fn state_of(trajectory: &Trajectory) -> Vec<f64> {
    let point = &trajectory.current;
    point.position.iter().copied().chain([point.evaluated.log_likelihood]).collect()
}
