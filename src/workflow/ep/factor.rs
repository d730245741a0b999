//! One dataset's factor: its likelihood, with a cavity as the prior of its linked parameters.

use super::gaussian::NaturalGaussian;
use super::site::SiteAxes;
use super::transform::ParameterTransform;
use crate::data::Residuals;
use crate::error::{Error, Result};
use crate::fit::{BatchLikelihood, DynAnalysis, Hook, Likelihood, LikelihoodGradient, Worker};
use crate::samples::Samples;
use crate::store::Output;
use crate::workflow::joint::{FactorGraph, JointDataset, ParameterLink};
use crate::workflow::partial_batch::add_where_allowed;

pub(super) struct Factor<'a> {
    pub name: &'a str,
    pub dataset: &'a JointDataset,
    /// One for each free parameter.
    pub transforms: Vec<ParameterTransform>,
    /// The free parameter on each axis of its site.
    pub linked: Vec<usize>,
    pub axes: SiteAxes,
}

impl<'a> Factor<'a> {
    pub fn all(graph: &FactorGraph<'a>) -> Result<Vec<Self>> {
        let datasets = graph.datasets.iter().zip(&graph.links);
        datasets.map(|((name, dataset), links)| Self::new(graph, name, dataset, links)).collect()
    }

    fn new(
        graph: &FactorGraph,
        name: &'a str,
        dataset: &'a JointDataset,
        links: &[ParameterLink],
    ) -> Result<Self> {
        let (mut transforms, mut drawn, mut shared, mut axes) =
            (vec![], vec![], vec![], SiteAxes::default());
        for (index, (link, prior)) in links.iter().zip(dataset.plan.priors()).enumerate() {
            let mut parent = None;
            match *link {
                ParameterLink::Own => {}
                ParameterLink::Shared(_) if prior.is_periodic() => {
                    return Err(Error::model(format!(
                        "`{}` is shared and periodic, which no Gaussian describes: use fit_joint, \
                         or give it an ordinary prior about its peak",
                        dataset.plan.free_paths()[index]
                    )));
                }
                ParameterLink::Shared(position) => {
                    shared.push(index);
                    axes.shared.push(position);
                }
                ParameterLink::Drawn(position) => {
                    drawn.push(index);
                    axes.drawn.push(position);
                    parent = Some(graph.populations[position].parent);
                }
            }
            transforms.push(ParameterTransform::new(prior, parent));
        }
        let linked = [drawn, shared].concat();
        if linked.is_empty() {
            return Err(Error::model(format!(
                "`{name}` has no parameter that is shared or drawn from a parent: fit it on its own"
            )));
        }
        Ok(Self { name, dataset, transforms, linked, axes })
    }

    /// The cavity for the first sweep: a wide Gaussian that covers the priors.
    pub fn initial_cavity(&self) -> NaturalGaussian {
        let gaussians = self.linked.iter().map(|at| self.transforms[*at].covering_gaussian());
        let (centres, sigmas): (Vec<f64>, Vec<f64>) = gaussians.unzip();
        let mut cavity = NaturalGaussian::flat(centres);
        for (axis, sigma) in sigmas.into_iter().enumerate() {
            cavity.precision[[axis, axis]] = sigma.powi(-2);
        }
        cavity
    }
}

/// The tilted distribution: the dataset's likelihood times its cavity. The search uses the
/// dataset's own model, so this likelihood divides out the priors of the linked parameters.
pub(super) struct TiltedTarget<'a> {
    pub factor: &'a Factor<'a>,
    cavity: &'a NaturalGaussian,
    own: Box<dyn DynAnalysis + 'a>,
    /// The number of datasets in the whole graph.
    dataset_count: usize,
}

impl<'a> TiltedTarget<'a> {
    pub fn new(factor: &'a Factor<'a>, cavity: &'a NaturalGaussian, dataset_count: usize) -> Self {
        Self { factor, cavity, own: factor.dataset.target(), dataset_count }
    }

    /// The slot and the transform of the parameter on each axis of the cavity.
    fn axes(&self) -> impl Iterator<Item = (usize, &ParameterTransform)> {
        let Factor { dataset, transforms, linked, .. } = self.factor;
        linked.iter().map(|at| (dataset.plan.free_slots()[*at], &transforms[*at]))
    }

    /// The log prior of the linked parameters in their coordinates. It also writes their offset
    /// from the cavity's origin.
    fn linked_log_prior(&self, values: &[f64], offset: &mut [f64]) -> f64 {
        let mut log_prior = 0.0;
        for (axis, (slot, transform)) in self.axes().enumerate() {
            let coordinate = transform.coordinate(values[slot]);
            offset[axis] = coordinate - self.cavity.origin[axis];
            log_prior += transform.log_prior(coordinate);
        }
        log_prior
    }
}

impl DynAnalysis for TiltedTarget<'_> {
    fn replaces_prior(&self, index: usize) -> bool {
        self.factor.linked.contains(&index)
    }

    fn check(&self, values: &[f64]) -> Result<()> {
        self.own.check(values)
    }

    fn likelihood(&self, worker: Worker) -> Result<Likelihood<'_>> {
        let (mut own, mut offset) =
            (self.own.likelihood(worker)?, vec![0.0; self.factor.linked.len()]);
        Ok(Box::new(move |values| {
            let log_prior = self.linked_log_prior(values, &mut offset);
            match log_prior.is_finite() {
                true => own(values) + self.cavity.at_offset(&offset) - log_prior,
                false => f64::NEG_INFINITY,
            }
        }))
    }

    fn batch_likelihood(&self, worker: Worker) -> Result<BatchLikelihood<'_>> {
        let mut own = self.own.batch_likelihood(worker)?;
        let mut offset = vec![0.0; self.factor.linked.len()];
        Ok(Box::new(move |rows, sums| {
            let rows = rows.chunks_exact(rows.len() / sums.len());
            for (sum, row) in sums.iter_mut().zip(rows.clone()) {
                let is_allowed = self.linked_log_prior(row, &mut offset).is_finite();
                *sum = if is_allowed { 0.0 } else { f64::NEG_INFINITY };
            }
            add_where_allowed(&mut own, rows.clone(), &|row, own| own.extend(row), sums);
            // The terms are added in the order of `likelihood`, so that the sums are identical.
            for (sum, row) in sums.iter_mut().zip(rows).filter(|(sum, _)| sum.is_finite()) {
                let log_prior = self.linked_log_prior(row, &mut offset);
                *sum = *sum + self.cavity.at_offset(&offset) - log_prior;
            }
        }))
    }

    fn gradient(&self, worker: Worker) -> Result<LikelihoodGradient<'_>> {
        let (mut own, mut offset) =
            (self.own.gradient(worker)?, vec![0.0; self.factor.linked.len()]);
        Ok(Box::new(move |values, derivatives| {
            let log_prior = self.linked_log_prior(values, &mut offset);
            if !log_prior.is_finite() {
                derivatives.fill(f64::NAN);
                return Some(f64::NEG_INFINITY);
            }
            let log_l = own(values, derivatives)?;
            for (axis, (slot, transform)) in self.axes().enumerate() {
                let (coordinate, log_prior) = transform.derivatives(values[slot]);
                derivatives[slot] += self.cavity.derivative(axis, &offset) * coordinate - log_prior;
            }
            Some(log_l + self.cavity.at_offset(&offset) - log_prior)
        }))
    }

    fn add_latents(&self, samples: Samples) -> Result<Samples> {
        self.own.add_latents(samples)
    }

    fn residuals(&self, values: &[f64]) -> Result<Vec<(String, Residuals)>> {
        self.own.residuals(values)
    }

    fn fits_in_result(&self) -> usize {
        self.dataset_count
    }

    fn call_hook(&self, hook: Hook, output: &mut Output) -> Result<()> {
        self.own.call_hook(hook, output)
    }
}

#[cfg(test)]
mod tests;
