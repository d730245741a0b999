//! The joint prior of the parameters whose priors depend on other parameters.
//!
//! It is a product of conditional distributions, in an order in which each needs only earlier
//! ones. The free parameters stay the user's own values.

mod compile;
mod group;
mod stand_in;
#[cfg(test)]
mod tests;
mod vector;

use super::program::{self, Instruction};
use crate::math::Scalar;
pub(super) use compile::provisional_prior;
pub(crate) use group::Centring;
use group::{Arguments, Group};
use vector::Vector;

#[derive(Default)]
pub(super) struct Dependents {
    /// They depend on nothing outside themselves, so they come before the steps.
    vectors: Vec<Vector>,
    steps: Vec<Step>,
    stack_size: usize,
    /// Whether an argument may be impossible.
    can_forbid: bool,
}

enum Step {
    /// Code whose result stays on the stack, where `Instruction::Tie` finds it.
    Evaluate(Vec<Instruction>),
    Group(Group),
}

/// How a free parameter's prior is stated.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PriorRole {
    Independent,
    /// `is_centred` only if non-centring would change its coordinate.
    Conditional {
        is_centred: bool,
    },
    /// `has_marginal` if its stand-in is its exact marginal prior.
    Element {
        has_marginal: bool,
    },
}

/// What is done with a group, given its arguments, or `None` if they are impossible.
type Visit<'a, S> = &'a mut dyn FnMut(&Group, Option<Arguments<S>>, &mut [S]);

impl Dependents {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.vectors.is_empty() && self.steps.is_empty()
    }

    #[inline]
    pub fn can_forbid(&self) -> bool {
        self.can_forbid
    }

    /// Whether each vector is in order or on its simplex, and every argument is possible.
    pub fn allows(&self, free: &[f64]) -> bool {
        let mut is_allowed = self.vectors.iter().all(|vector| vector.allows(free));
        if is_allowed && self.can_forbid {
            self.walk(&mut free.to_vec(), &mut |_, arguments, _| is_allowed &= arguments.is_some());
        }
        is_allowed
    }

    /// Writes the dependent parameters. `free` holds the independent ones already.
    pub fn transform(&self, unit: &[f64], free: &mut [f64]) {
        self.vectors.iter().for_each(|vector| vector.transform(unit, free));
        self.walk(free, &mut |group, arguments, free| {
            // The point is forbidden, but its values are still finite and within their limits.
            group.transform(&arguments.unwrap_or(Arguments::STANDARD), unit, free);
        });
    }

    pub fn follow_with_medians(&self, held: &[usize], free: &mut [f64]) {
        let (given, unit) = (free.to_vec(), vec![0.5; free.len()]);
        self.walk(free, &mut |group, arguments, free| {
            group.transform(&arguments.unwrap_or(Arguments::STANDARD), &unit, free);
            held.iter().for_each(|&index| free[index] = given[index]);
        });
    }

    /// The inverse of [`Self::transform`].
    pub fn write_units(&self, free: &[f64], unit: &mut [f64]) {
        self.vectors.iter().for_each(|vector| vector.write_units(free, unit));
        self.walk(&mut free.to_vec(), &mut |group, arguments, free| {
            group.write_units(&arguments.unwrap_or(Arguments::STANDARD), free, unit);
        });
    }

    pub fn log_density<S: Scalar>(&self, free: &[S]) -> S {
        let mut total: S = self.vectors.iter().map(|vector| vector.log_density(free)).sum();
        self.walk(&mut free.to_vec(), &mut |group, arguments, free| {
            total += arguments.map_or(S::neg_infinity(), |own| group.log_density(&own, free));
        });
        finite_or_forbidden(total)
    }

    pub fn constrain<S: Scalar>(&self, centring: Centring, free: &mut [S]) -> S {
        let mut total: S = self.vectors.iter().map(|vector| vector.constrain(free)).sum();
        self.walk(free, &mut |group, arguments, free| {
            total +=
                arguments.map_or(S::neg_infinity(), |own| group.constrain(&own, centring, free));
        });
        finite_or_forbidden(total)
    }

    pub fn unconstrain(&self, centring: Centring, free: &mut [f64]) {
        // Arguments are functions of the values, so those are kept apart until the end.
        let mut values = free.to_vec();
        self.vectors.iter().for_each(|vector| vector.unconstrain(&values, free));
        self.walk(&mut values, &mut |group, arguments, values| {
            group.unconstrain(&arguments.unwrap_or(Arguments::STANDARD), centring, values, free);
        });
    }

    /// Visits each group in turn. What a visit writes to `free` is seen by the later arguments.
    fn walk<S: Scalar>(&self, free: &mut [S], visit: Visit<S>) {
        let (mut stack, mut depth) = (vec![S::zero(); self.stack_size], 0);
        for step in &self.steps {
            match step {
                Step::Evaluate(code) => {
                    program::run(code, free, &mut stack, depth);
                    depth += 1;
                }
                Step::Group(group) => visit(group, group.arguments(&stack), free),
            }
        }
    }
}

fn finite_or_forbidden<S: Scalar>(log_density: S) -> S {
    if log_density.is_finite() { log_density } else { S::neg_infinity() }
}
