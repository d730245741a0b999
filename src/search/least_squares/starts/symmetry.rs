//! Picks the plainest of the sets of values that give one curve: positive, with phases in their
//! first turn, and with like terms in rising order.

use std::f64::consts::{PI, TAU};

use itertools::Itertools;

use super::projection::{Projection, Solution};
use super::proposals::Proposals;
use crate::numeric::order::sort_by_number;

/// Copies of a minimum that are tidied and compared.
const MAX_COPIES: usize = 6;
/// Copies differ in earnest if the size of a value differs by this share.
const DIFFERENT: f64 = 0.1;

/// Solutions of equal χ², tidied, without those that differ only in signs, phases or order. The
/// plainest comes first.
pub(super) fn distinct(
    projection: &Projection,
    proposals: &Proposals,
    copies: &[Solution],
) -> Vec<Solution> {
    let tidier = Tidier { projection, proposals };
    let sizes = |solution: &Solution| {
        let values =
            solution.values.iter().enumerate().filter(|(index, _)| !tidier.is_phase(*index));
        values.map(|(_, value)| value.abs()).sorted_by(f64::total_cmp).collect_vec()
    };
    let mut tidied =
        copies.iter().take(MAX_COPIES).map(|copy| tidier.tidy(copy.clone())).collect_vec();
    sort_by_number(&mut tidied, |solution| tidier.flaws(solution) as f64);
    let mut kept: Vec<Solution> = Vec::new();
    for solution in tidied {
        let differs = |other: &Solution| {
            sizes(other)
                .iter()
                .zip(sizes(&solution))
                .any(|(a, b)| (a - b).abs() > DIFFERENT * a.max(b))
        };
        if kept.iter().all(differs) {
            kept.push(solution);
        }
    }
    kept
}

struct Tidier<'a> {
    projection: &'a Projection<'a>,
    proposals: &'a Proposals<'a>,
}

impl Tidier<'_> {
    fn is_phase(&self, index: usize) -> bool {
        self.proposals.phases.iter().any(|(phase, _)| *phase == index)
    }

    /// Values beyond their limits count far more than negative ones, and nonlinear ones, such as
    /// widths, more than amplitudes.
    fn flaws(&self, solution: &Solution) -> usize {
        let flaw = |(index, value): (usize, &f64)| match () {
            _ if !self.projection.hints[index].allows(*value) => 1000,
            _ if *value >= 0.0 || self.is_phase(index) => 0,
            _ => 1 + 2 * usize::from(self.projection.nonlinear.contains(&index)),
        };
        solution.values.iter().enumerate().map(flaw).sum()
    }

    /// Takes the new values if they fit as well and have at most so many flaws.
    fn try_values(&self, solution: &mut Solution, values: Vec<f64>, max_flaws: usize) {
        let other = self.projection.solve(values);
        let tolerance = self.projection.tolerance(solution.chi_squared);
        if other.chi_squared <= solution.chi_squared + tolerance && self.flaws(&other) <= max_flaws
        {
            *solution = other;
        }
    }

    fn tidy(&self, mut solution: Solution) -> Solution {
        let (Projection { nonlinear, formula, .. }, phases) =
            (self.projection, &self.proposals.phases);
        for &index in nonlinear.iter().filter(|index| !self.is_phase(**index)) {
            // A frequency changes sign together with its phase.
            let partners = phases
                .iter()
                .filter(|(_, argument)| formula.graph.parameters_of(*argument).contains(&index));
            for others in [Vec::new(), partners.map(|(phase, _)| *phase).collect_vec()] {
                if solution.values[index] < 0.0 {
                    let (mut values, flaws) = (solution.values.clone(), self.flaws(&solution));
                    others.iter().chain([&index]).for_each(|at| values[*at] *= -1.0);
                    self.try_values(&mut solution, values, flaws.saturating_sub(1));
                }
            }
        }
        for &(phase, argument) in phases {
            let half_turn = self.proposals.turned(&solution.values, phase, argument, PI);
            let flaws = self.flaws(&solution);
            if flaws > 0 {
                self.try_values(&mut solution, half_turn, flaws - 1);
            }
            let (values, flaws) =
                (self.first_turn(&solution.values, phase, argument), self.flaws(&solution));
            self.try_values(&mut solution, values, flaws);
        }
        let (values, flaws) = (self.in_order(&solution.values), self.flaws(&solution));
        if values != solution.values {
            self.try_values(&mut solution, values, flaws);
        }
        solution
    }

    /// An angle goes between 0 and 2π. A time of zero phase goes to the middle of the data.
    fn first_turn(&self, values: &[f64], phase: usize, argument: usize) -> Vec<f64> {
        let turn = self.proposals.turned(values, phase, argument, TAU)[phase] - values[phase];
        if (turn.abs() - TAU).abs() < 1e-4 {
            let mut values = values.to_vec();
            values[phase] = values[phase].rem_euclid(TAU);
            return values;
        }
        let angle = self.projection.node_at(argument, values, self.projection.points.len() / 2);
        self.proposals.turned(values, phase, argument, -TAU * (angle / TAU).round())
    }

    /// Terms of one shape, in rising order of their first nonlinear parameter.
    fn in_order(&self, values: &[f64]) -> Vec<f64> {
        let (Projection { nonlinear, formula, hints, .. }, mut ordered) =
            (self.projection, values.to_vec());
        let is_free = |index: &usize| hints[*index].start.is_none();
        let terms =
            formula.terms.iter().filter(|term| term.parameters.iter().all(is_free)).collect_vec();
        for first in &terms {
            let alike = terms.iter().filter(|term| term.shape == first.shape).collect_vec();
            let is_key = |at: &usize| {
                alike.iter().all(|term| nonlinear.contains(&term.parameters[*at]))
                    && alike.iter().map(|term| term.parameters[*at]).all_unique()
            };
            let Some(key) = (0..first.parameters.len()).find(is_key) else { continue };
            let mut sorted = alike.clone();
            sort_by_number(&mut sorted, |term| values[term.parameters[key]]);
            for (to, from) in alike.iter().zip(sorted) {
                to.parameters
                    .iter()
                    .zip(&from.parameters)
                    .for_each(|(to, from)| ordered[*to] = values[*from]);
            }
        }
        ordered
    }
}
