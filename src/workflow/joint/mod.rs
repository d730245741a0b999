//! Several datasets, and what their models have in common.

mod dataset;
mod diagram;
mod graph;
mod parent;
mod target;

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;

pub(super) use self::dataset::JointDataset;
use self::dataset::TargetFactory;
pub(super) use self::graph::{FactorGraph, ParameterLink};
pub use self::parent::Parent;
pub(super) use self::parent::{log_normal, log_normal_mass};
pub(super) use self::target::fit;
use crate::error::{Error, Result};
use crate::fit::Analysis;
use crate::model::{Component, Model, check_name, is_within, unknown_path};
use crate::plot::Figure;
use crate::samples::Samples;
use crate::text::{Align, Report, TextTable, grouped};

/// The most datasets shown in a report.
const MAX_ROWS: usize = 10;

/// Datasets that are fitted together, each with a model and an analysis of its own type.
///
/// Every parameter is free for each dataset until it is [shared](Self::share) or
/// [drawn from a parent](Self::draw_from). To relate datasets by an expression, tie a parameter of
/// each model to extra parameters ([`Model::add_parameter`]), and share those.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone)]
/// struct Star {
///     #[prior(uniform(0.0, 100.0))] position: f64,
///     #[prior(uniform(0.0, 10.0))] flux: f64,
/// }
///
/// let mut joint = Joint::new();
/// for (band, position, flux) in [("blue", 49.0, 2.0), ("red", 51.0, 7.0)] {
///     let analysis = move |star: &Star| {
///         -0.5 * (star.position - position).powi(2) - 50.0 * (star.flux - flux).powi(2)
///     };
///     joint.add(band, &Model::<Star>::new(), analysis)?;
/// }
/// joint.share("position")?;
///
/// let samples = DynestyStatic::new().seed(1).fit_joint(&joint)?.samples();
/// assert_eq!(samples.paths(), ["blue.flux", "red.flux", "position"]);
/// let red = joint.samples_of::<Star>("red", &samples)?.median_pdf();
/// assert!((red.position - 50.0).abs() < 0.2 && (red.flux - 7.0).abs() < 0.03);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Joint {
    datasets: IndexMap<String, JointDataset>,
    shared: Vec<String>,
    parents: Vec<(String, Parent)>,
}

impl Joint {
    /// A joint fit of no datasets yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a dataset. In the result, its paths begin with its name.
    ///
    /// # Errors
    /// If the name is taken or holds a dot, or the model cannot be fitted.
    pub fn add<T, A>(
        &mut self,
        name: impl Into<String>,
        model: &Model<T>,
        analysis: A,
    ) -> Result<()>
    where
        T: Component,
        A: Analysis<T> + Send + 'static,
    {
        self.insert(name.into(), model.untyped(), Arc::new((model.clone(), analysis)))
    }

    /// Adds several datasets with one model, such as the [`curve_fits`](crate::Groups::curve_fits) of
    /// a table's groups. A dot in a name becomes `_`, so the group `0.5` is called `0_5`.
    ///
    /// # Errors
    /// As for [`add`](Self::add), and then none is added.
    pub fn add_all<T, A>(
        &mut self,
        model: &Model<T>,
        datasets: impl IntoIterator<Item = (impl Into<String>, A)>,
    ) -> Result<()>
    where
        T: Component,
        A: Analysis<T> + Send + 'static,
    {
        let mut joint = self.clone();
        for (name, analysis) in datasets {
            joint.add(name.into().replace('.', "_"), model, analysis)?;
        }
        *self = joint;
        Ok(())
    }

    /// Makes the parameter at `path`, or each one of that component, the same in every dataset where
    /// it is free. In the result it has that path, with no dataset's name.
    ///
    /// # Errors
    /// If it is free in no dataset added so far, or two give it different priors.
    pub fn share(&mut self, path: impl AsRef<str>) -> Result<()> {
        let path = path.as_ref();
        self.require_free(path, is_within)?;
        self.shared.push(path.into());
        self.graph().map(drop).inspect_err(|_| drop(self.shared.pop()))
    }

    /// Makes the parameter at `path` of each dataset a draw from one parent distribution, whose own
    /// parameters are `<path>.mean` and `<path>.sigma` in the result.
    ///
    /// The parent, truncated to the limits of the parameter's prior, takes the place of that prior.
    ///
    /// # Errors
    /// If it is free in no dataset added so far, or is shared, periodic or part of an assertion.
    pub fn draw_from(&mut self, path: impl AsRef<str>, parent: Parent) -> Result<()> {
        let path = path.as_ref();
        self.require_free(path, |free, path| free == path)?;
        let parent = parent.checked().map_err(|error| error.within(format!("`{path}`")))?;
        self.parents.push((path.into(), parent));
        self.graph().map(drop).inspect_err(|_| drop(self.parents.pop()))
    }

    /// The one model that a joint fit searches.
    ///
    /// A drawn parameter keeps its own prior there. The likelihood divides that out and applies the
    /// parent.
    ///
    /// # Errors
    /// If there is no dataset, or one added later conflicts with what is shared or drawn.
    pub fn model(&self) -> Result<Model> {
        self.graph()?.joint_model()
    }

    /// One dataset's part of the samples of a joint fit, as samples of its own model.
    ///
    /// Their log likelihoods are those of the whole fit, and they have no evidence.
    ///
    /// # Errors
    /// If the name is unknown, the samples are of another model, or `T` is not the dataset's type.
    pub fn samples_of<T>(&self, name: &str, samples: &Samples) -> Result<Samples<T>>
    where
        T: Component,
    {
        let unknown = || unknown_path(name, self.datasets.keys().map(String::as_str));
        self.datasets.get(name).ok_or_else(unknown)?.own_samples(name, samples)?.typed()
    }

    /// A diagram of what is shared, tied to what and drawn from what. Datasets that are alike are
    /// drawn once, on a plate, however many they are.
    pub fn diagram(&self) -> Figure {
        self.graph().map_or_else(Figure::failed, |graph| Figure::diagram(&graph.model_graph()))
    }

    pub(crate) fn report(&self) -> Report {
        let mut report =
            Report::titled(format!("Joint: {} datasets", grouped(self.datasets.len() as u64)));
        let mut common =
            TextTable::new([("parameter", Align::Left), ("across datasets", Align::Left)]);
        self.shared.iter().for_each(|path| common.push([path, "shared"]));
        for (path, parent) in &self.parents {
            common.push([path.clone(), format!("drawn from {parent}")]);
        }
        if !common.rows.is_empty() {
            report.table(common);
        }
        let mut own =
            TextTable::new([("dataset", Align::Left), ("its own parameters", Align::Left)]);
        for (name, dataset) in self.datasets.iter().take(MAX_ROWS) {
            let paths = dataset.plan.free_paths().iter().filter(|path| !self.is_shared(path));
            own.push([name.clone(), paths.take(MAX_ROWS).join(", ")]);
        }
        report.table(own);
        if let more @ 1.. = self.datasets.len().saturating_sub(MAX_ROWS) {
            report.paragraph(format!("… and {} more.", grouped(more as u64)));
        }
        report
    }

    pub(super) fn graph(&self) -> Result<FactorGraph<'_>> {
        FactorGraph::new(&self.datasets, &self.parents, &|path| self.is_shared(path))
    }

    fn insert(
        &mut self,
        name: String,
        model: Model,
        factory: Arc<dyn TargetFactory>,
    ) -> Result<()> {
        if self.datasets.contains_key(&name) {
            return Err(Error::model(format!("there is already a dataset named `{name}`")));
        }
        check_name(&name)?;
        let plan = model.plan().map_err(|error| error.within(format!("`{name}`")))?;
        self.datasets.insert(name, JointDataset { model, plan, factory });
        Ok(())
    }

    fn is_shared(&self, path: &str) -> bool {
        self.shared.iter().any(|shared| is_within(path, shared))
    }

    fn require_free(&self, path: &str, matches: fn(&str, &str) -> bool) -> Result<()> {
        let free = || self.datasets.values().flat_map(|dataset| dataset.plan.free_paths());
        if free().any(|free| matches(free, path)) {
            return Ok(());
        }
        let unknown = unknown_path(path, free().map(String::as_str).unique());
        Err(unknown.within("no dataset added so far has this free parameter"))
    }
}

impl fmt::Display for Joint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Joint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
