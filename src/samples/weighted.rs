//! The samples of a posterior, joined to their model.

use std::sync::Arc;

use ndarray::Array1;

use super::posterior::{Posterior, Role};
use super::selection::PathSelection;
use super::statistic::instance_accessors;
use super::{Column, Draws, Estimate, Statistic, reorder};
use crate::error::{Error, Result};
use crate::model::{Component, Instance, Model, Plan, fill};

/// The weighted samples of a posterior. A clone shares them, and so is cheap.
///
/// Summaries come back as instances of the model's own type. Each applies the weights, and "n
/// sigma" is the central interval that holds erf(n/√2) of the weight.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Line {
///     #[prior(uniform(0.0, 10.0))] slope: f64,
///     #[prior(uniform(0.0, 10.0))] intercept: f64,
/// }
///
/// // A search's result has `samples()`. These are three samples drawn elsewhere.
/// let points = array![[1.0, 6.0], [2.0, 5.0], [4.0, 3.0]];
/// let (log_likelihoods, weights) = (array![-1.0, -2.0, -3.0], array![1.0, 2.0, 1.0]);
/// let samples = Samples::from_arrays(&Model::<Line>::new(), &points, &log_likelihoods, &weights)?;
///
/// assert_eq!(samples.max_log_likelihood().slope, 1.0);
/// assert_eq!(samples.errors_at_upper_sigma(1.0).slope, 2.0);
/// assert_eq!(samples.vector(Statistic::MedianPdf), array![2.0, 5.0]);
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct Samples<T = Instance> {
    pub(super) model: Model<T>,
    pub(super) posterior: Arc<Posterior>,
    pub(super) selection: PathSelection,
}

impl<T> Clone for Samples<T> {
    fn clone(&self) -> Self {
        self.with_model(self.model.clone())
    }
}

impl<T> Samples<T> {
    pub(crate) fn new(model: &Model<T>, draws: Draws) -> Result<Self> {
        let posterior = Arc::new(Posterior::new(model.plan()?, draws)?);
        Ok(Self { model: model.clone(), posterior, selection: PathSelection::All })
    }

    /// The model that was fitted.
    pub fn model(&self) -> Model<T> {
        self.model.clone()
    }

    /// The same samples, with instances that are read by path.
    pub fn untyped(&self) -> Samples {
        self.with_model(self.model.untyped())
    }

    /// The same samples, with instances of `U`. Vectors take the order that `U` declares.
    ///
    /// # Errors
    /// If `U` has other paths than the model.
    pub fn typed<U: Component>(&self) -> Result<Samples<U>> {
        let mut typed = self.with_model(self.model.typed()?);
        follow_order(typed.model.plan()?, &mut typed.posterior, &mut typed.selection)?;
        Ok(typed)
    }

    /// The number of samples, whatever their weights. There is always at least one.
    #[expect(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.posterior.len()
    }

    /// The natural logarithm of the Bayesian evidence, if the search estimates it.
    pub fn log_evidence(&self) -> Option<f64> {
        self.posterior.draws.log_evidence
    }

    /// The standard deviation of [`log_evidence`](Self::log_evidence), if it is known.
    ///
    /// An evidence with none is approximate, as expectation propagation's can be.
    pub fn log_evidence_error(&self) -> Option<f64> {
        self.posterior.draws.log_evidence_error
    }

    /// The log likelihood of the best fit.
    pub fn best_log_likelihood(&self) -> f64 {
        self.posterior.draws.log_likelihoods[self.posterior.best]
    }

    /// How many independent samples of equal weight would say as much as these.
    pub fn effective_sample_size(&self) -> f64 {
        self.posterior.effective_sample_size()
    }

    /// Whether these come from a Gaussian approximation at the best fit, not from the posterior.
    pub fn is_laplace(&self) -> bool {
        self.posterior.draws.is_laplace
    }

    instance_accessors!(
        "A value that is not fixed is NaN if `sigma` is negative, or is above 3 and further out \
         than its samples reach. [`estimate`](Self::estimate) gives the reason."
    );

    /// A summary of each of [`paths`](Self::paths), in that order.
    ///
    /// An entry is NaN where [`value`](Self::value) gives an error, which has the reason.
    pub fn vector(&self, statistic: Statistic) -> Array1<f64> {
        let slots = self.array_slots().into_iter();
        slots.map(|slot| self.posterior.statistic(slot, statistic)).collect()
    }

    /// A summary of one parameter, tied or fixed value, or latent variable.
    ///
    /// # Errors
    /// As for [`estimate`](Self::estimate) and [`hdi`](Self::hdi). A quantity that is infinite in
    /// any sample with weight has no mean or standard deviation.
    pub fn value(&self, path: impl AsRef<str>, statistic: Statistic) -> Result<f64> {
        self.posterior.checked_statistic(self.posterior.slot(path.as_ref())?, statistic)
    }

    /// The median and the `sigma` interval of one parameter, tied or fixed value, or latent variable.
    ///
    /// # Errors
    /// If the path is unknown, the quantity is NaN over part of the posterior, or `sigma` is
    /// negative, or above 3 and further out than the samples reach.
    pub fn estimate(&self, path: impl AsRef<str>, sigma: f64) -> Result<Estimate> {
        self.posterior.column(self.posterior.slot(path.as_ref())?).checked_estimate(sigma)
    }

    /// The instance of one sample. The last is at `len() - 1`.
    ///
    /// # Errors
    /// If there is no such sample.
    pub fn instance(&self, index: usize) -> Result<T>
    where
        T: Component,
    {
        if index >= self.len() {
            let last = self.len() - 1;
            return Err(Error::setting(format!("there is no sample {index}: the last is {last}")));
        }
        Ok(self.instances_at([index]).remove(0))
    }

    /// The instance of every sample. They are not equally likely: see [`weights`](Self::weights).
    pub fn instances(&self) -> Vec<T>
    where
        T: Component,
    {
        self.instances_at(0..self.len())
    }

    /// Drops the evidence. It would mislead if the sampled likelihood had terms besides the user's.
    pub(crate) fn without_evidence(mut self) -> Self {
        let draws = Arc::make_mut(&mut Arc::make_mut(&mut self.posterior).draws);
        (draws.log_evidence, draws.log_evidence_error) = (None, None);
        self
    }

    pub(crate) fn draws(&self) -> &Draws {
        self.posterior.evaluated()
    }

    /// Without working out any likelihood that has been deferred.
    pub(crate) fn unevaluated_draws(&self) -> &Draws {
        &self.posterior.draws
    }

    /// The free parameters of the best fit.
    pub(crate) fn best_point(&self) -> &[f64] {
        self.posterior.point(self.posterior.best)
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.posterior.plan
    }

    /// The column of any quantity, selected or not.
    pub(crate) fn find(&self, path: &str) -> Result<Column> {
        Ok(self.posterior.column(self.posterior.slot(path)?).clone())
    }

    pub(super) fn instances_at(&self, indices: impl IntoIterator<Item = usize>) -> Vec<T>
    where
        T: Component,
    {
        let mut instances = Vec::new();
        self.visit(indices, &mut |instance| instances.push(instance.clone()));
        instances
    }

    /// Fills one instance with each of these samples in turn.
    pub(super) fn visit(&self, indices: impl IntoIterator<Item = usize>, see: &mut dyn FnMut(&T))
    where
        T: Component,
    {
        let mut values = vec![0.0; self.posterior.value_slots().len()];
        let mut instance = instance_from(&self.model, &values);
        for index in indices {
            self.plan().expand(self.posterior.point(index), &mut values);
            fill(&mut instance, &values);
            see(&instance);
        }
    }

    pub(super) fn instance_of(&self, statistic: Statistic) -> T
    where
        T: Component,
    {
        instance_from(&self.model, &values_at(&self.posterior, statistic))
    }

    fn with_model<U>(&self, model: Model<U>) -> Samples<U> {
        Samples { model, posterior: self.posterior.clone(), selection: self.selection.clone() }
    }
}

fn values_at(posterior: &Posterior, statistic: Statistic) -> Vec<f64> {
    posterior.value_slots().map(|slot| posterior.statistic(slot, statistic)).collect()
}

/// Puts the values in the order of `plan`.
fn follow_order(
    plan: Plan,
    posterior: &mut Arc<Posterior>,
    selection: &mut PathSelection,
) -> Result<()> {
    if plan.value_paths() != posterior.plan.value_paths() {
        selection.remap(&reorder::positions(posterior.plan.value_paths(), plan.value_paths()));
        *posterior = Arc::new(posterior.reordered(plan)?);
    }
    Ok(())
}

impl<T> Samples<T> {
    /// The same samples, showing only these paths, in this order.
    ///
    /// A path names a parameter, a tied value, a latent variable, or a component, which stands for
    /// all that is shown of it. Vectors, arrays, tables, LaTeX and figures narrow. Instances stay
    /// whole, since a struct cannot lose a field.
    ///
    /// # Errors
    /// If a path is unknown, or none is given.
    pub fn with_paths(&self, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let selection = self.selection.only(&self.posterior, &owned(paths))?;
        Ok(Self { selection, ..self.clone() })
    }

    /// The same samples, showing all but these paths. See [`with_paths`](Self::with_paths).
    ///
    /// # Errors
    /// If a path is unknown, or nothing is left.
    pub fn without_paths(&self, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let selection = self.selection.without(&self.posterior, &owned(paths))?;
        Ok(Self { selection, ..self.clone() })
    }

    /// The path of each entry of a [`vector`](Self::vector), and of each column of
    /// [`parameters`](Self::parameters): the free parameters, unless others were chosen.
    pub fn paths(&self) -> Vec<String> {
        self.array_slots().into_iter().map(|slot| self.posterior.path(slot).into()).collect()
    }

    /// The quantities that tables and figures show.
    pub(crate) fn shown(&self) -> Vec<Column> {
        self.shown_slots().into_iter().map(|slot| self.posterior.column(slot).clone()).collect()
    }

    /// What goes to other tools: the shown quantities, and the tied ones unless paths were chosen.
    pub(crate) fn exported(&self) -> Vec<Column> {
        let mut columns = self.shown();
        columns.extend(self.unless_narrowed(Role::Tied, &|_| true));
        columns
    }

    /// The fixed values with such paths. There are none once paths were chosen.
    pub(crate) fn fixed_where(&self, is_wanted: &dyn Fn(&str) -> bool) -> Vec<Column> {
        self.unless_narrowed(Role::Fixed, is_wanted)
    }

    fn unless_narrowed(&self, role: Role, is_wanted: &dyn Fn(&str) -> bool) -> Vec<Column> {
        let posterior = &self.posterior;
        let is_kept = |slot: &usize| {
            matches!(self.selection, PathSelection::All)
                && posterior.role(*slot) == role
                && !posterior.plan.is_shared_copy(*slot)
                && is_wanted(posterior.path(*slot))
        };
        posterior.value_slots().filter(is_kept).map(|slot| posterior.column(slot).clone()).collect()
    }

    pub(super) fn shown_slots(&self) -> Vec<usize> {
        self.selection.shown(&self.posterior)
    }

    pub(super) fn array_slots(&self) -> Vec<usize> {
        let mut slots = self.shown_slots();
        if !matches!(self.selection, PathSelection::Chosen(_)) {
            slots.retain(|slot| self.posterior.value_slots().contains(slot));
        }
        slots
    }
}

fn owned(paths: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    paths.into_iter().map(|path| path.as_ref().into()).collect()
}

pub(super) fn instance_from<T: Component>(model: &Model<T>, values: &[f64]) -> T {
    let mut instance =
        model.template_instance().expect("a model with a plan has the shape of its type");
    fill(&mut instance, values);
    instance
}
