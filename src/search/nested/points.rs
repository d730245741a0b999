//! Every point that a nested run has accepted.

use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Points {
    pub dim: usize,
    /// In the unit cube, one point after another.
    units: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// The floor above which each was drawn: −∞ for a draw from the whole prior.
    pub births: Vec<f64>,
    /// Draws from the whole prior with a likelihood of 0. Only their number matters.
    pub forbidden: u64,
}

impl Points {
    pub fn new(dim: usize) -> Self {
        Self { dim, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.births.len()
    }

    /// Returns the new point's index.
    pub fn push(&mut self, unit: &[f64], log_likelihood: f64, birth: f64) -> usize {
        self.units.extend_from_slice(unit);
        self.log_likelihoods.push(log_likelihood);
        self.births.push(birth);
        self.len() - 1
    }

    #[inline]
    pub fn unit(&self, index: usize) -> &[f64] {
        &self.units[index * self.dim..][..self.dim]
    }

    /// Those of the first `count` points that are uniform draws from the prior above `floor`.
    pub fn alive_at(&self, floor: f64, count: usize) -> impl Iterator<Item = usize> {
        (0..count).filter(move |&i| self.births[i] <= floor && floor < self.log_likelihoods[i])
    }
}
