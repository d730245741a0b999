//! What the derive implements.
//!
//! The trait is separate from [`Component`](super::Component) to keep its methods out of users'
//! scope, where `fill` would shadow that of every `Vec` and array.

use super::Schema;
use crate::Result;
use crate::math::Real;
use crate::model::node::Node;

/// Not part of the API: it may change in any release.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be part of a model",
    label = "not a component",
    note = "a parameter is an `f64`; put `#[derive(Component, Clone)]` on a struct of parameters",
    note = "mark a field that is not a parameter with `#[setting]`"
)]
pub trait Derived: Clone + Send + Sync + 'static {
    /// The fields of the type, and their defaults.
    fn schema() -> Schema;

    /// An instance with the sizes and settings of `node`, which conforms to the schema.
    fn build(node: &Node) -> Result<Self>;

    /// Overwrites the parameters with the first of `values`, and returns the rest.
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64];

    /// Fills one item after another.
    #[inline]
    fn fill_each<'v>(items: &mut [Self], values: &'v [f64]) -> &'v [f64] {
        items.iter_mut().fold(values, |rest, item| item.fill(rest))
    }

    /// Passes all the parameters to `visitor`, in the order of `fill`.
    fn visit(&mut self, visitor: &mut dyn FnMut(Parameters<'_>));

    /// Visits one item after another.
    #[inline]
    fn visit_each(items: &mut [Self], visitor: &mut dyn FnMut(Parameters<'_>)) {
        items.iter_mut().for_each(|item| item.visit(visitor));
    }

    /// Called on the root of an instance with the paths of the extra parameters, which belong to no
    /// struct. Only `Instance` stores them.
    fn adopt(&mut self, _extra_paths: &[String]) {}
}

/// Neighbouring parameters of an instance.
pub enum Parameters<'a> {
    /// Fields of type `f64`.
    Plain(&'a mut [f64]),
    /// Fields of type `Real`.
    Real(&'a mut [Real]),
}

impl Parameters<'_> {
    pub(super) fn append_to(self, out: &mut Vec<f64>) {
        match self {
            Self::Plain(values) => out.extend_from_slice(values),
            Self::Real(reals) => out.extend(reals.iter().map(|real| real.value())),
        }
    }

    /// Writes their values at the front of `out`, and leaves the rest of it there.
    #[inline]
    pub(super) fn copy_to_front(self, out: &mut &mut [f64]) {
        let mut front = |count| out.split_off_mut(..count).expect("there is a slot for each");
        match self {
            Self::Plain(values) => front(values.len()).copy_from_slice(values),
            Self::Real(reals) => {
                front(reals.len()).iter_mut().zip(reals).for_each(|(out, real)| *out = real.value())
            }
        }
    }
}
