//! The factor graph of a joint fit: which parameters of each dataset link it to the others.

use indexmap::IndexMap;
use itertools::{Itertools, izip};

use super::{Joint, Member, Parent};
use crate::error::{Error, Result};
use crate::model::{Assignment, Model, Plan, Prior, join_path, param};
use crate::numeric::random::Rng;

pub(in crate::workflow) struct Graph<'a> {
    pub joint: &'a Joint,
    /// The prior and the label of each shared parameter, by path.
    pub shared: IndexMap<&'a str, (&'a Prior, &'a str)>,
    pub populations: Vec<Population<'a>>,
    /// For each dataset, the link of each of its free parameters.
    pub links: Vec<Vec<Link>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::workflow) enum Link {
    Own,
    /// Its place among the shared parameters.
    Shared(usize),
    /// The place of its population.
    Drawn(usize),
}

/// The values that one parent gives.
pub(in crate::workflow) struct Population<'a> {
    pub path: &'a str,
    pub parent: &'a Parent,
    label: &'a str,
    /// Each pair of limits that cuts the parent, on its scale, and how many datasets have it.
    pub cuts: Vec<((f64, f64), f64)>,
}

impl Population<'_> {
    /// Those of the parent's mean and sigma.
    pub fn paths(&self) -> [String; 2] {
        ["mean", "sigma"].map(|part| format!("{}.{part}", self.path))
    }
}

impl<'a> Graph<'a> {
    pub fn new(joint: &'a Joint) -> Result<Self> {
        if joint.members.is_empty() {
            return Err(Error::model("a joint fit needs a dataset: `add` one"));
        }
        if let Some(path) = joint.parents.iter().map(|(path, _)| path).duplicates().next() {
            return Err(Error::model(format!("`{path}` already has a parent")));
        }
        let population = |(path, parent): &'a (String, Parent)| Population {
            path,
            parent,
            label: "",
            cuts: vec![],
        };
        let populations = joint.parents.iter().map(population).collect();
        let mut graph = Self { joint, shared: IndexMap::new(), populations, links: Vec::new() };
        for (name, Member { plan, .. }) in &joint.members {
            let link = |index| {
                let place = || format!("`{name}.{}`", plan.free_paths()[index]);
                graph
                    .link(plan, index)
                    .map_err(|fault| Error::model(format!("{} {fault}", place())))
            };
            let links = (0..plan.dim()).map(link).try_collect()?;
            graph.links.push(links);
        }
        Ok(graph)
    }

    fn link(&mut self, plan: &'a Plan, index: usize) -> Result<Link, String> {
        let (path, prior) = (plan.free_paths()[index].as_str(), &plan.priors()[index]);
        let label = plan.value_labels()[plan.free_slots()[index]].as_str();
        let drawn = self.populations.iter().position(|population| population.path == path);
        let within = |rng: &mut Rng| prior.value_at(rng.uniform());
        match (self.joint.is_shared(path), drawn) {
            (false, None) => Ok(Link::Own),
            (true, Some(_)) => Err("cannot be both shared and drawn from a parent".into()),
            (true, None) => {
                let entry = self.shared.entry(path);
                let place = entry.index();
                match entry.or_insert((prior, label)).0 {
                    first if first == prior => Ok(Link::Shared(place)),
                    first => Err(format!(
                        "is shared, but has the prior {prior} where an earlier dataset has \
                         {first}: give them the same one"
                    )),
                }
            }
            (false, Some(_)) if prior.is_periodic() => {
                Err("is periodic, and a parent is not".into())
            }
            (false, Some(_)) if plan.asserts_on(index) || restricts(plan, index, &within) => Err(
                "cannot be drawn from a parent while an assertion, or a tie that is not always \
                 finite, restricts it: restrict it with the limits of its prior"
                    .into(),
            ),
            (false, Some(place)) => {
                let population = &mut self.populations[place];
                let (parent, (low, high)) = (population.parent, prior.limits());
                if !parent.is_centred && restricts(plan, index, &|rng| parent.draw(rng)) {
                    return Err("has a non-centred parent that reaches past its limits, to where \
                                a tie is not finite: leave out `non_centred`"
                        .into());
                }
                let cut = (parent.coordinate(low), parent.coordinate(high));
                if cut.0 >= cut.1 {
                    return Err("is never positive, so it cannot have a log-Gaussian parent".into());
                }
                population.label = label;
                match population.cuts.last_mut() {
                    Some((last, count)) if *last == cut => *count += 1.0,
                    _ => population.cuts.push((cut, 1.0)),
                }
                Ok(Link::Drawn(place))
            }
        }
    }

    /// Adds what belongs to no dataset: the shared parameters, then each parent's mean and sigma.
    pub fn add_globals(&self, model: &mut Model) -> Result<()> {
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
        for (name, member) in &self.joint.members {
            model.add(name, member.model.clone())?;
        }
        self.add_globals(&mut model)?;
        for ((name, member), links) in izip!(&self.joint.members, &self.links) {
            for (path, link) in izip!(member.plan.free_paths(), links) {
                let own = join_path(name, path);
                match *link {
                    Link::Shared(_) => model.set(own, param(path))?,
                    Link::Drawn(place) if !self.populations[place].parent.is_centred => {
                        let population = &self.populations[place];
                        let (offset, [mean, sigma]) = (format!("{own}_offset"), population.paths());
                        model.add_parameter(&offset, Prior::gaussian(0.0, 1.0))?;
                        model.set(
                            own,
                            population.parent.tie(param(mean) + param(sigma) * param(offset)),
                        )?;
                    }
                    Link::Own | Link::Drawn(_) => {}
                }
            }
        }
        Ok(model)
    }
}

/// Whether giving this parameter alone another `value` can change whether a point is allowed.
///
/// The fit would then normalise the prior again, to something other than the cut parent, and the
/// evidence would be wrong. Only draws can show that a tie is not always finite.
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
