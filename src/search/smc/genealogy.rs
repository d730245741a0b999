//! Errors from the particles' family tree.
//!
//! Particles with a common ancestor are correlated, so sums are taken over whole families before
//! they are squared. Only recent ancestors count, since in the end all share one (Olsson and Douc 2019).

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::population::Particle;
use crate::numeric::weights::kish_size;

/// The temperatures over which relatives are followed. A correlation falls by about half at each.
const LAG: usize = 8;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Genealogy {
    /// The oldest first.
    generations: VecDeque<Generation>,
    pub log_evidence_variance: f64,
}

#[derive(Serialize, Deserialize)]
struct Generation {
    /// For each present chain, the chain of this generation that it descends from.
    ancestors: Vec<usize>,
    /// For each chain of this generation, what its family has added to the error of ln Z.
    errors: Vec<f64>,
}

impl Generation {
    fn sum_by_family(&self, particles: &[Particle], terms: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.errors.len()];
        particles.iter().zip(terms).for_each(|(one, term)| sums[self.ancestors[one.chain]] += term);
        sums
    }
}

impl Genealogy {
    /// Begins a generation of chains. `parents` has, for each, the chain that its start came from.
    pub fn descend(&mut self, count: usize, parents: impl Iterator<Item = usize> + Clone) {
        for generation in &mut self.generations {
            generation.ancestors =
                parents.clone().map(|chain| generation.ancestors[chain]).collect();
        }
        self.generations
            .push_back(Generation { ancestors: (0..count).collect(), errors: vec![0.0; count] });
        if self.generations.len() > LAG {
            self.generations.pop_front();
        }
    }

    /// Adds the variance of the log of the mean of these weights, and its covariance with earlier ones.
    pub fn add_weights(&mut self, particles: &[Particle], weights: &[f64]) {
        let (total, equal) = (weights.iter().sum::<f64>(), (weights.len() as f64).recip());
        let mut added = None;
        for generation in &mut self.generations {
            let sums =
                generation.sum_by_family(particles, weights.iter().map(|w| w / total - equal));
            let terms =
                sums.iter().zip(&generation.errors).map(|(new, old)| new * (new + 2.0 * old));
            added = added.or(Some(terms.sum::<f64>()));
            generation.errors.iter_mut().zip(sums).for_each(|(error, sum)| *error += sum);
        }
        self.log_evidence_variance += added.unwrap_or(0.0);
    }

    /// The effective number of families that the particles belong to.
    pub fn families(&self, particles: &[Particle]) -> f64 {
        kish_size(self.generations[0].sum_by_family(particles, std::iter::repeat(1.0)).into_iter())
    }

    /// The variance of the mean of a quantity whose values are given about that mean.
    pub fn variance_of_mean(
        &self,
        particles: &[Particle],
        deviations: impl Iterator<Item = f64>,
    ) -> f64 {
        let sums = self.generations[0].sum_by_family(particles, deviations);
        sums.iter().map(|sum| (sum / particles.len() as f64).powi(2)).sum()
    }
}
