//! `Model<T>`: the public, typed wrapper around a parameter tree.

use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use ndarray::{Array, Array2, Dimension, IntoDimension};

use super::component::Schema;
use super::dependent::VectorPrior;
use super::node::{Body, Branch};
use super::path;
use super::tree::{ModelSchema, ParameterTree};
use super::{Assignment, Component, Condition, Defaults, Instance, Key, Plan};
use crate::{Error, Result};

/// A model says how each parameter of a `T` is fitted. A parameter has a prior, is fixed, or is
/// tied to others, and assertions can restrict them further.
///
/// Parameters are addressed by path: `left.sigma`, `peaks.2.centre`, `matrix.0.1`. A `*` stands for
/// every member, and the empty path for the whole model. A model is a plain value: changing a clone
/// leaves the original alone, and a call that fails changes nothing.
///
/// ```
/// use autofit::prelude::*;
///
/// #[derive(Component, Clone, Debug)]
/// struct Peak {
///     #[prior(uniform(0.0, 100.0))] centre: f64,
///     #[prior(log_uniform(1e-2, 1e2))] height: f64,
///     #[prior(uniform(0.0, 30.0))] sigma: f64,
/// }
/// #[derive(Component, Clone, Debug)]
/// struct Doublet { left: Peak, right: Peak }
///
/// let mut model = Model::<Doublet>::new();
/// model.set("left.sigma", Prior::gaussian(10.0, 5.0).with_limits(0.0, f64::INFINITY))?;
/// model.set("left.height", 25.0)?;
/// model.set("right.sigma", param("left.sigma") * 2.0)?;
/// model.add_assertion(param("left.centre").lt(param("right.centre")))?;
///
/// assert_eq!(model.paths(), ["left.centre", "left.sigma", "right.centre", "right.height"]);
/// let doublet = model.instance_from_vector(&[40.0, 3.0, 60.0, 1.0])?;
/// assert_eq!(doublet.right.sigma, 6.0);
/// # Ok::<(), autofit::Error>(())
/// ```
pub struct Model<T = Instance> {
    core: Arc<TreeAndPlan>,
    model_schema: ModelSchema,
    component: PhantomData<fn() -> T>,
}

#[derive(Clone)]
struct TreeAndPlan {
    tree: ParameterTree,
    plan: OnceLock<Result<Plan>>,
}

impl TreeAndPlan {
    fn edit(self: &mut Arc<Self>) -> &mut ParameterTree {
        let core = Arc::make_mut(self);
        core.plan.take();
        &mut core.tree
    }

    fn conformed(self: &Arc<Self>, schema: fn() -> Schema) -> Result<Arc<Self>> {
        let tree = self.tree.conformed(&schema())?;
        Ok(match tree == self.tree {
            true => Arc::clone(self),
            false => Arc::new(Self { tree, plan: OnceLock::new() }),
        })
    }

    fn plan(&self) -> Result<Plan> {
        self.plan.get_or_init(|| Plan::compile(&self.tree)).clone()
    }
}

impl<T> Model<T> {
    /// The model with the defaults that the attributes of `T` give.
    pub fn new() -> Self
    where
        T: Component,
    {
        Self::from_schema(ModelSchema::new(T::schema))
    }

    /// As [`Self::new`], but the priors and labels of a file take the place of those attributes.
    ///
    /// A model that is later passed to [`Self::add`] or [`Self::put`] keeps its own.
    pub fn with_defaults(defaults: &Defaults) -> Result<Self>
    where
        T: Component,
    {
        defaults.check_against(&T::schema())?;
        Ok(Self::from_schema(ModelSchema { schema: T::schema, defaults: Some(defaults.clone()) }))
    }

    /// Frees a parameter with a [`Prior`](super::Prior) or a [`DependentPrior`](super::DependentPrior),
    /// fixes it at a number, or ties it to an [`Expr`](super::Expr); or gives a setting its value.
    ///
    /// A path to a struct, tuple or array sets every parameter in it. In a tie, such a path stands
    /// for the matching parameter, and each `*` for what it matched on the left:
    /// `set("right", param("left"))`, `set("peaks.*.sigma", param("widths.*"))`.
    pub fn set(&mut self, path: impl AsRef<str>, value: impl Into<Assignment>) -> Result<()> {
        self.core.edit().set(path.as_ref(), &value.into(), &self.model_schema)
    }

    /// What one parameter or setting is set to.
    pub fn get(&self, path: impl AsRef<str>) -> Result<Assignment> {
        self.tree().assignment(path.as_ref())
    }

    /// Names a parameter in figures and LaTeX, in TeX without dollars: `r"\sigma_0"`.
    ///
    /// The label of a struct becomes a superscript that distinguishes its parameters from others of
    /// the same name.
    pub fn set_label(&mut self, path: impl AsRef<str>, label: &str) -> Result<()> {
        self.core.edit().set_label(path.as_ref(), label)
    }

    /// Restricts the prior to the points where `assertion` holds, and renormalises it.
    pub fn add_assertion(&mut self, assertion: Condition) -> Result<()> {
        self.core.edit().add_assertion(assertion)
    }

    /// Adds a parameter that belongs to no struct, for ties and assertions to use.
    pub fn add_parameter(
        &mut self,
        name: impl AsRef<str>,
        value: impl Into<Assignment>,
    ) -> Result<()> {
        self.core.edit().add_parameter(name.as_ref(), &value.into())
    }

    /// Gives a `Vec` its length or an ndarray array its shape: `3`, `(2, 2)`.
    ///
    /// Elements that exist are kept, and new ones have the field's defaults.
    pub fn resize(&mut self, path: impl AsRef<str>, shape: impl IntoDimension) -> Result<()> {
        self.core.edit().resize(path.as_ref(), shape.into_dimension().slice(), &self.model_schema)
    }

    /// Makes a whole model, with its ties and assertions, a new member of a
    /// [`Collection`](super::Collection) or the next element of a `Vec`. `path` ends in its name.
    pub fn add<U>(&mut self, path: impl AsRef<str>, member: Model<U>) -> Result<()> {
        self.core.edit().add(path.as_ref(), member.tree(), &self.model_schema)
    }

    /// Replaces what is at `path` with a whole model of the same shape, or of a variant of the enum
    /// there.
    ///
    /// Its extra parameters, ties and assertions take the place of those that lay wholly within
    /// `path`. Assertions that reach outside `path` stay.
    pub fn put<U>(&mut self, path: impl AsRef<str>, part: Model<U>) -> Result<()> {
        self.core.edit().put(path.as_ref(), part.tree(), &self.model_schema)
    }

    /// What is at `path`, as a model of its own.
    ///
    /// Outside parameters that its ties or priors need are included as extra parameters. Assertions
    /// that mention any other outside parameter are dropped.
    pub fn part(&self, path: impl AsRef<str>) -> Result<Model> {
        self.part_with_origins(path.as_ref()).map(|(part, _)| part)
    }

    /// The key that takes the member at `path` from its [`Collection`](super::Collection).
    pub fn key(&self, path: impl AsRef<str>) -> Result<Key> {
        self.tree().key(path.as_ref())
    }

    /// The paths of the free parameters, in the order of a vector: as declared, then the extra ones.
    pub fn paths(&self) -> Vec<String> {
        self.tree().free_paths()
    }

    /// The last segment of each of [`Self::paths`].
    pub fn names(&self) -> Vec<String> {
        self.paths().iter().map(|path| path::split_last(path).1.into()).collect()
    }

    /// The TeX label of each of [`Self::paths`]. Equal labels get superscripts: `\sigma^{left}`.
    pub fn labels(&self) -> Result<Vec<String>> {
        let plan = self.core.plan()?;
        Ok(plan.free_slots().iter().map(|slot| plan.value_labels()[*slot].clone()).collect())
    }

    /// The number of dimensions that a search explores.
    pub fn total_free_parameters(&self) -> usize {
        self.paths().len()
    }

    /// Makes the checks that a fit begins with: nothing is missing or impossible, no ties form a
    /// cycle, and something is free.
    pub fn check(&self) -> Result<()> {
        self.plan()?.require_priors()
    }

    /// The same model, whose instances are read by path.
    pub fn untyped(&self) -> Model {
        Model {
            core: self.core.clone(),
            model_schema: ModelSchema::untyped(),
            component: PhantomData,
        }
    }

    /// The same model for a type with the same paths and shapes, in the order that it declares.
    pub fn typed<U: Component>(&self) -> Result<Model<U>> {
        let core = self.core.conformed(U::schema)?;
        Ok(Model { core, model_schema: ModelSchema::new(U::schema), component: PhantomData })
    }

    /// The plan of a model that can be fitted.
    pub(crate) fn plan(&self) -> Result<Plan> {
        self.core.plan().and_then(require_free)
    }

    /// The plan, even if nothing is free.
    pub(crate) fn plan_allowing_no_free(&self) -> Result<Plan> {
        self.core.plan()
    }

    /// `part`, and for each of its values the path that it has in this model.
    pub(crate) fn part_with_origins(&self, path: &str) -> Result<(Model, Vec<String>)> {
        let (tree, extras) = self.tree().part(path)?;
        let origins = [tree.root().parameter_paths(path), extras].concat();
        Ok((Model::of(tree, ModelSchema::untyped()), origins))
    }

    /// Gives these parameters, wherever they are, one multivariate normal prior.
    pub(crate) fn set_correlated(
        &mut self,
        paths: &[String],
        mean: Vec<f64>,
        covariance: Array2<f64>,
    ) -> Result<()> {
        self.core.edit().set_vector(paths, &VectorPrior::Normal(mean, covariance))
    }

    /// Keeps ordered vectors in order, and simplexes whole, once their parameters get other priors.
    pub(crate) fn constrain_vectors_explicitly(&mut self) -> Result<()> {
        self.core.edit().constrain_vectors_explicitly()
    }

    /// The path and the short type name of every struct.
    pub(crate) fn component_types(&self) -> Vec<(String, String)> {
        let mut types = Vec::new();
        self.tree().visit(&mut |path, node| {
            types.extend(node.type_name().map(|name| (path.into(), name.into())));
        });
        types
    }

    pub(super) fn tree(&self) -> &ParameterTree {
        &self.core.tree
    }

    pub(super) fn of(tree: ParameterTree, model_schema: ModelSchema) -> Self {
        let core = Arc::new(TreeAndPlan { tree, plan: OnceLock::new() });
        Self { core, model_schema, component: PhantomData }
    }

    /// A model of one struct that is made at run time, from a setting and some free parameters.
    pub(crate) fn of_record(
        type_name: &str,
        (name, setting): (&str, serde_json::Value),
        parameters: &mut dyn Iterator<Item = (&str, super::Prior)>,
    ) -> Self
    where
        T: Component,
    {
        let mut branch = Branch::of_type(Some(type_name));
        branch.push(name, Body::Setting(Some(setting)).into());
        parameters.for_each(|(name, prior)| {
            branch.push(name, Body::Parameter(Some(prior.into())).into())
        });
        Self::of(ParameterTree::new(branch.into()), ModelSchema::new(T::schema))
    }

    fn from_schema(model_schema: ModelSchema) -> Self {
        Self::of(
            ParameterTree::new(model_schema.default_node(&(model_schema.schema)())),
            model_schema,
        )
    }
}

impl<D> Model<Array<f64, D>> {
    /// A model whose instances are arrays of `shape`, with one prior for every element.
    pub fn array(shape: impl IntoDimension<Dim = D>, prior: super::Prior) -> Result<Self>
    where
        D: Dimension + 'static,
    {
        let mut model = Self::new();
        model.resize("", shape)?;
        model.set("", prior)?;
        Ok(model)
    }
}

fn require_free(plan: Plan) -> Result<Plan> {
    match plan.value_paths().first() {
        _ if plan.dim() > 0 => Ok(plan),
        Some(path) => Err(Error::model(format!(
            "the model has no free parameter: `{path}` and all others are fixed; give one a prior"
        ))),
        None => Err(Error::model("the model has no free parameter; `add` a member to it")),
    }
}

impl<T> Clone for Model<T> {
    fn clone(&self) -> Self {
        Self {
            core: self.core.clone(),
            model_schema: self.model_schema.clone(),
            component: PhantomData,
        }
    }
}

impl<T: Component> Default for Model<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> PartialEq for Model<T> {
    fn eq(&self, other: &Self) -> bool {
        self.tree() == other.tree()
    }
}
