//! One dataset's factor: its likelihood, with a cavity as the prior of its linked parameters.

use itertools::Itertools;

use super::chart::Chart;
use super::quadratic::Quadratic;
use super::site::Axes;
use crate::data::Residuals;
use crate::error::{Error, Result};
use crate::fit::{Hook, Likelihood, Target};
use crate::samples::Samples;
use crate::store::Output;
use crate::workflow::joint::{Graph, Link, Member};

pub(super) struct Factor<'a> {
    pub name: &'a str,
    pub member: &'a Member,
    /// One for each free parameter.
    pub charts: Vec<Chart>,
    /// The free parameter on each axis of its site.
    pub linked: Vec<usize>,
    pub axes: Axes,
}

impl<'a> Factor<'a> {
    pub fn all(graph: &Graph<'a>) -> Result<Vec<Self>> {
        let members = graph.joint.members.iter().zip(&graph.links);
        members.map(|((name, member), links)| Self::new(graph, name, member, links)).collect()
    }

    fn new(graph: &Graph, name: &'a str, member: &'a Member, links: &[Link]) -> Result<Self> {
        let (mut charts, mut drawn, mut shared, mut axes) =
            (vec![], vec![], vec![], Axes::default());
        for (index, (link, prior)) in links.iter().zip(member.plan.priors()).enumerate() {
            let mut parent = None;
            match *link {
                Link::Own => {}
                Link::Shared(_) if prior.is_periodic() => {
                    return Err(Error::model(format!(
                        "`{}` is shared and periodic, which no Gaussian describes: use fit_joint, \
                         or give it an ordinary prior about its peak",
                        member.plan.free_paths()[index]
                    )));
                }
                Link::Shared(place) => {
                    shared.push(index);
                    axes.shared.push(place);
                }
                Link::Drawn(place) => {
                    drawn.push(index);
                    axes.drawn.push(place);
                    parent = Some(graph.populations[place].parent);
                }
            }
            charts.push(Chart::new(prior, parent));
        }
        let linked = [drawn, shared].concat();
        if linked.is_empty() {
            return Err(Error::model(format!(
                "`{name}` has no parameter that is shared or drawn from a parent: fit it on its own"
            )));
        }
        Ok(Self { name, member, charts, linked, axes })
    }

    /// The cavity before anything is known.
    pub fn first_cavity(&self) -> Quadratic {
        let covers = self.linked.iter().map(|at| self.charts[*at].cover());
        let (centres, sigmas): (Vec<f64>, Vec<f64>) = covers.unzip();
        let mut cavity = Quadratic::flat(centres);
        for (axis, sigma) in sigmas.into_iter().enumerate() {
            cavity.precision[[axis, axis]] = sigma.powi(-2);
        }
        cavity
    }
}

/// The dataset's own model is searched, so the likelihood exchanges its priors for the cavity.
pub(super) struct TiltedTarget<'a> {
    pub factor: &'a Factor<'a>,
    cavity: &'a Quadratic,
    own: Box<dyn Target + 'a>,
    /// In the whole graph.
    datasets: usize,
}

impl<'a> TiltedTarget<'a> {
    pub fn new(factor: &'a Factor<'a>, cavity: &'a Quadratic, datasets: usize) -> Self {
        Self { factor, cavity, own: factor.member.target(), datasets }
    }
}

impl Target for TiltedTarget<'_> {
    fn replaces_prior(&self, index: usize) -> bool {
        self.factor.linked.contains(&index)
    }

    fn check(&self, values: &[f64]) -> Result<()> {
        self.own.check(values)
    }

    fn likelihood(&self) -> Result<Likelihood<'_>> {
        let Factor { member, charts, linked, .. } = self.factor;
        let axes =
            linked.iter().map(|at| (member.plan.free_slots()[*at], &charts[*at])).collect_vec();
        let (mut own, mut offset) = (self.own.likelihood()?, vec![0.0; linked.len()]);
        Ok(Box::new(move |values| {
            let mut log_prior = 0.0;
            for (axis, (slot, chart)) in axes.iter().enumerate() {
                let coordinate = chart.coordinate(values[*slot]);
                offset[axis] = coordinate - self.cavity.origin[axis];
                log_prior += chart.log_prior(coordinate);
            }
            match log_prior.is_finite() {
                true => own(values) + self.cavity.at_offset(&offset) - log_prior,
                false => f64::NEG_INFINITY,
            }
        }))
    }

    fn add_latents(&self, samples: Samples) -> Result<Samples> {
        self.own.add_latents(samples)
    }

    fn residuals(&self, values: &[f64]) -> Result<Vec<(String, Residuals)>> {
        self.own.residuals(values)
    }

    fn fits_in_result(&self) -> usize {
        self.datasets
    }

    fn call_hook(&self, hook: Hook, output: &mut Output) -> Result<()> {
        self.own.call_hook(hook, output)
    }
}
