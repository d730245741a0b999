//! Sensitivity mapping: how well data like the user's would show a perturbation, over a grid of its
//! parameters.
//!
//! The `design` gives each cell its truth and its model, `run` simulates and fits the cells, and the
//! `result` holds the gains.

mod axis;
mod cell;
mod design;
mod figure;
mod result;
mod run;
mod warnings;

use std::borrow::Borrow;
use std::fmt;
use std::sync::Arc;

use self::design::Design;
pub use self::result::SensitivityMap;
use self::run::SimulatedData;
use crate::error::{Error, Result};
use crate::fit::{Analysis, DynAnalysis, SearchConfig, TypedAnalysis};
use crate::model::{Component, Model, fill, values_of};

type Mask<U> = Arc<dyn Fn(&U) -> bool + Send + Sync>;

/// The design of a sensitivity map, which shows where a perturbation such as a faint line could be
/// detected. It holds a model without the perturbation, a model with it, a truth, and the values
/// that the perturbation's parameters take in turn. Give it to
/// [`fit_sensitivity`](super::Workflows::fit_sensitivity).
///
/// ```
/// use autofit::prelude::*;
///
/// let without = Model::<Constant>::new();
/// let mut with = Model::<(Constant, Gaussian)>::new();
/// with.set("1.sigma", 3.0)?;
/// let line = Gaussian { centre: 50.0, normalization: 1.0, sigma: 3.0 };
/// let truth = (Constant { level: 2.0 }, line);
///
/// let sensitivity = Sensitivity::new(&without, &with, &truth).axis("1.normalization", [0.1, 5.0]);
/// let search = DynestyStatic::new().nlive(100).seed(1);
/// let map = search.fit_sensitivity(&sensitivity, |truth, seed| {
///     CurveFit::new(&Dataset::simulate(truth, Array1::range(0.0, 100.0, 1.0), 0.1, seed)?)
/// })?;
/// let gains = map.log_evidence_gains()?;
/// assert!(gains[[0]] < 3.0 && gains[[1]] > 50.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Sensitivity<T, U> {
    without: Model<T>,
    with: Model<U>,
    truth: U,
    axes: Vec<(String, Vec<f64>)>,
    masks: Vec<Mask<U>>,
    is_within_cells: bool,
}

impl<T, U> Sensitivity<T, U> {
    /// A map with no axis yet. The two models may be of one type or of two.
    ///
    /// `truth` gives the simulated value of each free parameter of `with` that is not an axis. Its
    /// fixed values must be the model's, and the model's ties are applied to it.
    pub fn new(without: &Model<T>, with: &Model<U>, truth: &U) -> Self
    where
        U: Component,
    {
        Self {
            without: without.clone(),
            with: with.clone(),
            truth: truth.clone(),
            axes: Vec::new(),
            masks: Vec::new(),
            is_within_cells: false,
        }
    }

    /// Adds an axis: a parameter of the model with the perturbation, and its true values in rising
    /// order.
    ///
    /// If the model leaves it free, each fit searches its whole prior. If the model fixes it, each
    /// fit knows its true value.
    pub fn axis(
        mut self,
        path: impl Into<String>,
        values: impl IntoIterator<Item = impl Borrow<f64>>,
    ) -> Self {
        // No grid is this long, and an endless iterator must not hang.
        let values = values.into_iter().take(1 << 20).map(|value| *value.borrow());
        self.axes.push((path.into(), values.collect()));
        self
    }

    /// Leaves out each cell for whose truth `is_masked` returns true. Such a cell is blank.
    pub fn mask(mut self, is_masked: impl Fn(&U) -> bool + Send + Sync + 'static) -> Self {
        self.masks.push(Arc::new(is_masked));
        self
    }

    /// Cuts the prior of each free axis to the cell, which reaches halfway to its neighbours.
    ///
    /// The fits are then quicker, and the gain in ln Z is higher: it is that of someone who knows
    /// roughly where to look.
    pub fn within_cells(self) -> Self {
        Self { is_within_cells: true, ..self }
    }

    pub(super) fn fit<A>(
        &self,
        search: SearchConfig,
        simulate: &(dyn Fn(&U, u64) -> Result<A> + Sync),
    ) -> Result<SensitivityMap>
    where
        T: Component,
        U: Component,
        A: Analysis<T> + Analysis<U> + Send,
    {
        let truth = values_of(self.truth.clone());
        let (found, wanted) = (truth.len(), values_of(self.with.template_instance()?).len());
        if found != wanted {
            return Err(Error::model(format!(
                "the truth has {found} parameters, and the model with the perturbation has \
                 {wanted}: give their lists the same sizes"
            )));
        }
        let models = [self.without.untyped(), self.with.untyped()];
        let design = Design::new(models, truth, &self.axes, self.is_within_cells)?;
        let instance = |values: &[f64]| {
            let mut instance = self.truth.clone();
            fill(&mut instance, values);
            instance
        };
        run::fit(
            search,
            design,
            &|values| self.masks.iter().any(|is_masked| is_masked(&instance(values))),
            &|values, seed| Ok(Arc::new((self, simulate(&instance(values), seed)?))),
        )
    }
}

impl<T, U, A> SimulatedData for (&Sensitivity<T, U>, A)
where
    T: Component,
    U: Component,
    A: Analysis<T> + Analysis<U> + Send,
{
    fn target(&self, is_perturbed: bool) -> Box<dyn DynAnalysis + '_> {
        let (sensitivity, analysis) = self;
        match is_perturbed {
            false => Box::new(TypedAnalysis { model: &sensitivity.without, analysis }),
            true => Box::new(TypedAnalysis { model: &sensitivity.with, analysis }),
        }
    }
}

impl<T, U> fmt::Debug for Sensitivity<T, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sensitivity").field("axes", &self.axes).finish_non_exhaustive()
    }
}
