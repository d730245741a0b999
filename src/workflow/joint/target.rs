//! The likelihood of a joint fit: the sum over its datasets, and the parents' densities.

use std::cmp::Ordering;
use std::collections::HashMap;

use itertools::{Itertools, izip};
use serde_json::{Number, Value};

use super::dataset::JointDataset;
use super::graph::{FactorGraph, ParameterLink, Population};
use super::parent::{log_normal, log_normal_mass};
use crate::data::Residuals;
use crate::error::Result;
use crate::fit::{
    BatchLikelihood, DynAnalysis, FitResult, Hook, Likelihood, LikelihoodGradient, SearchConfig,
    Worker,
};
use crate::model::{Plan, Prior, join_path};
use crate::samples::Samples;
use crate::store::Output;
use crate::workflow::partial_batch::add_where_allowed;

pub(in crate::workflow) fn fit(search: SearchConfig, graph: &FactorGraph) -> Result<FitResult> {
    let model = graph.joint_model()?;
    let target = JointTarget::new(graph, &model.plan()?);
    let mut fit = search;
    if !graph.populations.is_empty() {
        fit = fit.with_context("parents", target.parents_identity());
    }
    fit.run(&model, &target)
}

struct JointTarget<'a> {
    graph: &'a FactorGraph<'a>,
    parts: Vec<DatasetTarget<'a>>,
    /// For each population, the slots of its parent's mean and sigma.
    parents: Vec<[usize; 2]>,
    drawn: Vec<DrawnParameter<'a>>,
}

struct DatasetTarget<'a> {
    name: &'a str,
    dataset: &'a JointDataset,
    target: Box<dyn DynAnalysis + 'a>,
    /// Where each of its own model's values is in the joint model.
    slots: Vec<usize>,
}

struct DrawnParameter<'a> {
    slot: usize,
    /// Its index among the free parameters. `None` if its parent is non-centred.
    index: Option<usize>,
    population: usize,
    prior: &'a Prior,
}

impl<'a> JointTarget<'a> {
    fn new(graph: &'a FactorGraph<'a>, plan: &Plan) -> Self {
        let slot: HashMap<_, _> = plan.value_paths().iter().zip(0..).collect();
        let (mut parts, mut drawn) = (Vec::new(), Vec::new());
        for ((name, dataset), links) in izip!(graph.datasets, &graph.links) {
            let paths = dataset.plan.value_paths().iter();
            let slots = paths.map(|path| slot[&join_path(name, path)]).collect_vec();
            for (link, own, prior) in izip!(links, dataset.plan.free_slots(), dataset.plan.priors())
            {
                if let ParameterLink::Drawn(population) = *link {
                    let slot = slots[*own];
                    drawn.push(DrawnParameter {
                        slot,
                        index: plan.free_index(slot),
                        population,
                        prior,
                    });
                }
            }
            parts.push(DatasetTarget { name, dataset, target: dataset.target(), slots });
        }
        let parents =
            graph.populations.iter().map(|one| one.paths().map(|path| slot[&path])).collect();
        Self { graph, parts, parents, drawn }
    }

    /// The part of the identifier that the joint model does not hold: each parent's family, and the
    /// limits of every value that is tied to a non-centred parent. An infinite limit is written as
    /// `false`.
    fn parents_identity(&self) -> Value {
        let describe = |(place, population): (usize, &Population)| {
            let mut entries = vec![Value::from(population.parent.family())];
            let is_tied =
                |one: &&DrawnParameter| one.population == place && !population.parent.is_centred;
            for (low, high) in self.drawn.iter().filter(is_tied).map(|one| one.prior.limits()) {
                entries.extend(
                    [low, high].map(|x| Number::from_f64(x).map_or(false.into(), Value::from)),
                );
            }
            (population.path.to_string(), entries)
        };
        self.graph.populations.iter().enumerate().map(describe).collect()
    }

    /// The log of the truncated parents' density over the model's own priors, for the drawn
    /// parameters.
    fn log_parents(&self, values: &[f64]) -> f64 {
        let mut sum = 0.0;
        for &DrawnParameter { slot, population, prior, .. } in &self.drawn {
            let parent = self.graph.populations[population].parent;
            let (own, at) = (prior.log_density(values[slot]), parent.coordinate(values[slot]));
            if !(own.is_finite() && at.is_finite()) {
                return f64::NEG_INFINITY;
            }
            if parent.is_centred {
                let [mean, sigma] = self.parents[population].map(|slot| values[slot]);
                sum += log_normal(at, mean, sigma) - parent.log_jacobian(at) - own;
            }
        }
        for (population, slots) in izip!(&self.graph.populations, &self.parents) {
            let [mean, sigma] = slots.map(|slot| values[slot]);
            for (limits, count) in &population.truncations {
                sum -= count * log_normal_mass(*limits, mean, sigma);
            }
        }
        // If a parent's mass within the limits underflows, the point is forbidden.
        if sum.is_finite() { sum } else { f64::NEG_INFINITY }
    }

    /// Adds the derivatives of [`Self::log_parents`], at a point where that is finite.
    fn add_parents_gradient(&self, values: &[f64], derivatives: &mut [f64]) {
        for &DrawnParameter { slot, population, prior, .. } in &self.drawn {
            let (parent, slots) =
                (self.graph.populations[population].parent, self.parents[population]);
            if parent.is_centred {
                let [mean, sigma] = slots.map(|slot| values[slot]);
                let at = parent.coordinate(values[slot]);
                let z = (at - mean) / sigma;
                // The log Jacobian is proportional to the coordinate.
                let by_coordinate = -z / sigma - parent.log_jacobian(1.0);
                derivatives[slot] += by_coordinate * (-parent.log_jacobian(at)).exp()
                    - prior.log_density_slope(values[slot]);
                derivatives[slots[0]] += z / sigma;
                derivatives[slots[1]] += (z * z - 1.0) / sigma;
            }
        }
        for (population, slots) in izip!(&self.graph.populations, &self.parents) {
            let [mean, sigma] = slots.map(|slot| values[slot]);
            for &(limits, count) in &population.truncations {
                let log_mass = log_normal_mass(limits, mean, sigma);
                for (limit, sign) in [(limits.0, -1.0), (limits.1, 1.0)] {
                    if limit.is_finite() {
                        let by_mean =
                            sign * count * (log_normal(limit, mean, sigma) - log_mass).exp();
                        derivatives[slots[0]] += by_mean;
                        derivatives[slots[1]] += by_mean * (limit - mean) / sigma;
                    }
                }
            }
        }
    }
}

impl DatasetTarget<'_> {
    fn result(&self, whole: &FitResult) -> Result<FitResult> {
        Ok(FitResult::new(
            self.dataset.own_samples(self.name, &whole.samples())?,
            whole.run().clone(),
        ))
    }

    fn gather(&self, values: &[f64], own: &mut Vec<f64>) {
        own.clear();
        own.extend(self.slots.iter().map(|slot| values[*slot]));
    }
}

impl DynAnalysis for JointTarget<'_> {
    fn check(&self, values: &[f64]) -> Result<()> {
        let mut own = Vec::new();
        self.parts.iter().try_for_each(|part| {
            part.gather(values, &mut own);
            part.target.check(&own).map_err(|error| error.within(format!("`{}`", part.name)))
        })
    }

    fn likelihood(&self, worker: Worker) -> Result<Likelihood<'_>> {
        let mut likelihoods: Vec<_> =
            self.parts.iter().map(|part| part.target.likelihood(worker.clone())).try_collect()?;
        let mut own = Vec::new();
        Ok(Box::new(move |values| {
            let mut sum = self.log_parents(values);
            for (part, likelihood) in izip!(&self.parts, &mut likelihoods) {
                if sum == f64::NEG_INFINITY {
                    break;
                }
                part.gather(values, &mut own);
                sum += likelihood(&own);
            }
            sum
        }))
    }

    fn batch_likelihood(&self, worker: Worker) -> Result<BatchLikelihood<'_>> {
        let mut likelihoods: Vec<_> = self
            .parts
            .iter()
            .map(|part| part.target.batch_likelihood(worker.clone()))
            .try_collect()?;
        Ok(Box::new(move |rows, sums| {
            let rows = rows.chunks_exact(rows.len() / sums.len());
            izip!(&mut *sums, rows.clone()).for_each(|(sum, row)| *sum = self.log_parents(row));
            for (part, likelihood) in izip!(&self.parts, &mut likelihoods) {
                let gather = |row: &[f64], own: &mut Vec<f64>| {
                    own.extend(part.slots.iter().map(|slot| row[*slot]));
                };
                add_where_allowed(likelihood, rows.clone(), &gather, sums);
            }
        }))
    }

    fn gradient(&self, worker: Worker) -> Result<LikelihoodGradient<'_>> {
        let mut likelihoods: Vec<_> =
            self.parts.iter().map(|part| part.target.likelihood(worker.clone())).try_collect()?;
        let mut gradients: Vec<_> =
            self.parts.iter().map(|part| part.target.gradient(worker.clone())).try_collect()?;
        let (mut own, mut by_own) = (Vec::new(), Vec::new());
        Ok(Box::new(move |values, derivatives| {
            let mut sum = self.log_parents(values);
            // No dataset may see a value outside its prior, even to say whether it has a gradient.
            if sum == f64::NEG_INFINITY {
                derivatives.fill(f64::NAN);
                return Some(sum);
            }
            derivatives.fill(0.0);
            let mut differentiate = |index: usize, own: &mut Vec<f64>| {
                let part = &self.parts[index];
                part.gather(values, own);
                by_own.resize(own.len(), 0.0);
                let log_l = gradients[index](own, &mut by_own);
                for (slot, derivative) in izip!(&part.slots, &by_own) {
                    derivatives[*slot] = log_l.map_or(f64::NAN, |_| *derivative);
                }
                log_l
            };
            let (first, first_log_l) = (0..self.parts.len())
                .find_map(|index| Some((index, differentiate(index, &mut own)?)))?;
            // The terms are added in the order of `likelihood`, so that the sums are identical.
            for (index, likelihood) in likelihoods.iter_mut().enumerate() {
                let known = match index.cmp(&first) {
                    Ordering::Less => None,
                    Ordering::Equal => Some(first_log_l),
                    Ordering::Greater => differentiate(index, &mut own),
                };
                sum += known.unwrap_or_else(|| {
                    self.parts[index].gather(values, &mut own);
                    likelihood(&own)
                });
                if sum == f64::NEG_INFINITY {
                    derivatives.fill(f64::NAN);
                    return Some(sum);
                }
            }
            self.add_parents_gradient(values, derivatives);
            Some(sum)
        }))
    }

    fn add_latents(&self, samples: Samples) -> Result<Samples> {
        let (mut names, mut columns) = (Vec::new(), Vec::new());
        for part in &self.parts {
            let own = part.target.add_latents(part.dataset.own_samples(part.name, &samples)?)?;
            for name in own.latent_names() {
                columns.push(own.column(&name)?.to_vec());
                names.push(join_path(part.name, &name));
            }
        }
        samples.with_latents(names, columns)
    }

    fn replaces_prior(&self, index: usize) -> bool {
        self.drawn.iter().any(|drawn| drawn.index == Some(index))
    }

    fn residuals(&self, values: &[f64]) -> Result<Vec<(String, Residuals)>> {
        let (mut all, mut own) = (Vec::new(), Vec::new());
        for part in &self.parts {
            part.gather(values, &mut own);
            let residuals = part.target.residuals(&own)?;
            all.extend(residuals.into_iter().map(|(_, residuals)| (part.name.into(), residuals)));
        }
        Ok(all)
    }

    /// Each dataset's hook sees its own part, and saves in a subfolder of its name.
    fn call_hook(&self, hook: Hook, output: &mut Output) -> Result<()> {
        let mut values = Vec::new();
        self.parts.iter().try_for_each(|part| {
            let mut call =
                |hook: Hook| output.within(part.name, |output| part.target.call_hook(hook, output));
            let outcome = match hook {
                Hook::SaveAttributes => call(hook),
                Hook::Visualize(whole) => {
                    part.gather(whole, &mut values);
                    call(Hook::Visualize(&values))
                }
                Hook::OnUpdate(whole) => call(Hook::OnUpdate(&part.result(whole)?)),
                Hook::SaveResults(whole) => call(Hook::SaveResults(&part.result(whole)?)),
            };
            outcome.map_err(|error| error.within(format!("`{}`", part.name)))
        })
    }
}

#[cfg(test)]
#[path = "target_tests.rs"] // Git ignores a folder named `target`.
mod tests;
