//! The factor graph of a joint fit: which parameters of each dataset link it to the others.

use indexmap::IndexMap;
use itertools::{Itertools, izip};

use super::dataset::JointDataset;
use super::parent::Parent;
use crate::error::{Error, Result};
use crate::model::{Assignment, Model, Plan, Prior, join_path, param};
use crate::numeric::random::Rng;

pub(in crate::workflow) struct FactorGraph<'a> {
    pub datasets: &'a IndexMap<String, JointDataset>,
    /// The prior and the label of each shared parameter, by path.
    pub shared: IndexMap<&'a str, (&'a Prior, &'a str)>,
    pub populations: Vec<Population<'a>>,
    /// For each dataset, the link of each of its free parameters.
    pub links: Vec<Vec<ParameterLink>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::workflow) enum ParameterLink {
    Own,
    /// Its index among the shared parameters.
    Shared(usize),
    /// The index of its population.
    Drawn(usize),
}

/// The values that are drawn from one parent.
pub(in crate::workflow) struct Population<'a> {
    pub path: &'a str,
    pub parent: &'a Parent,
    label: &'a str,
    /// Each pair of prior limits that truncates the parent, in the parent's coordinate, and how
    /// many datasets have it.
    pub truncations: Vec<((f64, f64), f64)>,
}

impl Population<'_> {
    /// The paths of the parent's mean and sigma.
    pub fn paths(&self) -> [String; 2] {
        ["mean", "sigma"].map(|part| format!("{}.{part}", self.path))
    }
}

impl<'a> FactorGraph<'a> {
    pub fn new(
        datasets: &'a IndexMap<String, JointDataset>,
        parents: &'a [(String, Parent)],
        is_shared: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        if datasets.is_empty() {
            return Err(Error::model("a joint fit needs a dataset: `add` one"));
        }
        if let Some(path) = parents.iter().map(|(path, _)| path).duplicates().next() {
            return Err(Error::model(format!("`{path}` already has a parent")));
        }
        let population = |(path, parent): &'a (String, Parent)| Population {
            path,
            parent,
            label: "",
            truncations: vec![],
        };
        let populations = parents.iter().map(population).collect();
        let mut graph = Self { datasets, shared: IndexMap::new(), populations, links: Vec::new() };
        for (name, JointDataset { plan, .. }) in datasets {
            let link = |index| {
                let full_path = || format!("`{name}.{}`", plan.free_paths()[index]);
                graph
                    .link(plan, index, is_shared(&plan.free_paths()[index]))
                    .map_err(|fault| Error::model(format!("{} {fault}", full_path())))
            };
            let links = (0..plan.dim()).map(link).try_collect()?;
            graph.links.push(links);
        }
        Ok(graph)
    }

    fn link(
        &mut self,
        plan: &'a Plan,
        index: usize,
        is_shared: bool,
    ) -> Result<ParameterLink, String> {
        let path = plan.free_paths()[index].as_str();
        let prior = plan.marginal_prior(index).unwrap_or(&plan.priors()[index]);
        let label = plan.value_labels()[plan.free_slots()[index]].as_str();
        let drawn = self.populations.iter().position(|population| population.path == path);
        let draw = |rng: &mut Rng| prior.value_at(rng.uniform());
        match (is_shared, drawn) {
            (false, None) => Ok(ParameterLink::Own),
            (true, Some(_)) => Err("cannot be both shared and drawn from a parent".into()),
            _ if plan.is_dependent(index) => {
                Err("has a dependent prior, so it can be neither shared nor drawn from a parent: \
                 share the parameters that its prior depends on, or give it an ordinary prior"
                    .into())
            }
            (true, None) => {
                let entry = self.shared.entry(path);
                let position = entry.index();
                match entry.or_insert((prior, label)).0 {
                    first if first == prior => Ok(ParameterLink::Shared(position)),
                    first => Err(format!(
                        "is shared, but has the prior {prior} where an earlier dataset has \
                         {first}: give them the same one"
                    )),
                }
            }
            (false, Some(_)) if prior.is_integer() => {
                Err("is an integer, and a parent is not".into())
            }
            (false, Some(_)) if prior.is_periodic() => {
                Err("is periodic, and a parent is not".into())
            }
            (false, Some(_)) if plan.asserts_on(index) || restricts(plan, index, &draw) => Err(
                "cannot be drawn from a parent while an assertion, or a tie that is not always \
                 finite, restricts it: restrict it with the limits of its prior"
                    .into(),
            ),
            (false, Some(position)) => {
                let population = &mut self.populations[position];
                let (parent, (low, high)) = (population.parent, prior.limits());
                if !parent.is_centred && plan.is_hyperparameter(index) {
                    return Err("is an argument of another parameter's prior, and a non-centred \
                                parent reaches past its limits: leave out `non_centred`"
                        .into());
                }
                if !parent.is_centred && restricts(plan, index, &|rng| parent.draw(rng)) {
                    return Err("has a non-centred parent that reaches past its limits, to where \
                                a tie is not finite: leave out `non_centred`"
                        .into());
                }
                let limits = (parent.coordinate(low), parent.coordinate(high));
                if limits.0 >= limits.1 {
                    return Err("is never positive, so it cannot have a log-Gaussian parent".into());
                }
                population.label = label;
                match population.truncations.last_mut() {
                    Some((last, count)) if *last == limits => *count += 1.0,
                    _ => population.truncations.push((limits, 1.0)),
                }
                Ok(ParameterLink::Drawn(position))
            }
        }
    }

    /// Adds the global parameters for expectation propagation, which maps each parameter to a
    /// Gaussian through a continuous prior of its own.
    pub fn add_globals(&self, model: &mut Model) -> Result<()> {
        self.add_shared_and_parents(model)?;
        let globals = model.plan_allowing_no_free()?;
        let plans = self.datasets.iter().map(|(name, dataset)| (name.as_str(), &dataset.plan));
        for (name, plan) in plans.chain([("", &globals)]) {
            let is_unsuited = |index: &usize| plan.is_integer(*index) || plan.is_dependent(*index);
            if let Some(index) = (0..plan.dim()).find(is_unsuited) {
                return Err(Error::model(format!(
                    "`{}` {}, which expectation propagation cannot fit: use fit_joint",
                    join_path(name, &plan.free_paths()[index]),
                    if plan.is_integer(index) { "is an integer" } else { "has a dependent prior" }
                )));
            }
        }
        Ok(())
    }

    /// Adds the global parameters: the shared ones, then each parent's mean and sigma.
    fn add_shared_and_parents(&self, model: &mut Model) -> Result<()> {
        let mut add = |path: &str, value: Assignment, label: &str| {
            model.add_parameter(path, value).and_then(|()| model.set_label(path, label))
        };
        for (path, (prior, label)) in &self.shared {
            add(path, (*prior).clone().into(), label).map_err(|error| {
                error.within("a dataset cannot be named as a shared parameter is")
            })?;
        }
        for population @ Population { parent, label, .. } in &self.populations {
            let [mean, sigma] = population.paths();
            add(&mean, parent.mean.clone(), &format!("\\mu_{{{label}}}"))?;
            add(&sigma, parent.sigma.clone(), &format!("\\sigma_{{{label}}}"))?;
        }
        Ok(())
    }

    pub fn joint_model(&self) -> Result<Model> {
        let mut model: Model = Model::new();
        for (name, dataset) in self.datasets {
            model.add(name, dataset.model.clone())?;
        }
        self.add_shared_and_parents(&mut model)?;
        for ((name, dataset), links) in izip!(self.datasets, &self.links) {
            for (path, link) in izip!(dataset.plan.free_paths(), links) {
                let own = join_path(name, path);
                match *link {
                    ParameterLink::Shared(_) => model.set(own, param(path))?,
                    ParameterLink::Drawn(position)
                        if !self.populations[position].parent.is_centred =>
                    {
                        let population = &self.populations[position];
                        let (offset, [mean, sigma]) = (format!("{own}_offset"), population.paths());
                        model.add_parameter(&offset, Prior::gaussian(0.0, 1.0))?;
                        model.set(
                            own,
                            population.parent.tie(param(mean) + param(sigma) * param(offset)),
                        )?;
                    }
                    ParameterLink::Own | ParameterLink::Drawn(_) => {}
                }
            }
        }
        Ok(model)
    }
}

/// Whether giving this parameter alone another `value` can change whether a point is allowed.
///
/// If so, the fit would renormalise the prior to something other than the truncated parent, and the
/// evidence would be wrong. The test uses random draws, since nothing else can show that a tie is
/// not always finite.
fn restricts(plan: &Plan, index: usize, value: &dyn Fn(&mut Rng) -> f64) -> bool {
    const DRAWS: usize = 1000;
    let (mut rng, mut point) = (Rng::new(0), vec![0.0; plan.dim()]);
    plan.has_assertions()
        && (0..DRAWS).any(|_| {
            let was_allowed = plan.draw(&mut rng, &mut point);
            point[index] = value(&mut rng);
            plan.allows(&point) != was_allowed
        })
}
