//! The Cholesky factor of Gaussian-process noise, in time linear in the number of points.
//!
//! A Kalman filter run in order of x gives it exactly. This is the semiseparable factorisation of
//! Foreman-Mackey et al. (2017), in a basis that also holds at critical damping, which is Matérn-3/2.

use itertools::izip;

use super::correlated::CovarianceFactor;
use super::kernel::{Block, NoiseKernel, apply, sandwich, transposed};

pub(super) struct StateSpaceFactor<'a> {
    /// The positions of the points, in rising order of x. The lists below are in that order.
    order: &'a [usize],
    sigmas: Vec<f64>,
    /// For each point and kernel, the transition from the point before.
    transitions: Vec<Block>,
    /// For each point and kernel, the change of the state for a unit error of prediction.
    gains: Vec<[f64; 2]>,
    /// The standard deviation of each point, given those before it.
    deviations: Vec<f64>,
}

impl<'a> StateSpaceFactor<'a> {
    /// `white` gives the independent variance at a position. There is at least one kernel.
    pub fn new(
        kernels: &[NoiseKernel],
        x: &[f64],
        order: &'a [usize],
        white: &dyn Fn(usize) -> f64,
    ) -> Self {
        let count = kernels.len();
        let sigmas: Vec<f64> = kernels.iter().map(|kernel| kernel.sigma).collect();
        let mut transitions = Vec::with_capacity(count * order.len());
        let mut gains = Vec::with_capacity(count * order.len());
        let mut deviations = Vec::with_capacity(order.len());
        // The covariance of the state is the identity less this, which the earlier points explain.
        let mut explained = vec![[[0.0; 2]; 2]; count * count];
        let (mut current, mut with_point) = (vec![[[0.0; 2]; 2]; count], vec![[0.0; 2]; count]);
        let (mut last_x, mut last_distance) = (x[order[0]], f64::NAN);
        for &position in order {
            let distance = x[position] - last_x;
            if distance != last_distance {
                izip!(&mut current, kernels).for_each(|(to, from)| *to = from.transition(distance));
            }
            (last_x, last_distance) = (x[position], distance);
            let mut variance = 0.0;
            for (row, left, own, sigma) in
                izip!(explained.chunks_exact_mut(count), &current, &mut with_point, &sigmas)
            {
                *own = [*sigma, 0.0];
                for (block, right, sigma) in izip!(row, &current, &sigmas) {
                    *block = sandwich(left, block, right);
                    *own = [own[0] - block[0][0] * sigma, own[1] - block[1][0] * sigma];
                }
                variance += sigma * own[0];
            }
            // Rounding can take the first part below 0. A NaN must stay.
            let variance = if variance < 0.0 { 0.0 } else { variance } + white(position);
            for (row, own) in izip!(explained.chunks_exact_mut(count), &with_point) {
                let gain = [own[0] / variance, own[1] / variance];
                izip!(row, &with_point).for_each(|(block, other)| add_outer(block, gain, *other));
                gains.push(gain);
            }
            transitions.extend_from_slice(&current);
            deviations.push(variance.sqrt());
        }
        Self { order, sigmas, transitions, gains, deviations }
    }

    fn steps(&self) -> impl DoubleEndedIterator<Item = (&usize, &[Block], &[[f64; 2]], &f64)> {
        let count = self.sigmas.len();
        let (transitions, gains) = (self.transitions.chunks(count), self.gains.chunks(count));
        izip!(self.order, transitions, gains, &self.deviations)
    }

    /// Runs the filter. `visit` takes a point's value, its prediction and its deviation. It may
    /// replace the value, and returns the error of the prediction.
    fn filter(&self, values: &mut [f64], visit: impl Fn(&mut f64, f64, f64) -> f64) {
        let mut state = vec![[0.0; 2]; self.sigmas.len()];
        for (position, transitions, gains, deviation) in self.steps() {
            let mut prediction = 0.0;
            for (own, transition, sigma) in izip!(&mut state, transitions, &self.sigmas) {
                *own = apply(transition, *own);
                prediction += sigma * own[0];
            }
            let error = visit(&mut values[*position], prediction, *deviation);
            for (own, gain) in izip!(&mut state, gains) {
                *own = [own[0] + gain[0] * error, own[1] + gain[1] * error];
            }
        }
    }
}

impl CovarianceFactor for StateSpaceFactor<'_> {
    fn log_determinant(&self) -> f64 {
        self.deviations.iter().map(|deviation| deviation.ln()).sum()
    }

    fn solve(&self, values: &mut [f64]) {
        self.filter(values, |value, prediction, deviation| {
            let error = *value - prediction;
            *value = error / deviation;
            error
        });
    }

    fn multiply(&self, values: &mut [f64]) {
        self.filter(values, |value, prediction, deviation| {
            let error = *value * deviation;
            *value = prediction + error;
            error
        });
    }

    /// The steps of `solve`, transposed and in reverse.
    fn solve_transposed(&self, values: &mut [f64]) {
        let mut adjoint = vec![[0.0; 2]; self.sigmas.len()];
        for (position, transitions, gains, deviation) in self.steps().rev() {
            let later = izip!(gains, &adjoint).map(|(gain, own)| dot(*gain, *own)).sum::<f64>();
            let value = values[*position] / deviation + later;
            values[*position] = value;
            for (own, transition, sigma) in izip!(&mut adjoint, transitions, &self.sigmas) {
                *own = apply(&transposed(transition), [own[0] - sigma * value, own[1]]);
            }
        }
    }

    /// The variances that `solve_transposed` would give to standard normal values (de Jong 1989).
    fn precision_diagonal(&self) -> Vec<f64> {
        let count = self.sigmas.len();
        let mut diagonal = vec![0.0; self.order.len()];
        // The covariance of the adjoint with itself, and with the point's value.
        let mut covariance = vec![[[0.0; 2]; 2]; count * count];
        let mut with_point = vec![[0.0; 2]; count];
        for (position, transitions, gains, deviation) in self.steps().rev() {
            let mut precision = deviation.powi(-2);
            for (row, own, gain) in izip!(covariance.chunks_exact(count), &mut with_point, gains) {
                let terms = izip!(row, gains).map(|(block, gain)| apply(block, *gain));
                *own = terms.fold([0.0; 2], |sum, term| [sum[0] + term[0], sum[1] + term[1]]);
                precision += dot(*gain, *own);
            }
            diagonal[*position] = precision;
            let kernels = || izip!(transitions, &with_point, &self.sigmas);
            for (row, (left, own, sigma)) in izip!(covariance.chunks_exact_mut(count), kernels()) {
                for (block, (right, other, other_sigma)) in izip!(row, kernels()) {
                    add_outer(block, [precision * sigma - own[0], -own[1]], [*other_sigma, 0.0]);
                    add_outer(block, [-sigma, 0.0], *other);
                    *block = sandwich(&transposed(left), block, &transposed(right));
                }
            }
        }
        diagonal
    }
}

/// Adds Σ weight × covariance(x − target) to `sums`, in one sweep along x.
///
/// `events` are in rising or falling order of x. Each is an x, with the weight of a point there or
/// the index of a target. Only the points before a target count towards it.
pub(super) fn sweep(kernel: &NoiseKernel, events: &[(f64, Event)], sums: &mut [f64]) {
    let (mut state, mut last_x) = ([0.0; 2], events[0].0);
    for (x, event) in events {
        state = apply(&kernel.transition((x - last_x).abs()), state);
        last_x = *x;
        match event {
            Event::Point { weight } => state[0] += weight,
            Event::Target { index } => sums[*index] += kernel.sigma * kernel.sigma * state[0],
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Event {
    Point { weight: f64 },
    Target { index: usize },
}

#[inline]
fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline]
fn add_outer(block: &mut Block, column: [f64; 2], row: [f64; 2]) {
    block[0] = [block[0][0] + column[0] * row[0], block[0][1] + column[0] * row[1]];
    block[1] = [block[1][0] + column[1] * row[0], block[1][1] + column[1] * row[1]];
}
