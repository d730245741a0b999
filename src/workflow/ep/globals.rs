//! The posterior of the shared parameters and the parents, given every dataset's site.

use itertools::{Itertools, izip};

use super::chart::{Chart, charted};
use super::factor::Factor;
use super::quadratic::{Moments, Quadratic, weighty};
use super::site::{self, Conditional, GlobalPoint};
use crate::error::{Error, Result};
use crate::fit::{Hook, Likelihood, Target};
use crate::model::{Model, Plan};
use crate::numeric::square::Square;
use crate::numeric::weights::weights_from_logs;
use crate::samples::Samples;
use crate::search::Outcome;
use crate::store::Output;
use crate::workflow::joint::{Graph, log_normal_mass};

/// The model of what belongs to no dataset.
pub(super) struct Globals<'a> {
    pub model: Model,
    plan: Plan,
    graph: &'a Graph<'a>,
    factors: &'a [Factor<'a>],
    /// One for each shared parameter. They come first among the values, and then the parents.
    charts: Vec<Chart>,
}

/// Samples of the globals, without those that weigh nothing.
pub(super) struct Cloud {
    points: Vec<GlobalPoint>,
    /// They sum to 1.
    weights: Vec<f64>,
    /// The free parameters, on the scales on which their priors are normal, point after point.
    coordinates: Vec<f64>,
}

impl<'a> Globals<'a> {
    pub fn new(graph: &'a Graph<'a>, factors: &'a [Factor<'a>]) -> Result<Self> {
        let mut model: Model = Model::new();
        // A root with no member has no shape yet, and so the model has no plan.
        model.add("datasets", Model::<[f64; 0]>::new())?;
        graph.add_globals(&mut model)?;
        if model.total_free_parameters() == 0 {
            return Err(Error::model(
                "nothing is shared and every parent is fixed, so the datasets are independent: give \
                 their models the parent as a prior, and use fit_sequential",
            ));
        }
        let charts = graph.shared.values().map(|(prior, _)| Chart::new(prior, None)).collect();
        Ok(Self { plan: model.plan()?, model, graph, factors, charts })
    }

    pub fn prior_medians(&self) -> GlobalPoint {
        let medians = self.plan.priors().iter().map(|prior| prior.value_at(0.5));
        self.point(&medians.collect_vec())
    }

    pub fn cloud(&self, samples: &Samples) -> Cloud {
        let (free, weights) = weighty(samples, 1e-7);
        let charts = self.plan.priors().iter().map(|prior| Chart::new(prior, None)).collect_vec();
        let points = free.chunks_exact(self.plan.dim()).map(|free| self.point(free)).collect();
        Cloud { points, weights, coordinates: charted(&free, &charts) }
    }

    /// How far the posterior moved when the sites were replaced, in units of its own width.
    ///
    /// The same samples are weighted both ways, so their noise does not count as movement.
    pub fn change(&self, cloud: &Cloud, old: &[Quadratic], new: &[Quadratic]) -> f64 {
        let mut scratch = Conditional::default();
        let mut log_ratio = |point| {
            self.log_sites(old, point, &mut scratch) - self.log_sites(new, point, &mut scratch)
        };
        let logs = izip!(&cloud.points, &cloud.weights)
            .map(|(at, w)| w.ln() + log_ratio(at))
            .collect_vec();
        let before = weights_from_logs(&logs);
        let [now, before] = [&cloud.weights, &before].map(|w| Moments::of(&cloud.coordinates, w));
        now.distance(&before)
    }

    /// The path of each population, and the mean share of its parent that the limits cut off.
    pub fn cut_shares(&self, cloud: &Cloud) -> Vec<(&str, f64)> {
        let share = |place: usize, cut| -> f64 {
            let lost = |[mean, sigma]: [f64; 2]| -log_normal_mass(cut, mean, sigma).exp_m1();
            izip!(&cloud.points, &cloud.weights).map(|(at, w)| w * lost(at.parents[place])).sum()
        };
        let populations = self.graph.populations.iter().enumerate();
        let worst = populations.map(|(place, population)| {
            (
                population.path,
                population.cuts.iter().map(|(cut, _)| share(place, *cut)).fold(0.0, f64::max),
            )
        });
        worst.collect()
    }

    fn point(&self, free: &[f64]) -> GlobalPoint {
        let (mut values, mut point) =
            (vec![0.0; self.plan.value_paths().len()], GlobalPoint::default());
        self.plan.expand(free, &mut values);
        self.place(&values, &mut point);
        point
    }

    fn place(&self, values: &[f64], point: &mut GlobalPoint) {
        let (shared, parents) = values.split_at(self.charts.len());
        point.shared.clear();
        point
            .shared
            .extend(izip!(&self.charts, shared).map(|(chart, value)| chart.coordinate(*value)));
        point.parents.clear();
        point.parents.extend(parents.as_chunks().0);
    }

    fn log_sites(
        &self,
        sites: &[Quadratic],
        point: &GlobalPoint,
        scratch: &mut Conditional,
    ) -> f64 {
        izip!(sites, self.factors)
            .map(|(site, factor)| scratch.integrate(site, &factor.axes, point))
            .sum()
    }

    /// The log of the weight that the limits leave of all the datasets' parents.
    fn log_masses(&self, point: &GlobalPoint) -> f64 {
        let mut sum = 0.0;
        for (population, &[mean, sigma]) in izip!(&self.graph.populations, &point.parents) {
            for &((low, high), count) in &population.cuts {
                // A site reaches past the limits. Divided by the vanishing weight of a parent out
                // there, it would make a false peak.
                sum += count * log_normal_mass((low, high), mean.clamp(low, high), sigma);
            }
        }
        sum
    }
}

impl Cloud {
    /// What the rest of the graph says of one dataset's linked parameters: the Gaussian with their
    /// moments under all the sites, over the dataset's own site.
    pub fn cavity(&self, of: &Factor, site: &Quadratic) -> Option<Quadratic> {
        let count = of.axes.drawn.len();
        let mut conditional = Conditional::default();
        let (mut offsets, mut spread) = (Vec::new(), Square::zeros(count));
        for (point, weight) in izip!(&self.points, &self.weights) {
            conditional.integrate(site, &of.axes, point).is_finite().then_some(())?;
            offsets.extend_from_slice(&conditional.offset);
            spread.add(*weight, &conditional.covariance(&of.axes));
        }
        let mut moments = Moments::of(&offsets, &self.weights);
        izip!(&mut moments.mean, &site.origin).for_each(|(mean, origin)| *mean += origin);
        moments.covariance.add(1.0, &spread);

        let cavity = Quadratic { value: 0.0, ..moments.log_density()?.over(site) };
        let scatters = of.axes.drawn.iter().map(|population| self.scatter(*population));
        site::confined(&cavity, &scatters.collect_vec())
    }

    /// The standard deviation of one more value from a population.
    fn scatter(&self, population: usize) -> f64 {
        let average = |of: &dyn Fn([f64; 2]) -> f64| -> f64 {
            izip!(&self.points, &self.weights).map(|(at, w)| w * of(at.parents[population])).sum()
        };
        let centre = average(&|[mean, _]| mean);
        average(&|[mean, sigma]| (mean - centre).powi(2) + sigma * sigma).sqrt()
    }

    /// The heaviest sample.
    pub fn typical(&self) -> &GlobalPoint {
        &self.points[self.weights.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0)]
    }
}

/// The likelihood of the globals: every site, integrated over the parents.
pub(super) struct GlobalTarget<'a> {
    pub globals: &'a Globals<'a>,
    pub sites: &'a [Quadratic],
    /// Writes how the sweeps ended into the outcome, if this is the last fit.
    pub amend_outcome: &'a (dyn Fn(&mut Outcome) + Sync),
}

impl Target for GlobalTarget<'_> {
    fn amend_outcome(&self, outcome: &mut Outcome) {
        (self.amend_outcome)(outcome);
    }

    fn check(&self, _: &[f64]) -> Result<()> {
        Ok(())
    }

    fn likelihood(&self) -> Result<Likelihood<'_>> {
        let (mut point, mut scratch) = (GlobalPoint::default(), Conditional::default());
        let Self { globals, sites, .. } = self;
        Ok(Box::new(move |values| {
            globals.place(values, &mut point);
            let sum = globals.log_sites(sites, &point, &mut scratch) - globals.log_masses(&point);
            if sum.is_finite() { sum } else { f64::NEG_INFINITY }
        }))
    }

    fn add_latents(&self, samples: Samples) -> Result<Samples> {
        Ok(samples)
    }

    fn call_hook(&self, _: Hook, _: &mut Output) -> Result<()> {
        Ok(())
    }
}
