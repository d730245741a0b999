//! An analysis whose gradient comes from recording its likelihood.

use std::fmt;
use std::sync::Arc;

use super::Analysis;
use crate::error::Result;
use crate::math::{Real, Recorder};
use crate::model::{Component, Parameters, TypeLayout};

/// Makes an analysis from a log likelihood that is written with [`Real`], and finds its gradient.
///
/// It suits every search. [`Nuts`](crate::Nuts), [`Smc`](crate::Smc) and [`Lbfgs`](crate::Lbfgs)
/// use the gradient. The derivative by a parameter whose field is an `f64` is taken by differences.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone, Debug)]
/// struct Level {
///     #[prior(gaussian(0, 100))] mean: Real,
///     #[prior(log_uniform(0.1, 10))] sigma: Real,
/// }
///
/// let readings = [41.0, 43.0, 40.0, 44.0, 42.5, 41.5];
/// let analysis = autodiff(|level: &Level| {
///     let each = |y: &f64| -0.5 * ((y - level.mean) / level.sigma).powi(2) - level.sigma.ln();
///     readings.iter().map(each).sum()
/// });
/// let result = Nuts::new().seed(1).fit(&Model::<Level>::new(), &analysis)?;
/// assert!((result.samples().median_pdf().mean.value() - 42.0).abs() < 0.1);
/// # Ok::<(), autofit::Error>(())
/// ```
pub fn autodiff<'a, T: Component>(
    log_likelihood: impl Fn(&T) -> Real + Send + Sync + 'a,
) -> Autodiff<'a, T> {
    // The recording is boxed with the likelihood. In a notebook both then come from one cell, and
    // so use the same tape.
    let evaluate: Arc<Evaluation<T>> = Arc::new(move |instance, gradient| match gradient {
        None => log_likelihood(instance).value(),
        Some(gradient) => {
            let (output, mut recorder) = Recorder::record(&mut |recorder| {
                gradient.clone_from(instance);
                gradient.visit(&mut |parameters| make_inputs(parameters, recorder));
                log_likelihood(gradient)
            });
            let mut derivatives = recorder.gradient(output).unwrap_or_default();
            gradient.visit(&mut |parameters| write_derivatives(parameters, &mut derivatives));
            output.value()
        }
    });
    Autodiff { evaluate, layout: TypeLayout::of::<T>() }
}

/// An analysis that finds its own gradient. It is made by [`autodiff`], which has an example.
#[derive(Clone)]
pub struct Autodiff<'a, T> {
    evaluate: Arc<Evaluation<'a, T>>,
    layout: TypeLayout,
}

/// Takes an instance, and a place for the gradient if that is wanted.
type Evaluation<'a, T> = dyn Fn(&T, Option<&mut T>) -> f64 + Send + Sync + 'a;

impl<T: Component> Analysis<T> for Autodiff<'_, T> {
    fn log_likelihood(&self, instance: &T) -> f64 {
        (self.evaluate)(instance, None)
    }

    fn log_likelihood_with_gradient(&self, instance: &T, gradient: &mut T) -> Option<f64> {
        Some((self.evaluate)(instance, Some(gradient)))
    }

    fn check(&self, _: &T) -> Result<()> {
        self.layout.require_same_as(&TypeLayout::of::<T>())
    }
}

impl<T> fmt::Debug for Autodiff<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Autodiff")
    }
}

#[inline]
fn make_inputs(parameters: Parameters, recorder: &Recorder) {
    if let Parameters::Real(reals) = parameters {
        reals.iter_mut().for_each(|real| *real = recorder.input(real.value()));
    }
}

/// Takes derivatives from the front of a list, which is empty if they are unknown.
#[inline]
fn write_derivatives(parameters: Parameters, derivatives: &mut &[f64]) {
    match parameters {
        Parameters::Plain(values) => values.fill(f64::NAN),
        Parameters::Real(reals) => match derivatives.split_off(..reals.len()) {
            Some(own) => reals.iter_mut().zip(own).for_each(|(real, d)| *real = Real::from(*d)),
            None => reals.fill(f64::NAN.into()),
        },
    }
}
