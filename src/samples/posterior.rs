//! The untyped part of `Samples`: draws, plan and cached columns.

use std::sync::{Arc, OnceLock};

use itertools::{Itertools, izip};

use super::deferred::Deferred;
use super::draws::unrounded;
use super::gaussian_marginal::GaussianMarginal;
use super::statistic::QuantitySummary;
use super::{Column, Draws, History, marginal, periodic};
use crate::error::{Error, Result};
use crate::model::{Plan, unknown_path};
use crate::numeric::random::Rng;

/// A latent variable's name, and its value in each sample.
pub(super) type Latent = (String, Arc<[f64]>);

/// A *slot* indexes the plan's values, followed by the latent variables.
#[derive(Clone)]
pub(super) struct Posterior {
    pub plan: Plan,
    /// For their log likelihoods, see [`Self::evaluated`].
    pub draws: Arc<Draws>,
    pub deferred: Option<Arc<Deferred>>,
    /// They sum to 1.
    pub weights: Arc<[f64]>,
    /// The sample of highest likelihood, and its values.
    pub best: usize,
    best_values: Vec<f64>,
    /// The sample of highest posterior density.
    pub most_probable: OnceLock<usize>,
    pub latents: Vec<Latent>,
    /// Its share of the whole posterior, if this is one mode. Otherwise 1.
    pub share: f64,
    pub modes: OnceLock<Arc<[SampleSubset]>>,
    /// For each value, its column if it is tied. One pass over the samples makes them all.
    tied: OnceLock<Vec<Vec<f64>>>,
    columns: Vec<OnceLock<Column>>,
}

impl Posterior {
    pub fn new(plan: Plan, draws: Draws) -> Result<Self> {
        draws.check(&plan)?;
        let weights = marginal::normalized(&draws.weights)?.into();
        let best = draws.log_likelihoods.iter().position_max_by(|a, b| a.total_cmp(b)).unwrap_or(0);
        let count = plan.value_paths().len();
        let mut best_values = vec![0.0; count];
        plan.expand(&draws.parameters[best * plan.dim()..][..plan.dim()], &mut best_values);
        Ok(Self {
            plan,
            draws: Arc::new(draws),
            deferred: None,
            weights,
            best,
            best_values,
            most_probable: OnceLock::new(),
            latents: Vec::new(),
            share: 1.0,
            modes: OnceLock::new(),
            tied: OnceLock::new(),
            columns: vec![OnceLock::new(); count],
        })
    }

    pub fn add_latent(&mut self, name: String, values: Vec<f64>) -> Result<()> {
        if name.is_empty() || self.paths().any(|path| path == name) {
            return Err(Error::model(format!(
                "a latent variable needs a name of its own, and `{name}` is empty or taken"
            )));
        }
        if values.len() != self.len() {
            let (found, wanted) = (values.len(), self.len());
            return Err(Error::data(format!("`{name}` has {found} values for {wanted} samples")));
        }
        self.latents.push((name, values.into()));
        self.columns.push(OnceLock::new());
        Ok(())
    }

    pub fn is_gaussian(&self) -> bool {
        matches!(self.draws.history, Some(History::Gaussian))
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn point(&self, index: usize) -> &[f64] {
        &self.draws.parameters[index * self.plan.dim()..][..self.plan.dim()]
    }

    pub fn points(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.len()).map(|index| self.point(index))
    }

    pub fn effective_sample_size(&self) -> f64 {
        self.draws.effective_sample_size()
    }

    pub fn value_slots(&self) -> std::ops::Range<usize> {
        0..self.best_values.len()
    }

    pub fn latent_slots(&self) -> std::ops::Range<usize> {
        self.best_values.len()..self.columns.len()
    }

    pub fn path(&self, slot: usize) -> &str {
        self.latent(slot).map_or_else(|| &self.plan.value_paths()[slot], |(name, _)| name)
    }

    pub fn paths(&self) -> impl Iterator<Item = &str> {
        (0..self.columns.len()).map(|slot| self.path(slot))
    }

    pub fn slot(&self, path: &str) -> Result<usize> {
        self.paths().position(|known| known == path).ok_or_else(|| unknown_path(path, self.paths()))
    }

    pub fn role(&self, slot: usize) -> Role {
        Role::of(&self.plan, slot)
    }

    /// A quantity's value in each sample, without periodic unwrapping.
    pub fn raw(&self, slot: usize) -> Arc<[f64]> {
        if let Some((_, values)) = self.latent(slot) {
            return values.clone();
        }
        match self.plan.free_index(slot) {
            Some(index) => self.points().map(|point| point[index]).collect(),
            None if self.plan.is_fixed(slot) => vec![self.best_values[slot]; self.len()].into(),
            None => self.tied.get_or_init(|| self.tied_columns())[slot].as_slice().into(),
        }
    }

    pub fn column(&self, slot: usize) -> &Column {
        self.columns[slot].get_or_init(|| {
            let free = self.plan.free_index(slot);
            let label = self.plan.value_labels().get(slot).map_or(self.path(slot), String::as_str);
            let values = self.unwrapped(slot);
            let gaussian = (free.filter(|_| self.is_gaussian())).map(|index| {
                GaussianMarginal::new(&values, self.plan.priors()[index].is_logarithmic())
            });
            Column {
                path: self.path(slot).into(),
                label: label.into(),
                values,
                weights: self.weights.clone(),
                prior: free.and_then(|index| self.plan.marginal_prior(index).cloned()),
                best: self.best_value(slot),
                is_laplace: self.draws.is_laplace,
                gaussian,
                ess: match self.role(slot) {
                    Role::Fixed => f64::INFINITY,
                    _ => self.effective_sample_size(),
                },
                marginal: Arc::default(),
            }
        })
    }

    pub fn spread(&self, slot: usize) -> QuantitySummary {
        match self.role(slot) {
            Role::Fixed => QuantitySummary::exactly(self.best_values[slot]),
            _ => self.column(slot).spread(),
        }
    }

    /// The values, unwrapped if they are a periodic parameter plus a constant.
    pub fn unwrap_if_angle(&self, values: Arc<[f64]>) -> Arc<[f64]> {
        let free = izip!(self.plan.free_slots(), self.plan.priors());
        for (&slot, prior) in free.filter(|(_, prior)| prior.is_periodic()) {
            let (angles, (low, high)) = (self.raw(slot), prior.limits());
            if periodic::is_offset(&values, &angles, high - low) {
                let offset = values[0] - angles[0];
                return self.column(slot).values.iter().map(|angle| angle + offset).collect();
            }
        }
        values
    }

    fn latent(&self, slot: usize) -> Option<&Latent> {
        self.latents.get(slot.checked_sub(self.best_values.len())?)
    }

    pub fn best_value(&self, slot: usize) -> f64 {
        self.latent(slot).map_or_else(|| self.best_values[slot], |(_, values)| values[self.best])
    }

    fn tied_columns(&self) -> Vec<Vec<f64>> {
        let tied = self.value_slots().filter(|slot| self.role(*slot) == Role::Tied).collect_vec();
        let mut columns = vec![Vec::new(); self.best_values.len()];
        let mut values = self.best_values.clone();
        for point in self.points() {
            self.plan.expand(point, &mut values);
            tied.iter().for_each(|slot| columns[*slot].push(values[*slot]));
        }
        columns
    }

    /// A periodic parameter is unwrapped, and so is whatever merely repeats it.
    fn unwrapped(&self, slot: usize) -> Arc<[f64]> {
        let values = self.raw(slot);
        match self.plan.free_index(slot).map(|index| &self.plan.priors()[index]) {
            Some(prior) if prior.is_periodic() => {
                periodic::unwrapped(&values, &self.weights, prior.limits()).into()
            }
            None if self.role(slot) != Role::Fixed => self.unwrap_if_angle(values),
            _ => values,
        }
    }
}

impl Column {
    /// For an integer, each value spread over the interval that rounds to it. Any other column is
    /// itself.
    pub fn continuous(&self) -> Self {
        let Some(prior) = self.prior.as_ref().filter(|prior| prior.is_integer()) else {
            return self.clone();
        };
        // Each column needs its own seed, or two of them would seem correlated.
        let mut rng = Rng::new(xxhash_rust::xxh3::xxh3_64(self.path.as_bytes()));
        let values = self.values.iter().map(|value| unrounded(*value, &mut rng)).collect();
        Self { values, prior: Some(prior.continuous()), marginal: Arc::default(), ..self.clone() }
    }
}

/// Some of a posterior's samples.
pub(super) struct SampleSubset {
    /// Their indices, in rising order.
    pub members: Vec<usize>,
    pub share: f64,
    pub ess: f64,
    /// Members drawn in proportion to their weights, at most as many as the effective sample size.
    pub thinned: Vec<usize>,
}

/// Where a quantity's value comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Free,
    Tied,
    Fixed,
    Latent,
}

impl Role {
    pub fn of(plan: &Plan, slot: usize) -> Self {
        if slot >= plan.value_paths().len() {
            Self::Latent
        } else if plan.is_fixed(slot) {
            Self::Fixed
        } else if plan.free_index(slot).is_some() {
            Self::Free
        } else {
            Self::Tied
        }
    }
}
