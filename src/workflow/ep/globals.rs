//! The posterior of the shared parameters and the parents, given every dataset's site.

use itertools::{Itertools, izip};

use super::factor::Factor;
use super::gaussian::{GaussianMoments, NaturalGaussian, samples_above_weight};
use super::site::{self, ConditionalGaussian, GlobalPoint};
use super::transform::{ParameterTransform, transform_points};
use crate::error::{Error, Result};
use crate::fit::{DynAnalysis, Hook, Likelihood, Worker};
use crate::model::{Model, Plan};
use crate::numeric::square::SquareMatrix;
use crate::numeric::weights::weights_from_logs;
use crate::samples::Samples;
use crate::search::Outcome;
use crate::store::Output;
use crate::workflow::joint::{FactorGraph, log_normal_mass};

/// The model of the global parameters: the shared ones, and the mean and sigma of each parent.
pub(super) struct Globals<'a> {
    pub model: Model,
    plan: Plan,
    graph: &'a FactorGraph<'a>,
    factors: &'a [Factor<'a>],
    /// One for each shared parameter. Among the values, the shared parameters come before the
    /// parents.
    transforms: Vec<ParameterTransform>,
}

/// Posterior samples of the global parameters, without those of negligible weight.
pub(super) struct GlobalSamples {
    points: Vec<GlobalPoint>,
    /// They sum to 1.
    weights: Vec<f64>,
    /// The free parameters, row-major, transformed so that their priors are standard normal.
    coordinates: Vec<f64>,
}

impl<'a> Globals<'a> {
    pub fn new(graph: &'a FactorGraph<'a>, factors: &'a [Factor<'a>]) -> Result<Self> {
        let mut model: Model = Model::new();
        // An empty model has no shape and so no plan. This empty member gives it one.
        model.add("datasets", Model::<[f64; 0]>::new())?;
        graph.add_globals(&mut model)?;
        if model.total_free_parameters() == 0 {
            return Err(Error::model(
                "nothing is shared and every parent is fixed, so the datasets are independent: give \
                 their models the parent as a prior, and use fit_sequential",
            ));
        }
        let transforms =
            graph.shared.values().map(|(prior, _)| ParameterTransform::new(prior, None)).collect();
        Ok(Self { plan: model.plan()?, model, graph, factors, transforms })
    }

    pub fn prior_medians(&self) -> GlobalPoint {
        let medians = self.plan.priors().iter().map(|prior| prior.value_at(0.5));
        self.point(&medians.collect_vec())
    }

    pub fn global_samples(&self, samples: &Samples) -> GlobalSamples {
        let (free, weights) = samples_above_weight(samples, 1e-7);
        let transforms = self
            .plan
            .priors()
            .iter()
            .map(|prior| ParameterTransform::new(prior, None))
            .collect_vec();
        let points = free.chunks_exact(self.plan.dim()).map(|free| self.point(free)).collect();
        GlobalSamples { points, weights, coordinates: transform_points(&free, &transforms) }
    }

    /// How far the posterior moved when the sites were replaced, in units of its own width.
    ///
    /// The same samples are reweighted for the old sites, so that sampling noise does not count as
    /// change.
    pub fn change(
        &self,
        posterior: &GlobalSamples,
        old: &[NaturalGaussian],
        new: &[NaturalGaussian],
    ) -> f64 {
        let mut scratch = ConditionalGaussian::default();
        let mut log_ratio = |point| {
            self.log_sites(old, point, &mut scratch) - self.log_sites(new, point, &mut scratch)
        };
        let logs = izip!(&posterior.points, &posterior.weights)
            .map(|(at, w)| w.ln() + log_ratio(at))
            .collect_vec();
        let before = weights_from_logs(&logs);
        let [now, before] =
            [&posterior.weights, &before].map(|w| GaussianMoments::of(&posterior.coordinates, w));
        now.distance(&before)
    }

    /// The path of each population, and the mean fraction of its parent that the prior limits cut
    /// off.
    pub fn truncated_fractions(&self, posterior: &GlobalSamples) -> Vec<(&str, f64)> {
        let fraction = |index: usize, limits| -> f64 {
            let lost = |[mean, sigma]: [f64; 2]| -log_normal_mass(limits, mean, sigma).exp_m1();
            izip!(&posterior.points, &posterior.weights)
                .map(|(at, w)| w * lost(at.parents[index]))
                .sum()
        };
        let populations = self.graph.populations.iter().enumerate();
        let worst = populations.map(|(index, population)| {
            (
                population.path,
                population
                    .truncations
                    .iter()
                    .map(|(limits, _)| fraction(index, *limits))
                    .fold(0.0, f64::max),
            )
        });
        worst.collect()
    }

    fn point(&self, free: &[f64]) -> GlobalPoint {
        let (mut values, mut point) =
            (vec![0.0; self.plan.value_paths().len()], GlobalPoint::default());
        self.plan.expand(free, &mut values);
        self.fill_point(&values, &mut point);
        point
    }

    fn fill_point(&self, values: &[f64], point: &mut GlobalPoint) {
        let (shared, parents) = values.split_at(self.transforms.len());
        point.shared.clear();
        point.shared.extend(
            izip!(&self.transforms, shared).map(|(transform, value)| transform.coordinate(*value)),
        );
        point.parents.clear();
        point.parents.extend(parents.as_chunks().0);
    }

    fn log_sites(
        &self,
        sites: &[NaturalGaussian],
        point: &GlobalPoint,
        scratch: &mut ConditionalGaussian,
    ) -> f64 {
        izip!(sites, self.factors)
            .map(|(site, factor)| scratch.integrate(site, &factor.axes, point))
            .sum()
    }

    /// The log of the probability mass of the parent within the prior limits, summed over the
    /// datasets.
    fn log_masses(&self, point: &GlobalPoint) -> f64 {
        let mut sum = 0.0;
        for (population, &[mean, sigma]) in izip!(&self.graph.populations, &point.parents) {
            for &((low, high), count) in &population.truncations {
                // A site extends past the limits. Dividing it by the vanishing mass of a parent
                // centred out there would make a false peak, so the mean is clamped.
                sum += count * log_normal_mass((low, high), mean.clamp(low, high), sigma);
            }
        }
        sum
    }
}

impl GlobalSamples {
    /// The cavity distribution of one dataset: the Gaussian that matches the posterior moments of
    /// its linked parameters, divided by its own site.
    pub fn cavity(&self, factor: &Factor, site: &NaturalGaussian) -> Option<NaturalGaussian> {
        let count = factor.axes.drawn.len();
        let mut conditional = ConditionalGaussian::default();
        let (mut offsets, mut conditional_covariance) = (Vec::new(), SquareMatrix::zeros(count));
        for (point, weight) in izip!(&self.points, &self.weights) {
            conditional.integrate(site, &factor.axes, point).is_finite().then_some(())?;
            offsets.extend_from_slice(&conditional.offset);
            conditional_covariance.add(*weight, &conditional.covariance(&factor.axes));
        }
        let mut moments = GaussianMoments::of(&offsets, &self.weights);
        izip!(&mut moments.mean, &site.origin).for_each(|(mean, origin)| *mean += origin);
        moments.covariance.add(1.0, &conditional_covariance);

        let cavity = NaturalGaussian { value: 0.0, ..moments.log_density()?.divided_by(site) };
        let predictive_sigmas =
            factor.axes.drawn.iter().map(|population| self.predictive_sigma(*population));
        site::cap_cavity_variance(&cavity, &predictive_sigmas.collect_vec())
    }

    /// The standard deviation of the posterior predictive distribution of a population.
    fn predictive_sigma(&self, population: usize) -> f64 {
        let average = |of: &dyn Fn([f64; 2]) -> f64| -> f64 {
            izip!(&self.points, &self.weights).map(|(at, w)| w * of(at.parents[population])).sum()
        };
        let centre = average(&|[mean, _]| mean);
        average(&|[mean, sigma]| (mean - centre).powi(2) + sigma * sigma).sqrt()
    }

    /// The sample with the largest weight.
    pub fn max_weight_point(&self) -> &GlobalPoint {
        &self.points[self.weights.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0)]
    }
}

/// The likelihood of the globals: every site, integrated over the parents.
pub(super) struct GlobalTarget<'a> {
    pub globals: &'a Globals<'a>,
    pub sites: &'a [NaturalGaussian],
    /// In the final fit, writes the diagnostics of the sweeps into the outcome.
    pub amend_outcome: &'a (dyn Fn(&mut Outcome) + Sync),
}

impl DynAnalysis for GlobalTarget<'_> {
    fn amend_outcome(&self, outcome: &mut Outcome) {
        (self.amend_outcome)(outcome);
    }

    fn check(&self, _: &[f64]) -> Result<()> {
        Ok(())
    }

    fn likelihood(&self, _: Worker) -> Result<Likelihood<'_>> {
        let (mut point, mut scratch) = (GlobalPoint::default(), ConditionalGaussian::default());
        let Self { globals, sites, .. } = self;
        Ok(Box::new(move |values| {
            globals.fill_point(values, &mut point);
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
