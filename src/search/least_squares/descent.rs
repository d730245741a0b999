//! One descent of χ² by the Levenberg–Marquardt method, in its trust-region form (Moré 1978), with
//! steps that are projected onto the limits.

use itertools::{Itertools, izip};
use serde::{Deserialize, Serialize};

use super::SumOfSquares;
use crate::numeric::linalg::dot;
use crate::numeric::qr::{Svd, Triangle};
use crate::search::optimise::Termination;

/// Goals, as the square of the distance from the minimum in sigma. The second gives six digits of a
/// parameter whose error is as large as itself.
pub(super) const ROUGH: f64 = 1e-4;
pub(super) const PRECISE: f64 = 1e-14;
/// Or, once it is polishing, a descent ends when its step changes each value by less than this.
const DIGITS: f64 = 1e-8;
/// So close to the minimum, steps are judged by whether they shrink, since χ² hardly changes.
const POLISHING: f64 = 1e-6;
/// A descent that can go no further has converged if it is this close.
const CLOSE_ENOUGH: f64 = 1e-3;
/// A descent that gains less than this in so many steps is creeping along a valley with no end.
const STALL_FALL: f64 = 1e-3;
const STALL_ITERATIONS: usize = 100;
/// So many steps in a row go only this share of the way to a limit. The next is projected onto it.
const CAUTIOUS_STEPS: usize = 4;
const CAUTIOUS_SHARE: f64 = 0.6;

pub(super) struct Rules<'a> {
    pub sum: &'a SumOfSquares,
    /// The least and greatest value of each coordinate. One whose limits are equal is held.
    pub limits: &'a [[f64; 2]],
    pub goal: f64,
    pub max_iterations: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Descent {
    pub position: Vec<f64>,
    /// At `position`. `None` until the start is evaluated, and for ever if it is forbidden.
    pub triangle: Option<Triangle>,
    /// The position to evaluate next.
    pub trial: Vec<f64>,
    pub termination: Option<Termination>,
    /// The greatest norm that each column of the Jacobian has had. Steps are measured in these.
    scales: Vec<f64>,
    radius: f64,
    /// The length of the step to `trial`, and the fall of χ² that it promises.
    length: f64,
    promised: f64,
    /// The fall that a full Gauss–Newton step promises.
    attainable: f64,
    /// How many steps in a row have aimed beyond a limit.
    crossings: usize,
    /// At the last test for a stall.
    earlier_chi_squared: f64,
    iterations: usize,
}

impl Descent {
    pub fn new(start: Vec<f64>) -> Self {
        Self {
            scales: vec![0.0; start.len()],
            trial: start.clone(),
            position: start,
            triangle: None,
            termination: None,
            radius: 0.0,
            length: 0.0,
            promised: 0.0,
            attainable: f64::MAX,
            crossings: 0,
            earlier_chi_squared: f64::MAX,
            iterations: 0,
        }
    }

    pub fn chi_squared(&self) -> f64 {
        self.triangle.as_ref().map_or(f64::INFINITY, chi_squared)
    }

    /// Takes the triangle at `trial`, or `None` if that is forbidden.
    pub fn tell(&mut self, triangle: Option<Triangle>, rules: &Rules) {
        let (before, after) =
            (self.chi_squared(), triangle.as_ref().map_or(f64::INFINITY, chi_squared));
        let slack = POLISHING * rules.sum.scatter(before) + rules.sum.rounding(before);
        let is_polishing = self.triangle.is_some() && self.attainable < slack;
        let is_accepted = if self.triangle.is_none() {
            self.radius = after.sqrt();
            after.is_finite()
        } else if is_polishing {
            after < before + slack
        } else {
            let gain = (before - after) / self.promised;
            self.radius = match gain {
                0.75.. => self.radius.max(3.0 * self.length),
                0.25.. => self.radius,
                -1.0.. => 0.5 * self.length,
                _ => 0.2 * self.length,
            };
            gain > 1e-4
        };
        self.iterations += 1;
        if is_accepted {
            self.position.clone_from(&self.trial);
            self.triangle = triangle;
        } else if self.triangle.is_none() || is_polishing || self.promised < 1e-3 * slack {
            return self.stop(Termination::Blocked, rules);
        }
        let earlier = self.attainable;
        self.propose(rules);
        let scatter = rules.sum.scatter(self.chi_squared());
        let has_digits =
            izip!(&self.trial, &self.position).all(|(to, at)| (to - at).abs() <= DIGITS * at.abs());
        let goal = scatter * if has_digits { rules.goal.max(POLISHING) } else { rules.goal };
        if self.attainable <= goal || (is_polishing && self.attainable > 0.9 * earlier) {
            // Scales from far away could hide a direction among the rounding errors.
            let triangle = self.triangle.as_ref().expect("a step was accepted");
            if (0..self.scales.len()).any(|j| self.scales[j].powi(2) > 1e4 * triangle.squares(j)) {
                self.scales.fill(0.0);
                self.propose(rules);
            }
            if self.attainable <= goal || (is_polishing && self.attainable < slack) {
                self.termination = Some(Termination::Converged);
            }
        }
        if self.termination.is_none() && self.iterations.is_multiple_of(STALL_ITERATIONS) {
            let now = self.chi_squared();
            if std::mem::replace(&mut self.earlier_chi_squared, now) - now < STALL_FALL * scatter {
                self.stop(Termination::Blocked, rules);
            }
        }
        if self.termination.is_none() && self.iterations >= rules.max_iterations {
            self.stop(Termination::MaxIterations, rules);
        }
    }

    fn stop(&mut self, reason: Termination, Rules { sum, .. }: &Rules) {
        let chi_squared = self.chi_squared();
        let variance = sum.scatter(chi_squared).max(sum.variance(chi_squared));
        let is_close = self.attainable < CLOSE_ENOUGH * variance + sum.rounding(chi_squared);
        let has_converged = self.triangle.is_some() && is_close;
        self.termination = Some(if has_converged { Termination::Converged } else { reason });
    }

    fn propose(&mut self, rules: &Rules) {
        let triangle = self.triangle.as_ref().expect("the start is evaluated");
        let dim = self.position.len();
        let residuals = triangle.column(dim).take(dim).collect_vec();
        let is_outward = |j: usize, direction: f64| {
            let ([lower, upper], at) = (rules.limits[j], self.position[j]);
            (at <= lower && direction <= 0.0) || (at >= upper && direction >= 0.0)
        };
        let mut factors = vec![0.0; dim];
        for (j, factor, scale) in izip!(0.., &mut factors, &mut self.scales) {
            *scale = scale.max(triangle.squares(j).sqrt());
            let downhill = triangle.column(j).zip(&residuals).map(|(a, b)| a * b).sum();
            *factor = if *scale == 0.0 || is_outward(j, downhill) { 0.0 } else { scale.recip() };
        }
        let mut step;
        (self.attainable, step) = best_step(triangle, &factors, self.radius, rules.sum);
        // A coordinate on its limit is held too if the step, and not the gradient, would cross it.
        while let Some(j) = (0..dim).find(|j| factors[*j] > 0.0 && is_outward(*j, step[*j])) {
            factors[j] = 0.0;
            (_, step) = best_step(triangle, &factors, self.radius, rules.sum);
        }
        // A first step beyond a limit is often an overshoot, which would collapse a width to 0.
        let room = |j: usize| {
            let limit = rules.limits[j][usize::from(step[j] > 0.0)];
            ((limit - self.position[j]) / (step[j] * factors[j])).abs()
        };
        let share = (0..dim).filter(|j| factors[*j] > 0.0).map(room).fold(1.0, f64::min);
        self.crossings = if share < 1.0 { self.crossings + 1 } else { 0 };
        if (1e-3..1.0).contains(&share) && self.crossings <= CAUTIOUS_STEPS {
            step.iter_mut().for_each(|step| *step *= CAUTIOUS_SHARE * share);
        }
        self.length = dot(&step, &step).sqrt();
        for j in 0..dim {
            let [lower, upper] = rules.limits[j];
            self.trial[j] = (self.position[j] + step[j] * factors[j]).clamp(lower, upper);
            step[j] = self.trial[j] - self.position[j];
        }
        let fall = |(row, residual): (&[f64], &f64)| {
            let change = dot(row, &step);
            change * (2.0 * residual - change)
        };
        let promised: f64 = triangle.entries().chunks(dim + 1).zip(&residuals).map(fall).sum();
        // Projection can spoil a step. It is then judged as if it promised a little.
        self.promised =
            if promised > 0.0 { promised } else { promised.abs().max(f64::MIN_POSITIVE) };
    }
}

pub(super) fn chi_squared(triangle: &Triangle) -> f64 {
    triangle.squares(triangle.size() - 1)
}

/// The fall that a Gauss–Newton step promises, and the best step that is at most about as long as
/// the radius. It is in coordinates that `factors` turn into the true ones, and 0 holds one still.
fn best_step(
    triangle: &Triangle,
    factors: &[f64],
    radius: f64,
    sum: &SumOfSquares,
) -> (f64, Vec<f64>) {
    /// With a smaller pivot, only the singular values can tell what is measured.
    const CLEAR_PIVOT: f64 = 1e-5;
    let dim = factors.len();
    let residuals = triangle.column(dim).take(dim).collect_vec();
    let pivots = triangle.entries().iter().step_by(dim + 2);
    if pivots.zip(factors).all(|(pivot, factor)| pivot * factor > CLEAR_PIVOT) {
        let mut step = residuals.clone();
        triangle.solve(&mut step);
        step.iter_mut().zip(factors).for_each(|(step, factor)| *step /= factor);
        if dot(&step, &step) <= radius * radius {
            return (dot(&residuals, &residuals), step);
        }
    }

    // Each singular value that is not rounding error, the residuals along it, and its direction.
    let svd = Svd::new(triangle, factors);
    let measured = svd.triples().filter(|(value, ..)| *value > sum.rank_tolerance());
    let measured = measured
        .map(|(value, left, right)| (value, dot(left, &residuals) / value, right))
        .collect_vec();
    let along =
        |value: f64, residual: f64, damping: f64| value * residual / (value * value + damping);
    // Newton's method on the reciprocal of the length, which is nearly linear (Hebden 1973).
    let mut damping = 0.0;
    for _ in 0..30 {
        let (mut squares, mut slope) = (0.0, 0.0);
        for &(value, residual, _) in &measured {
            let square = along(value, residual, damping).powi(2);
            squares += square;
            slope += square / (value * value + damping);
        }
        if squares.sqrt() <= 1.1 * radius {
            break;
        }
        damping += (squares.sqrt() / radius - 1.0) * squares / slope;
    }
    let mut step = vec![0.0; dim];
    for &(value, residual, direction) in &measured {
        let length = along(value, residual, damping);
        step.iter_mut().zip(direction).for_each(|(sum, entry)| *sum += length * entry);
    }
    (measured.iter().map(|(_, residual, _)| residual * residual).sum(), step)
}
