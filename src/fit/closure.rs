//! A likelihood closure under a type that has a name.

use std::fmt;
use std::slice::from_ref;
use std::sync::Arc;

use super::{Analysis, Worker};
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
#[derive(Clone)]
pub struct LikelihoodFn<T> {
    function: Function<T>,
    layout: TypeLayout,
}

#[derive(Clone)]
enum Function<T> {
    Plain(Arc<dyn Fn(&T) -> f64 + Send + Sync>),
    WithWorker(Arc<WorkerFn<T>>),
    Batched(Arc<BatchedFn<T>>),
}

type WorkerFn<T> = dyn Fn(&T, usize) -> f64 + Send + Sync;
type BatchedFn<T> = dyn Fn(&[T], usize) -> Vec<f64> + Send + Sync;

impl<T> LikelihoodFn<T> {
    /// Wraps a closure that returns the natural log of the likelihood.
    pub fn new(log_likelihood: impl Fn(&T) -> f64 + Send + Sync + 'static) -> Self
    where
        T: Component,
    {
        Self::of(Function::Plain(Arc::new(log_likelihood)))
    }

    /// The closure is also given the [index of its worker](Analysis::log_likelihood_on_worker).
    pub fn with_worker(log_likelihood: impl Fn(&T, usize) -> f64 + Send + Sync + 'static) -> Self
    where
        T: Component,
    {
        Self::of(Function::WithWorker(Arc::new(log_likelihood)))
    }

    /// The closure is given [many instances at once](Analysis::log_likelihoods) and the index of its
    /// worker, and returns a log likelihood for each instance.
    pub fn batched(
        log_likelihoods: impl Fn(&[T], usize) -> Vec<f64> + Send + Sync + 'static,
    ) -> Self
    where
        T: Component,
    {
        Self::of(Function::Batched(Arc::new(log_likelihoods)))
    }

    fn of(function: Function<T>) -> Self
    where
        T: Component,
    {
        Self { function, layout: TypeLayout::of::<T>() }
    }
}

impl<T: Component> Analysis<T> for LikelihoodFn<T> {
    fn log_likelihood(&self, instance: &T) -> f64 {
        if let Function::Plain(function) = &self.function {
            return function(instance);
        }
        // A closure that wraps this one may call it on any thread of a fit.
        let worker = Worker::claim();
        self.log_likelihood_on_worker(instance, worker.index())
    }

    fn log_likelihood_on_worker(&self, instance: &T, worker: usize) -> f64 {
        match &self.function {
            Function::Plain(function) => function(instance),
            Function::WithWorker(function) => function(instance, worker),
            Function::Batched(function) => match function(from_ref(instance), worker)[..] {
                [log_likelihood] => log_likelihood,
                ref other => panic!("{} log likelihoods were returned for 1 instance", other.len()),
            },
        }
    }

    fn log_likelihoods(&self, instances: &[T], worker: usize) -> Option<Vec<f64>> {
        let Function::Batched(function) = &self.function else { return None };
        Some(function(instances, worker))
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
