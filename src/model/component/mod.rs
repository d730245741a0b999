//! The Rust types that a model can describe.

mod collection;
mod containers;
mod instance;
mod schema;

pub use collection::{Collection, Key};
pub use instance::Instance;
pub(super) use schema::Kind;
pub use schema::Schema;

use super::tree::Node;
use crate::Result;

/// A type whose numbers a search can fit. Derive it; do not implement it by hand.
///
/// Its hidden methods, and the module `__derive`, may change in any release.
///
/// `f64` is a parameter. Tuples, arrays, `Vec`s and [`Collection`]s of components are components,
/// as are ndarray arrays of `f64`. Integers, `bool` and `String` are settings: the model carries
/// them, and no search varies them.
///
/// | attribute | on | meaning |
/// |---|---|---|
/// | `#[prior(uniform(0.0, 1.0))]` | field | the default prior of every parameter in it: any [`Prior`](crate::Prior) constructor, and its methods |
/// | `#[fixed(2.0)]` | field | held at this value by default |
/// | `#[label(r"x_0")]` | field | its name in figures and LaTeX |
/// | `#[setting]`, `#[setting(3)]` | field | not a parameter: any type that serde reads and writes, and its default |
/// | `#[component(deref = dyn Trait)]` | enum | derefs to a trait that every variant has |
///
/// An enum whose variants each hold one component stands for any one of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be part of a model",
    label = "not a component",
    note = "a parameter is an `f64`; put `#[derive(Component, Clone)]` on a struct of parameters",
    note = "mark a field that is not a parameter with `#[setting]`"
)]
pub trait Component: Clone + Send + Sync + 'static {
    /// The fields of the type, and their defaults.
    #[doc(hidden)]
    fn schema() -> Schema;

    /// An instance with the sizes and settings of `node`, which conforms to the schema.
    #[doc(hidden)]
    fn build(node: &Node) -> Result<Self>;

    /// Overwrites the parameters with the first of `values`, and returns the rest.
    #[doc(hidden)]
    fn fill<'v>(&mut self, values: &'v [f64]) -> &'v [f64];

    #[doc(hidden)]
    #[inline]
    fn fill_each<'v>(items: &mut [Self], values: &'v [f64]) -> &'v [f64] {
        items.iter_mut().fold(values, |rest, item| item.fill(rest))
    }

    /// Offers the root of an instance the parameters that belong to no struct.
    #[doc(hidden)]
    fn adopt(&mut self, _extra_paths: &[String]) {}
}

/// Overwrites a blank instance with the values that its plan expanded.
#[inline]
pub(crate) fn fill<T: Component>(instance: &mut T, values: &[f64]) {
    instance.fill(values);
}
