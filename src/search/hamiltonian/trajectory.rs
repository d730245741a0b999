//! One transition of the No-U-Turn sampler (Hoffman and Gelman 2014), with multinomial sampling
//! (Betancourt 2017), advanced a gradient at a time.

use std::mem::swap;

use itertools::izip;
use serde::{Deserialize, Serialize};

use super::metric::Metric;
use super::space::{HamiltonianSpace, Point};
use crate::model::Plan;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::random::Rng;
use crate::samples::Transition;

/// A trajectory ends when its energy has risen by this much.
const MAX_ENERGY_ERROR: f64 = 1_000.0;
/// The density has a jump if the energy changes in one step by this many times what the forces explain.
const JUMP_RATIO: f64 = 100.0;

/// What the trajectories that run together share.
pub(in crate::search) struct Dynamics<'a> {
    pub plan: &'a Plan,
    pub space: &'a HamiltonianSpace,
    pub metric: &'a Metric,
    /// The power on the likelihood.
    pub beta: f64,
    pub max_depth: u8,
    pub rng: &'a mut Rng,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct Trajectory {
    /// The draw so far.
    pub current: Point,
    pub statistics: Transition,
    pub is_running: bool,
    /// The draw from the subtree that is being built.
    candidate: Point,
    trial: Point,
    /// The end that is growing, and the other. Each momentum points away from the trajectory.
    ends: [End; 2],
    /// The trajectory so far, and then the complete parts of the new subtree, in falling size. Entries
    /// beyond `spans_in_use` only keep their memory.
    spans: Vec<Span>,
    spans_in_use: usize,
    subtree_steps: u32,
    /// Whether the present step bounced off a limit, which the forces do not explain either.
    was_reflected: bool,
    /// The log likelihood, log prior and kinetic energy at the start.
    origin: [f64; 3],
    /// The total weights of the trajectory and the subtree, relative to that of `least_error`.
    weights: [f64; 2],
    least_error: f64,
    candidate_error: f64,
    /// The number of steps in the mean acceptance.
    counted_steps: f64,
}

#[derive(Clone, Serialize, Deserialize)]
struct End {
    position: Vec<f64>,
    momentum: Vec<f64>,
    force: Vec<f64>,
    force_squared: f64,
    energy_error: f64,
    /// The part of that error which is due to jumps in the density, and which no step size would cure.
    jumps: f64,
}

/// Consecutive steps: the momenta at their ends, and the sum of all their momenta.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Span {
    first: Vec<f64>,
    last: Vec<f64>,
    sum: Vec<f64>,
}

impl Span {
    fn reset(&mut self, momentum: &[f64]) {
        for own in [&mut self.first, &mut self.last, &mut self.sum] {
            momentum.clone_into(own);
        }
    }

    fn reverse(&mut self) {
        swap(&mut self.first, &mut self.last);
        for vector in [&mut self.first, &mut self.last, &mut self.sum] {
            vector.iter_mut().for_each(|p| *p = -*p);
        }
    }

    /// Appends the next span, and returns whether the result has turned back. Each half is also tested
    /// with the nearest step of the other, which catches a turn that falls between them.
    fn extend(&mut self, next: &mut Self, are_single_steps: bool) -> bool {
        let is_turned = |ends: [&[f64]; 2], parts: [&[f64]; 2]| {
            ends.iter()
                .any(|end| vectorised_dot(end, parts[0]) + vectorised_dot(end, parts[1]) <= 0.0)
        };
        let has_turned_between = !are_single_steps
            && (is_turned([&self.first, &next.first], [&self.sum, &next.first])
                || is_turned([&self.last, &next.last], [&self.last, &next.sum]));
        self.sum.iter_mut().zip(&next.sum).for_each(|(sum, p)| *sum += p);
        swap(&mut self.last, &mut next.last);
        has_turned_between
            || [&self.first, &self.last].iter().any(|p| vectorised_dot(p, &self.sum) <= 0.0)
    }
}

impl Trajectory {
    pub fn at(point: Point) -> Self {
        let [position, momentum, force] = [(); 3].map(|()| point.position.clone());
        let end =
            End { position, momentum, force, force_squared: 0.0, energy_error: 0.0, jumps: 0.0 };
        Self {
            candidate: point.clone(),
            trial: point.clone(),
            current: point,
            statistics: Transition::default(),
            is_running: false,
            ends: [end.clone(), end],
            spans: vec![Span::default()],
            spans_in_use: 0,
            subtree_steps: 0,
            was_reflected: false,
            origin: [0.0; 3],
            weights: [0.0; 2],
            least_error: 0.0,
            candidate_error: 0.0,
            counted_steps: 0.0,
        }
    }

    /// The position of the last step before a divergence.
    pub fn last_position(&self) -> &[f64] {
        &self.ends[0].position
    }

    /// Begins a transition from the current point.
    pub fn begin(&mut self, dynamics: &mut Dynamics, step_size: f64) {
        let [forward, backward] = &mut self.ends;
        forward.momentum.fill_with(|| dynamics.rng.normal());
        dynamics.metric.force(&self.current.gradient, &mut forward.force);
        backward.momentum.iter_mut().zip(&forward.momentum).for_each(|(out, p)| *out = -p);
        backward.force.clone_from(&forward.force);
        self.spans[0].reset(&forward.momentum);
        let kinetic = 0.5 * vectorised_dot(&forward.momentum, &forward.momentum);
        for end in &mut self.ends {
            end.position.clone_from(&self.current.position);
            end.force_squared = vectorised_dot(&end.force, &end.force);
            (end.energy_error, end.jumps) = (0.0, 0.0);
        }
        let (log_likelihood, log_prior) =
            (self.current.evaluated.log_likelihood, self.current.log_prior);
        self.origin = [log_likelihood, log_prior, kinetic];
        self.statistics = Transition { step_size, ..Transition::default() };
        (self.weights, self.least_error, self.counted_steps) = ([1.0, 0.0], 0.0, 0.0);
        (self.spans_in_use, self.subtree_steps) = (1, 0);
        self.statistics.energy = kinetic - dynamics.beta * log_likelihood - log_prior;
        self.is_running = log_prior.is_finite();
    }

    /// The free parameters at which the gradient is needed next, or `None` if the transition is over.
    #[inline]
    pub fn ask(&mut self, dynamics: &Dynamics) -> Option<&[f64]> {
        self.is_running.then_some(())?;
        let (End { position, momentum, force, .. }, trial) = (&mut self.ends[0], &mut self.trial);
        let step = self.statistics.step_size;
        momentum.iter_mut().zip(&*force).for_each(|(p, force)| *p += 0.5 * step * force);
        trial.position.clone_from(position);
        let moving = (&mut trial.position[..], &mut momentum[..], &mut force[..]);
        let reflections = dynamics.metric.drift(moving, step, &dynamics.space.limits);
        self.was_reflected = reflections != Some(0);
        dynamics.space.locate(dynamics.plan, trial);
        self.is_running = reflections.is_some() && trial.log_prior.is_finite();
        if !self.is_running {
            self.end_at_forbidden_point();
        }
        self.is_running.then_some(&self.trial.evaluated.free)
    }

    #[inline]
    pub fn tell(&mut self, dynamics: &mut Dynamics, log_likelihood: f64, gradient: &[f64]) {
        self.statistics.steps += 1;
        self.trial.evaluated.log_likelihood = log_likelihood;
        self.trial.evaluated.gradient.copy_from_slice(gradient);
        if !log_likelihood.is_finite() {
            self.end_at_forbidden_point();
        }
        self.is_running = log_likelihood.is_finite() && self.finish_step(dynamics) && {
            self.weigh_trial(dynamics.rng);
            self.extend_tree(dynamics)
        };
    }

    /// That is a divergence if the step had blown up. Otherwise the trajectory has only met a wall.
    fn end_at_forbidden_point(&mut self) {
        let momentum = &self.ends[0].momentum;
        let gain = 0.5 * vectorised_dot(momentum, momentum) - self.origin[2];
        if gain > MAX_ENERGY_ERROR || gain.is_nan() {
            self.statistics.is_divergent = true;
            self.count_acceptance(0.0);
        }
    }

    fn count_acceptance(&mut self, acceptance: f64) {
        self.counted_steps += 1.0;
        self.statistics.acceptance +=
            (acceptance - self.statistics.acceptance) / self.counted_steps;
    }

    /// Returns whether the energy is still nearly conserved.
    fn finish_step(&mut self, dynamics: &Dynamics) -> bool {
        let (end, trial, step) = (&mut self.ends[0], &mut self.trial, self.statistics.step_size);
        dynamics.space.add_likelihood(dynamics.plan, trial, dynamics.beta);
        dynamics.metric.force(&trial.gradient, &mut end.force);
        izip!(&mut end.momentum, &end.force).for_each(|(p, force)| *p += 0.5 * step * force);
        // Taken as differences, so that a large constant in the likelihood changes nothing.
        let [log_likelihood, log_prior, kinetic] = self.origin;
        let error = (0.5 * vectorised_dot(&end.momentum, &end.momentum) - kinetic)
            - dynamics.beta * (trial.evaluated.log_likelihood - log_likelihood)
            - (trial.log_prior - log_prior);

        // On a quadratic density, this is the whole change in the energy.
        let force_squared = vectorised_dot(&end.force, &end.force);
        let explained = step * step / 8.0 * (force_squared - end.force_squared);
        let is_jump =
            !self.was_reflected && (error - end.energy_error).abs() > JUMP_RATIO * explained.abs();
        end.jumps += if is_jump { error - end.energy_error - explained } else { 0.0 };
        (end.energy_error, end.force_squared) = (error, force_squared);
        let is_conserved = error < MAX_ENERGY_ERROR && error.is_finite();
        self.statistics.is_divergent = !is_conserved && !is_jump;
        if is_conserved {
            end.position.clone_from(&trial.position);
            let acceptance = (end.jumps - error).min(0.0).exp();
            self.count_acceptance(acceptance);
        } else if !is_jump {
            self.count_acceptance(0.0);
        }
        is_conserved
    }

    /// Makes the trial point the subtree's draw, with a probability in proportion to its weight.
    fn weigh_trial(&mut self, rng: &mut Rng) {
        let error = self.ends[0].energy_error;
        let ratio = (-(error - self.least_error).abs()).exp();
        let weight = if error < self.least_error {
            (self.weights, self.least_error) = (self.weights.map(|total| total * ratio), error);
            1.0
        } else {
            ratio
        };
        self.weights[1] += weight;
        if self.subtree_steps == 0 || rng.uniform() * self.weights[1] < weight {
            swap(&mut self.candidate, &mut self.trial);
            self.candidate_error = error;
        }
    }

    /// Adds the step to the subtree, and a complete subtree to the trajectory. Returns whether to go on.
    fn extend_tree(&mut self, dynamics: &mut Dynamics) -> bool {
        if self.spans.len() == self.spans_in_use {
            self.spans.push(Span::default());
        }
        self.spans[self.spans_in_use].reset(&self.ends[0].momentum);
        self.spans_in_use += 1;
        self.subtree_steps += 1;
        if (0..self.subtree_steps.trailing_zeros()).any(|level| self.join_last_spans(level == 0)) {
            return false;
        }
        if self.subtree_steps < 1 << self.statistics.depth {
            return true;
        }

        // Preferring the new half to the old carries the draw further.
        if dynamics.rng.uniform() * self.weights[0] < self.weights[1] {
            swap(&mut self.current, &mut self.candidate);
            let [log_likelihood, log_prior, kinetic] = self.origin;
            self.statistics.energy =
                kinetic - dynamics.beta * log_likelihood - log_prior + self.candidate_error;
        }
        (self.weights, self.subtree_steps) = ([self.weights[0] + self.weights[1], 0.0], 0);
        self.statistics.depth += 1;
        if self.join_last_spans(self.statistics.depth == 1) {
            return false;
        }
        if dynamics.rng.uniform() < 0.5 {
            self.ends.swap(0, 1);
            self.spans[0].reverse();
        }
        self.statistics.is_truncated = self.statistics.depth >= dynamics.max_depth;
        !self.statistics.is_truncated
    }

    /// Returns whether the joined span has turned back.
    fn join_last_spans(&mut self, are_single_steps: bool) -> bool {
        self.spans_in_use -= 1;
        let (earlier, later) = self.spans.split_at_mut(self.spans_in_use);
        earlier[self.spans_in_use - 1].extend(&mut later[0], are_single_steps)
    }
}
