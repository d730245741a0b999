//! Every point that a nested run has accepted.

use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct NestedPoints {
    pub dim: usize,
    /// One point after another: in the unit cube, and as free parameters.
    units: Vec<f64>,
    parameters: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// The log likelihood threshold above which each was drawn: −∞ for a draw from the whole prior.
    pub births: Vec<f64>,
    /// The point that each one's chain began at, or its own index if it is an independent draw.
    pub parents: Vec<u32>,
    /// See [`Geometry`](crate::search::mcmc::Geometry).
    pub folds: Vec<u8>,
    /// Draws from the whole prior with a likelihood of 0. Only their number matters.
    pub forbidden: u64,
}

/// A point that may become a live one.
#[derive(Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub unit: &'a [f64],
    pub parameters: &'a [f64],
    pub log_likelihood: f64,
    /// For a point from a chain: the index of its parent, and its own fold.
    pub ancestry: Option<(usize, u8)>,
}

impl<'a> Candidate<'a> {
    pub fn independent(unit: &'a [f64], parameters: &'a [f64], log_likelihood: f64) -> Self {
        Self { unit, parameters, log_likelihood, ancestry: None }
    }
}

impl NestedPoints {
    pub fn new(dim: usize) -> Self {
        Self { dim, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.births.len()
    }

    /// Returns the new point's index.
    #[inline]
    pub fn push(&mut self, candidate: Candidate, birth: f64) -> usize {
        let index = self.len();
        let own = (index, (index % crate::search::mcmc::FOLDS) as u8);
        let (parent, fold) = candidate.ancestry.unwrap_or(own);
        self.units.extend_from_slice(candidate.unit);
        self.parameters.extend_from_slice(candidate.parameters);
        self.log_likelihoods.push(candidate.log_likelihood);
        self.births.push(birth);
        self.parents.push(parent as u32);
        self.folds.push(fold);
        index
    }

    #[inline]
    pub fn unit(&self, index: usize) -> &[f64] {
        &self.units[index * self.dim..][..self.dim]
    }

    #[inline]
    pub fn parameters(&self, index: usize) -> &[f64] {
        &self.parameters[index * self.dim..][..self.dim]
    }

    pub fn has_used_chains(&self) -> bool {
        self.parents.iter().enumerate().any(|(index, &parent)| parent as usize != index)
    }

    /// Those of the first `count` points that are uniform draws from the prior above `threshold`.
    pub fn alive_at(&self, threshold: f64, count: usize) -> impl Iterator<Item = usize> {
        (0..count)
            .filter(move |&i| self.births[i] <= threshold && threshold < self.log_likelihoods[i])
    }
}
