//! Every point that has been evaluated, and sums over groups of them.

use serde::{Deserialize, Serialize};

use super::locations::Locations;
use crate::model::Plan;

#[derive(Serialize, Deserialize)]
pub(super) struct EvaluatedPoints {
    dim: usize,
    locations: Locations,
    log_likelihoods: Vec<f64>,
    best: Option<usize>,
}

impl EvaluatedPoints {
    pub fn new(dim: usize) -> Self {
        Self { dim, locations: Locations::default(), log_likelihoods: Vec::new(), best: None }
    }

    /// Works out the free parameters, which a checkpoint leaves out.
    pub fn restore(&mut self, plan: &Plan) {
        self.locations = Locations::at_units(plan, std::mem::take(&mut self.locations.units));
    }

    pub fn len(&self) -> usize {
        self.log_likelihoods.len()
    }

    /// Returns the new point's index.
    pub fn push(&mut self, unit: &[f64], free: &[f64], log_likelihood: f64) -> usize {
        let index = self.len();
        if log_likelihood > self.max_log_likelihood() {
            self.best = Some(index);
        }
        self.locations.push(unit, free);
        self.log_likelihoods.push(log_likelihood);
        index
    }

    pub fn locations_of(&self, indices: &[usize]) -> Locations {
        self.locations.rows(indices, self.dim)
    }

    pub fn log_likelihood(&self, index: usize) -> f64 {
        self.log_likelihoods[index]
    }

    /// The point of highest likelihood, unless all are forbidden.
    pub fn best(&self) -> Option<usize> {
        self.best
    }

    pub fn max_log_likelihood(&self) -> f64 {
        self.best.map_or(f64::NEG_INFINITY, |best| self.log_likelihoods[best])
    }
}

/// A subset of the points, with the sums of their likelihoods and squared likelihoods.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct PointGroup {
    indices: Vec<usize>,
    sums: LikelihoodSums,
}

impl PointGroup {
    pub fn of(indices: impl IntoIterator<Item = usize>, points: &EvaluatedPoints) -> Self {
        let mut group = Self::default();
        indices.into_iter().for_each(|index| group.push(index, points));
        group
    }

    pub fn push(&mut self, index: usize, points: &EvaluatedPoints) {
        self.indices.push(index);
        self.sums = self.sums.merged(LikelihoodSums::of(points.log_likelihood(index)));
    }

    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    pub fn sums(&self) -> LikelihoodSums {
        self.sums
    }
}

/// A count of likelihoods, their sum and the sum of their squares, in units of the largest.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct LikelihoodSums {
    pub count: usize,
    log_scale: f64,
    sum: f64,
    squares: f64,
}

impl Default for LikelihoodSums {
    fn default() -> Self {
        Self { count: 0, log_scale: f64::NEG_INFINITY, sum: 0.0, squares: 0.0 }
    }
}

impl LikelihoodSums {
    pub fn of(log_likelihood: f64) -> Self {
        let one = f64::from(log_likelihood.is_finite());
        Self { count: 1, log_scale: log_likelihood, sum: one, squares: one }
    }

    pub fn merged(self, other: Self) -> Self {
        let (high, low) =
            if self.log_scale >= other.log_scale { (self, other) } else { (other, self) };
        let ratio = if low.sum > 0.0 { (low.log_scale - high.log_scale).exp() } else { 0.0 };
        Self {
            count: high.count + low.count,
            log_scale: high.log_scale,
            sum: high.sum + ratio * low.sum,
            squares: high.squares + ratio * ratio * low.squares,
        }
    }

    /// The log of the mean likelihood, minus `max_logl`.
    pub fn log_mean(&self, max_logl: f64) -> f64 {
        self.log_scale - max_logl + (self.sum / self.count.max(1) as f64).ln()
    }

    /// The log of the root mean square likelihood, minus `max_logl`.
    pub fn log_root_mean_square(&self, max_logl: f64) -> f64 {
        self.log_scale - max_logl + 0.5 * (self.squares / self.count.max(1) as f64).ln()
    }

    /// The effective number of points, by Kish's formula.
    pub fn effective_count(&self) -> f64 {
        self.sum * self.sum / self.squares.max(1.0)
    }

    /// The squared relative error of the mean.
    pub fn relative_variance(&self) -> f64 {
        let count = self.count as f64;
        if self.count < 2 {
            1.0
        } else {
            (count / self.effective_count() - 1.0).max(0.0) / (count - 1.0)
        }
    }
}
