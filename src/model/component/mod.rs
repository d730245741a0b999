//! The Rust types that a model can describe.

mod collection;
mod containers;
mod derived;
mod instance;
mod layout;
mod schema;

pub use collection::{Collection, Key};
pub use derived::{Derived, Parameters};
pub use instance::Instance;
pub(crate) use layout::TypeLayout;
pub use schema::Schema;
pub(super) use schema::SchemaKind;

/// A type whose numbers a search can fit. Write `#[derive(Component, Clone)]` above a struct of
/// your own, and give its fields priors. The trait cannot be implemented by hand.
///
/// An `f64` or a [`Real`](crate::Real) is a parameter. Tuples, arrays, `Vec`s and [`Collection`]s of
/// components are components, as are ndarray arrays of parameters. Integers, `bool` and `String` are settings: the model carries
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
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Line {
///     #[prior(gaussian(2.0, 1.0))] slope: f64,
///     #[fixed(0.5)] intercept: f64,
/// }
///
/// let model = Model::<Line>::new();
/// assert_eq!(model.paths(), ["slope"]);
/// let line = model.instance_from_vector(&[3.0])?;
/// assert_eq!((line.slope, line.intercept), (3.0, 0.5));
/// # Ok::<(), autofit::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be part of a model",
    label = "not a component",
    note = "a parameter is an `f64`; put `#[derive(Component, Clone)]` on a struct of parameters"
)]
pub trait Component: Clone + Send + Sync + 'static + Derived {}

impl<T: Derived> Component for T {}

/// Overwrites the parameters of an instance with the values from `Plan::expand`.
#[inline]
pub(crate) fn fill<T: Component>(instance: &mut T, values: &[f64]) {
    instance.fill(values);
}

/// The reverse of [`fill`]. Any values beyond the instance's own are left alone.
#[inline]
pub(crate) fn read<T: Component>(instance: &mut T, mut values: &mut [f64]) {
    instance.visit(&mut |parameters| parameters.copy_to_front(&mut values));
}

/// The parameters of an instance of any size, in the order of [`fill`].
pub(crate) fn values_of<T: Component>(mut instance: T) -> Vec<f64> {
    let mut values = Vec::new();
    instance.visit(&mut |parameters| parameters.append_to(&mut values));
    values
}
