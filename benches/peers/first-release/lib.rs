//! The first release under today's names, so that benches/calls.rs and the problems of
//! tests/search/harness compile against it. That release has no gradients, and asks for none.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub, SubAssign};

use autofit::{Component, FitResult, Model, Result};
pub use autofit::{serde_json, statrs};

pub mod prelude {
    pub use autofit::prelude::*;

    pub use crate::{Analysis, Diagnostics, Gradient, Real, Search};
}

pub mod math {
    pub use crate::Scalar;
}

pub trait Scalar:
    num_traits::Float
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + SubAssign
    + Sum
{
    fn constant(value: f64) -> Self;
}

impl Scalar for f64 {
    fn constant(value: f64) -> Self {
        value
    }
}

pub type Real = f64;

pub trait Gradient {
    fn gradient(_: &[f64], _: impl Fn(&[Real]) -> Real) -> (f64, Vec<f64>) {
        unreachable!("the first release asks for no gradient")
    }
}

impl Gradient for Real {}

pub trait Analysis<T>: Sync {
    fn log_likelihood(&self, instance: &T) -> f64;

    fn log_likelihood_with_gradient(&self, _: &T, _: &mut T) -> Option<f64> {
        None
    }
}

pub trait Diagnostics {
    fn diagnostics(&self) -> Vec<(String, f64)> {
        Vec::new()
    }
}

impl<T> Diagnostics for FitResult<T> {}

pub trait Search: Clone {
    fn seed(self, seed: u64) -> Self;
    fn threads(self, threads: usize) -> Self;
    fn max_calls(self, calls: u64) -> Self;
    fn quiet(self) -> Self;
    fn fit<T: Component>(&self, model: &Model<T>, _: &impl Analysis<T>) -> Result<FitResult<T>>;
}

impl<S: autofit::Search> Search for S {
    fn seed(self, seed: u64) -> Self {
        autofit::Search::seed(self, seed)
    }

    fn threads(self, threads: usize) -> Self {
        autofit::Search::threads(self, threads)
    }

    fn max_calls(self, calls: u64) -> Self {
        autofit::Search::max_calls(self, calls)
    }

    fn quiet(self) -> Self {
        autofit::Search::quiet(self)
    }

    fn fit<T: Component>(
        &self,
        model: &Model<T>,
        analysis: &impl Analysis<T>,
    ) -> Result<FitResult<T>> {
        autofit::Search::fit(self, model, &|instance: &T| analysis.log_likelihood(instance))
    }
}
