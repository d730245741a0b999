//! Variable projection (Golub and Pereyra 1973, with the Jacobian of Kaufman 1975): χ² as a function
//! of the nonlinear parameters alone, with the linear ones solved for.

use std::cell::Cell;

use itertools::Itertools;

use super::super::SumOfSquares;
use super::super::descent::{Descent, ROUGH, Rules};
use super::{Hint, structure};
use crate::data::{Definition, Program, WeightedPoints};
use crate::numeric::linalg::dot;
use crate::numeric::qr::Triangle;

/// Descents that take more steps than this are nearly always running off to no end.
const MAX_ITERATIONS: usize = 60;
/// The search shows no progress, so it is limited to about ten seconds of arithmetic. It is counted
/// and not timed, so that a seed repeats it.
const MAX_WORK: f64 = 3e10;

pub(super) struct Projection<'a> {
    pub formula: &'a Definition,
    pub points: &'a WeightedPoints<'a>,
    pub hints: &'a [Hint],
    pub sum: SumOfSquares,
    pub linear: Vec<usize>,
    pub nonlinear: Vec<usize>,
    by_linear: Program,
    by_all: Program,
    work: Cell<f64>,
}

/// Values for all the parameters, the linear ones solved for.
#[derive(Clone)]
pub(super) struct Solution {
    pub values: Vec<f64>,
    /// Infinite if the formula is not finite there.
    pub chi_squared: f64,
}

impl<'a> Projection<'a> {
    pub fn new(
        formula: &'a Definition,
        points: &'a WeightedPoints,
        hints: &'a [Hint],
        is_noise_known: bool,
    ) -> Self {
        let mut free = formula.graph.parameters_of(formula.root);
        free.retain(|index| !hints[*index].is_fixed);
        let linear = structure::linear_parameters(formula, &free);
        let nonlinear = free.iter().copied().filter(|index| !linear.contains(index)).collect_vec();
        let sum = SumOfSquares {
            points: points.len(),
            freedom: points.len().saturating_sub(free.len()),
            data_squares: points.data_squares(),
            is_noise_known,
            has_exact_derivatives: true,
        };
        let by_linear = formula.differentiated_by(&linear);
        let by_all = formula.differentiated_by(&[&linear[..], &nonlinear].concat());
        Self {
            formula,
            points,
            hints,
            sum,
            linear,
            nonlinear,
            by_linear,
            by_all,
            work: Cell::new(0.0),
        }
    }

    /// The share of the allowed work that has been done. Beyond all of it, nothing is evaluated.
    pub fn spent(&self) -> f64 {
        if crate::interrupt::is_requested() { f64::INFINITY } else { self.work.get() / MAX_WORK }
    }

    fn triangle(&self, program: &Program, derivatives: usize, values: &[f64]) -> Triangle {
        // The formula and the reflections at each point, and then the singular values.
        let (columns, points) = (derivatives as f64 + 1.0, self.points.len() as f64);
        let each = self.formula.graph.len() as f64 + columns * columns;
        self.work.set(self.work.get() + points * each + 50.0 * columns.powi(3));
        self.points.triangle(program, derivatives, values)
    }

    pub fn solve(&self, mut values: Vec<f64>) -> Solution {
        let count = self.linear.len();
        self.linear.iter().for_each(|index| values[*index] = 0.0);
        if self.spent() >= 1.0 {
            return Solution { values, chi_squared: f64::INFINITY };
        }
        let triangle = self.triangle(&self.by_linear, count, &values);
        let mut solved = triangle.column(count).take(count).collect_vec();
        triangle.solve(&mut solved);
        self.linear.iter().zip(&solved).for_each(|(index, value)| values[*index] = *value);
        let rows = triangle.entries().chunks(count + 1);
        let chi_squared: f64 = rows.map(|row| (row[count] - dot(row, &solved)).powi(2)).sum();
        Solution {
            values,
            chi_squared: if chi_squared.is_nan() { f64::INFINITY } else { chi_squared },
        }
    }

    pub fn descend(&self, start: Solution) -> Solution {
        if self.nonlinear.is_empty() {
            return start;
        }
        let limits = self.nonlinear.iter().map(|index| self.hints[*index].limits()).collect_vec();
        let rules =
            Rules { sum: &self.sum, limits: &limits, goal: ROUGH, max_iterations: MAX_ITERATIONS };
        let mut descent = Descent::new(self.nonlinear.iter().map(|at| start.values[*at]).collect());
        let (mut trial, mut best) = (start.clone(), start);
        loop {
            let count = self.linear.len() + self.nonlinear.len();
            let triangle = (trial.chi_squared.is_finite())
                .then(|| self.triangle(&self.by_all, count, &trial.values))
                .filter(|triangle| triangle.is_finite());
            descent.tell(triangle.map(|full| full.without_first(self.linear.len())), &rules);
            if trial.chi_squared < best.chi_squared {
                best = trial.clone();
            }
            if descent.termination.is_some() {
                return best;
            }
            self.nonlinear.iter().zip(&descent.trial).for_each(|(at, x)| trial.values[*at] = *x);
            trial = self.solve(trial.values);
        }
    }

    /// Values of χ² that differ by less than this belong to one minimum, or to copies of it.
    pub fn tolerance(&self, chi_squared: f64) -> f64 {
        100.0 * ROUGH * self.sum.scatter(chi_squared) + 100.0 * self.sum.rounding(chi_squared)
    }

    /// The value of a node of the formula at one of the points.
    pub fn node_at(&self, node: usize, values: &[f64], point: usize) -> f64 {
        let point = self.points.predictors.iter().map(|column| column[point]).collect_vec();
        self.formula.graph.value(node, values, &point)
    }
}
