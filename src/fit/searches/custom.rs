//! A search made from an algorithm of the user's own.

use crate::fit::FitOptions;
use crate::fit::erased::DynAlgorithm;
use crate::fit::search::Configured;
use crate::search::Algorithm;

/// Makes a [`Search`](crate::Search) of any [`Algorithm`], with threads, MPI, progress, storage,
/// resuming and [`Workflows`](crate::Workflows).
///
/// The [module's page](crate::algorithm) has an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct CustomSearch<A> {
    algorithm: A,
    options: FitOptions,
}

impl<A> CustomSearch<A> {
    /// With the default of every option.
    pub fn new(algorithm: A) -> Self
    where
        A: Algorithm + Clone,
    {
        Self { algorithm, options: FitOptions::default() }
    }
}

impl<A: Algorithm> Configured for CustomSearch<A> {
    fn parts(&self) -> (&dyn DynAlgorithm, &FitOptions) {
        (&self.algorithm, &self.options)
    }

    fn options_mut(&mut self) -> &mut FitOptions {
        &mut self.options
    }
}
