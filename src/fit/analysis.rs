//! The user's side of a fit: data and a likelihood.

use ndarray::Array1;

use super::result::FitResult;
use super::worker::Worker;
use crate::data::{CurveFit, Observed, Profile, Residuals};
use crate::error::Result;
use crate::model::{Component, Model, fill, read};
use crate::samples::{Latents, Samples};
use crate::search::Outcome;
use crate::store::Output;

/// An analysis holds the data, and gives the log likelihood of an instance of `T`. Implement it for
/// a struct of your own. Only [`log_likelihood`](Self::log_likelihood) is required.
///
/// Any closure that is `Fn(&T) -> f64 + Sync` is an analysis too. For curves and images,
/// [`CurveFit`](crate::CurveFit) and [`ImageFit`](crate::ImageFit) are ready-made ones.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Source { #[prior(uniform(0.0, 50.0))] rate: f64 }
///
/// struct Counts(Vec<u32>);
///
/// impl Analysis<Source> for Counts {
///     fn log_likelihood(&self, source: &Source) -> f64 {
///         self.0.iter().map(|count| autofit::math::poisson_lpmf(count, source.rate)).sum()
///     }
///
///     fn latents(&self, source: &Source, latents: &mut Latents) {
///         latents.push("interval", 1.0 / source.rate);
///     }
/// }
///
/// let analysis = Counts(vec![9, 12, 8, 11]);
/// let samples = DynestyStatic::new().seed(1).fit(&Model::<Source>::new(), &analysis)?.samples();
/// assert!((samples.median_pdf().rate - 10.17).abs() < 0.2);
/// assert!((samples.estimate("interval", 1.0)?.median() - 0.098).abs() < 0.003);
/// # Ok::<(), autofit::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an analysis of `{T}`",
    label = "not an analysis: if this is a `Result`, add `?`",
    note = "`CurveFit` needs `{T}` to implement `Profile`, and `ImageFit` needs `ImageProfile`",
    note = "any other analysis is a closure from `&{T}` to `f64`, or implements `Analysis`"
)]
pub trait Analysis<T>: Sync {
    /// The natural log of the likelihood. It may be called from several threads at once.
    ///
    /// Return −∞ to forbid a point. NaN is taken the same way, with a warning on the result. +∞ and
    /// a panic end the fit with an error that gives the point.
    fn log_likelihood(&self, instance: &T) -> f64;

    /// The log likelihood, for an analysis that must know which worker it runs on, such as one that
    /// gives an outside program a scratch folder. Fits call this, and by default it calls
    /// [`log_likelihood`](Self::log_likelihood).
    ///
    /// `worker` is a small number that a thread keeps for a whole fit. No other thread has it
    /// meanwhile: not in this fit, in one that runs beside it, or on another MPI rank. The value
    /// that is returned must not depend on it.
    fn log_likelihood_on_worker(&self, instance: &T, _worker: usize) -> f64 {
        self.log_likelihood(instance)
    }

    /// The log likelihoods of many instances at once, in their order, as for a GPU or a program that
    /// is slow to launch. `None`, the default, means that the analysis takes one at a time.
    ///
    /// Fits then call this in place of the two methods above. Each thread or rank gets an even
    /// share of a search's batch, so [`threads(1)`](crate::Search::threads) gives it the whole.
    /// There is at least one instance, and sometimes only one. Each value must depend on its own
    /// instance alone. `worker` is as [above](Self::log_likelihood_on_worker).
    ///
    /// ```
    /// use autofit::prelude::*;
    ///
    /// struct Simulator;
    ///
    /// impl Analysis<Gaussian> for Simulator {
    ///     fn log_likelihoods(&self, peaks: &[Gaussian], _worker: usize) -> Option<Vec<f64>> {
    ///         // A real one would send all the peaks to its device here.
    ///         Some(peaks.iter().map(|peak| self.log_likelihood(peak)).collect())
    ///     }
    ///
    ///     fn log_likelihood(&self, peak: &Gaussian) -> f64 {
    ///         -0.5 * (peak.centre - 50.0).powi(2)
    ///     }
    /// }
    ///
    /// let result = DynestyStatic::new().threads(1).seed(1).fit(&Model::new(), &Simulator)?;
    /// assert!((result.samples().median_pdf().centre - 50.0).abs() < 0.2);
    /// # Ok::<(), autofit::Error>(())
    /// ```
    fn log_likelihoods(&self, _instances: &[T], _worker: usize) -> Option<Vec<f64>> {
        None
    }

    /// The log likelihood again, with its derivative by each parameter written to the same field of
    /// `gradient`, which comes filled with zeros. `None`, the default, means that there is no gradient.
    ///
    /// [`autodiff`](crate::autodiff) writes this for you. A derivative that is set to NaN is taken by
    /// differences. All are checked against differences before a fit uses them.
    fn log_likelihood_with_gradient(&self, _instance: &T, _gradient: &mut T) -> Option<f64> {
        None
    }

    /// Pushes quantities derived from an instance, which then act like parameters in the result.
    fn latents(&self, _instance: &T, _latents: &mut Latents) {}

    /// Called once before the search, to refuse a model whose shape does not suit the data.
    ///
    /// Give the reason with [`Error::other`](crate::Error::other), as in the hooks below.
    fn check(&self, _instance: &T) -> Result<()> {
        Ok(())
    }

    /// The residuals of an instance, from which a result gets its
    /// [`goodness_of_fit`](FitResult::goodness_of_fit) and the warning of a poor fit.
    ///
    /// An analysis that wraps a [`CurveFit`](crate::CurveFit) or an [`ImageFit`](crate::ImageFit)
    /// returns that one's: `self.inner.residuals(instance)`. It is called a few times before the
    /// search, to see whether the priors miss the data, and twice after it.
    fn residuals(&self, _instance: &T) -> Option<Residuals> {
        None
    }

    /// The normalised log likelihood of each fitted point, for cross-validation. `None`, the
    /// default, means that the likelihood is not split by point.
    ///
    /// For independent noise they add up to the log likelihood. For correlated noise each is the
    /// density of its point given all the others (Bürkner, Gabry and Vehtari 2021).
    /// [`Residuals::indices`] says which points they are.
    fn pointwise_log_likelihoods(&self, _instance: &T) -> Option<Array1<f64>> {
        None
    }

    /// New data for the fitted points, drawn from the instance with their noise. One seed always
    /// gives the same data. `None`, the default, means that the analysis cannot draw them.
    fn simulate(&self, _instance: &T, _seed: u64) -> Option<Array1<f64>> {
        None
    }

    /// The fitted values, in the order of [`simulate`](Self::simulate).
    ///
    /// Predictive checks compare simulations with them, BIC counts them, and a
    /// [`Comparison`](crate::Comparison) uses them to refuse fits of different data.
    fn observed(&self) -> Option<Observed> {
        None
    }

    /// Saves things with a named fit before its search begins, such as the data.
    ///
    /// An error here ends the fit. One in any hook below is a warning on the result.
    fn save_attributes(&self, _output: &mut Output) -> Result<()> {
        Ok(())
    }

    /// Saves figures of an instance with a named fit, unless its figures are off.
    ///
    /// It is called for the start point, whose figures go under `image/start`, and then for the best
    /// fit at each update and at the end.
    fn visualize(&self, _instance: &T, _output: &mut Output) -> Result<()> {
        Ok(())
    }

    /// Called with the result so far at each update.
    ///
    /// A fit with no name calls it only if an interval is set, and keeps nothing that it saves.
    fn on_update(&self, _so_far: &FitResult<T>, _output: &mut Output) -> Result<()> {
        Ok(())
    }

    /// Saves things with a named fit once its search has ended.
    ///
    /// Loading a stored fit calls this and `visualize` only if its latent variables have changed.
    fn save_results(&self, _result: &FitResult<T>, _output: &mut Output) -> Result<()> {
        Ok(())
    }

    /// Lets a least-squares fit see that this is a `CurveFit`, and its instances profiles.
    #[doc(hidden)]
    fn as_curve_fit(&self) -> Option<(&CurveFit, AsProfile<T>)> {
        None
    }
}

impl<T, F: Fn(&T) -> f64 + Sync> Analysis<T> for F {
    fn log_likelihood(&self, instance: &T) -> f64 {
        self(instance)
    }
}

/// The log likelihood as a function of all of a plan's values. It owns a model instance, so each
/// thread needs its own.
pub(crate) type Likelihood<'a> = Box<dyn FnMut(&[f64]) -> f64 + 'a>;

/// The same for many points. It takes a row of values for each, and overwrites its second argument.
pub(crate) type BatchLikelihood<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + 'a>;

/// A [`Likelihood`] that also overwrites its second argument with the derivative by each value: NaN for
/// one that it does not know. `None` if it knows none, and has not evaluated the likelihood.
pub(crate) type LikelihoodGradient<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> Option<f64> + 'a>;

pub(super) type AsProfile<T> = fn(&T) -> &dyn Profile;

/// A `CurveFit` with an instance of its model.
pub(crate) struct Curve<'a> {
    pub fit: &'a CurveFit,
    pub profile: Box<dyn ProfileInstance>,
}

pub(crate) trait ProfileInstance: Send {
    /// The profile with all of a plan's values.
    fn at(&mut self, values: &[f64]) -> &dyn Profile;
}

impl<T: Component> ProfileInstance for (T, AsProfile<T>) {
    fn at(&mut self, values: &[f64]) -> &dyn Profile {
        fill(&mut self.0, values);
        self.1(&self.0)
    }
}

/// One of the hooks of an [`Analysis`], with its arguments.
#[derive(Clone, Copy)]
pub(crate) enum Hook<'a> {
    SaveAttributes,
    /// The values of an instance.
    Visualize(&'a [f64]),
    OnUpdate(&'a FitResult),
    SaveResults(&'a FitResult),
}

/// An analysis with its type erased, so that the driver is compiled once and not in every cell.
pub(crate) trait DynAnalysis: Sync {
    fn check(&self, values: &[f64]) -> Result<()>;

    fn likelihood(&self, worker: Worker) -> Result<Likelihood<'_>>;

    /// Used once the worker has seen that the analysis takes batches. It is given at least one point.
    fn batch_likelihood(&self, worker: Worker) -> Result<BatchLikelihood<'_>> {
        let mut likelihood = self.likelihood(worker)?;
        Ok(Box::new(move |rows, out| {
            let rows = rows.chunks_exact(rows.len() / out.len());
            out.iter_mut().zip(rows).for_each(|(out, values)| *out = likelihood(values));
        }))
    }

    fn gradient(&self, _: Worker) -> Result<LikelihoodGradient<'_>> {
        Ok(Box::new(|_, _| None))
    }

    fn curve(&self) -> Result<Option<Curve<'_>>> {
        Ok(None)
    }

    fn add_latents(&self, samples: Samples) -> Result<Samples>;

    fn call_hook(&self, hook: Hook, output: &mut Output) -> Result<()>;

    /// Whether the likelihood divides out the prior of this free parameter and applies another.
    fn replaces_prior(&self, _index: usize) -> bool {
        false
    }

    /// The residuals of each dataset that provides them, with its name if there are several.
    fn residuals(&self, _values: &[f64]) -> Result<Vec<(String, Residuals)>> {
        Ok(Vec::new())
    }

    fn observed(&self) -> Option<Observed> {
        None
    }

    /// Lets a workflow add its own diagnostics to the outcome of its final fit, before that is
    /// stored.
    fn amend_outcome(&self, _outcome: &mut Outcome) {}

    /// How many fits make up the overall result. The false-alarm probability of the poor-fit test
    /// is divided among them.
    fn fits_in_result(&self) -> usize {
        1
    }
}

pub(crate) struct TypedAnalysis<'a, T, A: ?Sized> {
    pub model: &'a Model<T>,
    pub analysis: &'a A,
}

impl<T, A: Analysis<T> + ?Sized> TypedAnalysis<'_, T, A> {
    /// Once this is inlined, an analysis that takes no batches pays nothing for the choice.
    #[inline(always)]
    fn evaluate(&self, instances: &[T], worker: &Worker, out: &mut [f64]) {
        if let Some(answer) = self.analysis.log_likelihoods(instances, worker.index()) {
            return worker.accept_batch(&answer, out);
        }
        for (instance, out) in instances.iter().zip(out) {
            *out = self.analysis.log_likelihood_on_worker(instance, worker.index());
        }
    }
}

impl<T: Component, A: Analysis<T> + ?Sized> DynAnalysis for TypedAnalysis<'_, T, A> {
    fn check(&self, values: &[f64]) -> Result<()> {
        let mut instance = self.model.template_instance()?;
        fill(&mut instance, values);
        self.analysis.check(&instance)
    }

    fn likelihood(&self, worker: Worker) -> Result<Likelihood<'_>> {
        let mut instance = self.model.template_instance()?;
        Ok(Box::new(move |values| {
            fill(&mut instance, values);
            let mut log_likelihood = [0.0];
            self.evaluate(std::slice::from_ref(&instance), &worker, &mut log_likelihood);
            log_likelihood[0]
        }))
    }

    fn batch_likelihood(&self, worker: Worker) -> Result<BatchLikelihood<'_>> {
        let mut instances = vec![self.model.template_instance()?];
        Ok(Box::new(move |rows, out| {
            let width = rows.len() / out.len();
            for index in 0..out.len() {
                if index == instances.len() {
                    instances.push(instances[0].clone());
                }
                fill(&mut instances[index], &rows[index * width..][..width]);
            }
            self.evaluate(&instances[..out.len()], &worker, out);
        }))
    }

    fn gradient(&self, _: Worker) -> Result<LikelihoodGradient<'_>> {
        let mut instance = self.model.template_instance()?;
        let mut gradient = instance.clone();
        Ok(Box::new(move |values, derivatives| {
            fill(&mut instance, values);
            derivatives.fill(0.0);
            fill(&mut gradient, derivatives);
            let log_l = self.analysis.log_likelihood_with_gradient(&instance, &mut gradient)?;
            read(&mut gradient, derivatives);
            Some(log_l)
        }))
    }

    fn curve(&self) -> Result<Option<Curve<'_>>> {
        let Some((fit, as_profile)) = self.analysis.as_curve_fit() else { return Ok(None) };
        Ok(Some(Curve { fit, profile: Box::new((self.model.template_instance()?, as_profile)) }))
    }

    fn add_latents(&self, samples: Samples) -> Result<Samples> {
        let declare =
            |instance: &T, latents: &mut Latents| self.analysis.latents(instance, latents);
        Ok(samples.typed::<T>()?.compute_latents(&declare)?.untyped())
    }

    fn residuals(&self, values: &[f64]) -> Result<Vec<(String, Residuals)>> {
        let mut instance = self.model.template_instance()?;
        fill(&mut instance, values);
        Ok(Vec::from_iter(self.analysis.residuals(&instance).map(|own| (String::new(), own))))
    }

    fn observed(&self) -> Option<Observed> {
        self.analysis.observed()
    }

    fn call_hook(&self, hook: Hook, output: &mut Output) -> Result<()> {
        match hook {
            Hook::SaveAttributes => self.analysis.save_attributes(output),
            Hook::Visualize(values) => {
                let mut instance = self.model.template_instance()?;
                fill(&mut instance, values);
                self.analysis.visualize(&instance, output)
            }
            Hook::OnUpdate(so_far) => self.analysis.on_update(&so_far.typed()?, output),
            Hook::SaveResults(result) => self.analysis.save_results(&result.typed()?, output),
        }
    }
}
