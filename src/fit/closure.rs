//! A likelihood closure under a type that has a name.

use std::fmt;

use super::Analysis;
use crate::error::Result;
use crate::model::{Component, TypeLayout};

/// A log likelihood closure that a notebook can keep from one cell to the next.
///
/// A bare closure is an analysis too, but its type has no name, so the kernel cannot keep it. Write
/// `move` before the closure, which gives it the variables that it uses, and clone any that later
/// cells still need. It keeps the code that it was made with: after changing a function that it
/// calls, run its cell again.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone, Debug)]
/// struct Level { #[prior(uniform(0.0, 100.0))] mean: f64 }
///
/// let readings = vec![41.0, 43.0, 40.0, 44.0];
/// let analysis = LikelihoodFn::new(move |level: &Level| {
///     -0.5 * readings.iter().map(|y| (y - level.mean).powi(2)).sum::<f64>()
/// });
///
/// // In a later cell:
/// let result = DynestyStatic::new().seed(1).fit(&Model::<Level>::new(), &analysis)?;
/// assert!((result.samples().median_pdf().mean - 42.0).abs() < 0.1);
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct LikelihoodFn<T> {
    function: Box<dyn Fn(&T) -> f64 + Send + Sync>,
    layout: TypeLayout,
}

impl<T> LikelihoodFn<T> {
    /// Wraps a closure that returns the natural log of the likelihood.
    pub fn new(log_likelihood: impl Fn(&T) -> f64 + Send + Sync + 'static) -> Self
    where
        T: Component,
    {
        Self { function: Box::new(log_likelihood), layout: TypeLayout::of::<T>() }
    }
}

impl<T: Component> Analysis<T> for LikelihoodFn<T> {
    fn log_likelihood(&self, instance: &T) -> f64 {
        (self.function)(instance)
    }

    fn check(&self, _: &T) -> Result<()> {
        self.layout.require_same_as(&TypeLayout::of::<T>())
    }
}

impl<T> fmt::Debug for LikelihoodFn<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("LikelihoodFn")
    }
}
