//! A model compiled to flat lists, so that a likelihood call looks nothing up.
//!
//! The *free* parameters are those that a search varies. The *values* are all parameters (free,
//! fixed and tied) in declared order, and then the extra ones; a *slot* is a position among them.

mod compile;
mod dependents;
mod labels;
mod priors;
mod program;

use std::sync::Arc;

use itertools::Itertools;

use super::Prior;
use super::prior::clamp_keeping_nan;
use crate::math::Real;
use crate::numeric::random::Rng;
pub(crate) use dependents::Centring;
use dependents::{Dependents, PriorRole};
use program::{Program, whole};

#[derive(Clone)]
pub(crate) struct Plan(Arc<PlanData>);

#[derive(Default)]
struct PlanData {
    priors: Vec<Prior>,
    limits: Vec<(f64, f64)>,
    /// The free parameters whose priors are independent and not uniform.
    non_uniform: Vec<usize>,
    /// The free parameters that are whole numbers, in rising order, with their stated priors.
    integers: Vec<(usize, Prior)>,
    dependents: Dependents,
    roles: Vec<PriorRole>,
    /// For each free parameter, whether the prior of another depends on it.
    is_argument: Vec<bool>,
    free_paths: Vec<String>,
    free_slots: Vec<usize>,
    value_paths: Vec<String>,
    value_labels: Vec<String>,
    /// The value of each slot that no free parameter affects, and NaN for the others.
    constants: Vec<f64>,
    /// Where each of the program's ties belongs.
    tied_slots: Vec<usize>,
    /// The slots that repeat a shared parameter, in rising order.
    shared_copies: Vec<usize>,
    program: Program,
}

impl Plan {
    /// The number of free parameters.
    #[inline]
    pub fn dim(&self) -> usize {
        self.0.priors.len()
    }

    /// An ordinary, continuous prior for each free parameter.
    ///
    /// That of an integer is the uniform one whose values round to it. That of a dependent
    /// parameter is a stand-in, with the right limits and roughly the right scale: its density
    /// and quantiles are not the model's.
    pub fn priors(&self) -> &[Prior] {
        &self.0.priors
    }

    pub fn free_paths(&self) -> &[String] {
        &self.0.free_paths
    }

    pub fn free_slots(&self) -> &[usize] {
        &self.0.free_slots
    }

    pub fn value_paths(&self) -> &[String] {
        &self.0.value_paths
    }

    /// The slot of the parameter at `path`.
    pub fn slot(&self, path: &str) -> crate::Result<usize> {
        let paths = || self.value_paths().iter().map(String::as_str);
        paths().position(|own| own == path).ok_or_else(|| super::unknown_path(path, paths()))
    }

    /// TeX for math mode, without dollars. What TeX treats specially in a name is escaped.
    pub fn value_labels(&self) -> &[String] {
        &self.0.value_labels
    }

    /// Whether the slot is fixed, or tied to nothing but fixed ones.
    pub fn is_fixed(&self, slot: usize) -> bool {
        !self.0.constants[slot].is_nan()
    }

    /// The slot's place among the free parameters.
    pub fn free_index(&self, slot: usize) -> Option<usize> {
        self.free_slots().binary_search(&slot).ok()
    }

    /// Whether it is `name.path` and merely repeats the extra parameter `path`, as in a joint fit.
    pub fn is_shared_copy(&self, slot: usize) -> bool {
        self.0.shared_copies.binary_search(&slot).is_ok()
    }

    /// Draws `free` from the priors, and tells whether the model allows it.
    pub fn draw(&self, rng: &mut Rng, free: &mut [f64]) -> bool {
        if self.has_dependent() {
            self.transform(&free.iter().map(|_| rng.uniform()).collect_vec(), free);
        } else {
            for (value, prior) in free.iter_mut().zip(self.priors()) {
                *value = prior.value_at(rng.uniform());
            }
        }
        self.allows(free)
    }

    /// Those of so many draws from the priors that the model allows.
    pub fn allowed_draws(&self, seed: u64, tries: usize) -> impl Iterator<Item = Vec<f64>> {
        let (mut rng, mut free, mut tries) = (Rng::new(seed), vec![0.0; self.dim()], 0..tries);
        std::iter::from_fn(move || {
            tries.any(|_| self.draw(&mut rng, &mut free)).then(|| free.clone())
        })
    }

    /// The first few of those at which a function of all the values is finite: the values, and the
    /// function. For checks before a fit, so it makes few calls and is the same every time.
    pub fn finite_points(
        &self,
        function: &mut dyn FnMut(&[f64]) -> f64,
    ) -> impl Iterator<Item = (Vec<f64>, f64)> {
        const TRIES: usize = 10_000;
        const CALLS: usize = 50;
        self.allowed_draws(0, TRIES).take(CALLS).filter_map(move |free| {
            let mut values = vec![0.0; self.value_paths().len()];
            self.expand(&free, &mut values);
            let result = function(&values);
            result.is_finite().then_some((values, result))
        })
    }

    /// Maps a point of the unit cube to the free parameters.
    #[inline]
    pub fn transform(&self, unit: &[f64], free: &mut [f64]) {
        let PlanData { priors, limits, non_uniform, .. } = &*self.0;
        // Treating all as uniform first makes a loop with no branch, which the compiler vectorises.
        for ((value, &(lower, upper)), unit) in free.iter_mut().zip(limits).zip(unit) {
            *value = clamp_keeping_nan(lower + unit * (upper - lower), lower, upper);
        }
        for &index in non_uniform {
            free[index] = priors[index].value_at(unit[index]);
        }
        if self.has_dependent() {
            self.0.dependents.transform(unit, free);
        }
    }

    /// The inverse of [`Self::transform`].
    pub fn unit_of(&self, free: &[f64]) -> Vec<f64> {
        let mut unit =
            self.priors().iter().zip(free).map(|(prior, x)| prior.unit_of(*x)).collect_vec();
        if self.has_dependent() {
            self.0.dependents.write_units(free, &mut unit);
        }
        unit
    }

    /// Each free parameter at the median of its prior, given those that the prior depends on.
    pub fn medians(&self) -> Vec<f64> {
        let mut free = vec![0.0; self.dim()];
        self.transform(&vec![0.5; self.dim()], &mut free);
        free
    }

    /// The log density of the priors, without the constant that assertions add.
    #[inline]
    pub fn log_prior(&self, free: &[f64]) -> f64 {
        let terms = self.priors().iter().zip(free);
        if !self.has_dependent() {
            return terms.map(|(prior, value)| prior.log_density(*value)).sum();
        }
        let own = terms.zip(&self.0.roles).filter(|(_, role)| **role == PriorRole::Independent);
        own.map(|((prior, value), _)| prior.log_density(*value)).sum::<f64>()
            + self.0.dependents.log_density(free)
    }

    /// Whether `allows` can be false for a draw from the priors: there is an assertion, a tie that
    /// may not be finite, or an argument of a prior that may be impossible.
    pub fn has_assertions(&self) -> bool {
        self.0.program.can_forbid() || self.0.dependents.can_forbid()
    }

    /// Whether an assertion depends on the free parameter of this index.
    pub fn asserts_on(&self, index: usize) -> bool {
        self.0.program.asserts_on(index)
    }

    /// Whether every assertion holds, every tie is finite, every argument of a prior is possible,
    /// and every vector is in order or on its simplex.
    #[inline]
    pub fn allows(&self, free: &[f64]) -> bool {
        let PlanData { program, dependents, .. } = &*self.0;
        (!program.can_forbid() || program.allows(free))
            && (dependents.is_empty() || dependents.allows(free))
    }

    /// Works out every value from the free parameters.
    #[inline]
    pub fn expand(&self, free: &[f64], values: &mut [f64]) {
        let PlanData { free_slots, constants, tied_slots, program, integers, .. } = &*self.0;
        if free.len() == values.len() && integers.is_empty() {
            return values.copy_from_slice(free);
        }
        values.copy_from_slice(constants);
        for (slot, value) in free_slots.iter().zip(free) {
            values[*slot] = *value;
        }
        for &(index, _) in integers {
            values[free_slots[index]] = whole(free[index]);
        }
        if !tied_slots.is_empty() {
            program.write_ties(free, tied_slots, values);
        }
    }

    /// Turns the derivatives of some function by all the values into those by the free parameters.
    #[inline]
    pub fn gradient_through_ties(&self, free: &[f64], by_value: &[f64], by_free: &mut [f64]) {
        let PlanData { free_slots, tied_slots, program, integers, .. } = &*self.0;
        if free.len() == by_value.len() && integers.is_empty() {
            return by_free.copy_from_slice(by_value);
        }
        by_free.iter_mut().zip(free_slots).for_each(|(out, slot)| *out = by_value[*slot]);
        integers.iter().for_each(|(index, _)| by_free[*index] = 0.0);
        if !tied_slots.is_empty() {
            let (_, by_ties) = Real::gradient(free, |free| {
                let weights = tied_slots.iter().map(|slot| by_value[*slot]);
                Real::from_partials(0.0, program.ties(free).into_iter().zip(weights))
            });
            by_free.iter_mut().zip(by_ties).for_each(|(out, extra)| *out += extra);
        }
    }

    /// Writes the gradient of [`Self::log_prior`].
    pub fn log_prior_gradient(&self, free: &[f64], gradient: &mut [f64]) {
        for (out, prior, value) in itertools::izip!(&mut *gradient, self.priors(), free) {
            *out = prior.log_density_slope(*value);
        }
        if self.has_dependent() {
            let (_, joint) = Real::gradient(free, |free| self.0.dependents.log_density(free));
            for (index, (out, joint)) in gradient.iter_mut().zip(joint).enumerate() {
                *out = if self.is_dependent(index) { joint } else { *out + joint };
            }
        }
    }

    /// A point to six digits, and only its first parameters if it has many.
    pub fn describe_briefly(&self, free: &[f64]) -> String {
        const SHOWN: usize = 8;
        let pairs = self.as_evaluated(free).take(SHOWN);
        let pairs =
            pairs.map(|(path, value)| format!("{path} = {}", crate::text::compact(value, 6)));
        pairs.chain((free.len() > SHOWN).then(|| "…".into())).join(", ")
    }

    /// A point in full precision, for messages: `a = 1.5, b = 2`.
    pub fn describe(&self, free: &[f64]) -> String {
        let pairs = self.as_evaluated(free);
        pairs.map(|(path, value)| format!("{path} = {}", super::Leaf::Number(value))).join(", ")
    }

    /// The path of each free parameter, and the value that the likelihood is given.
    fn as_evaluated(&self, free: &[f64]) -> impl Iterator<Item = (&String, f64)> {
        let value = |(index, x): (usize, &f64)| if self.is_integer(index) { whole(*x) } else { *x };
        self.free_paths().iter().zip(free.iter().enumerate().map(value))
    }
}
