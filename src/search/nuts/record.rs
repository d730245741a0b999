//! The draws of a chain, and those of all the chains as a result holds them.

use serde::{Deserialize, Serialize};

use crate::samples::{Draws, History, Transition, Transitions};
use crate::search::hamiltonian::Trajectory;

/// The places of no more divergences than this are kept for each chain.
const MAX_DIVERGENCES: usize = 100;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ChainRecord {
    /// The free parameters of one draw after another.
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    pub log_priors: Vec<f64>,
    pub transitions: Vec<Transition>,
    /// The last position before each divergence.
    pub divergences: Vec<Vec<f64>>,
}

impl ChainRecord {
    pub fn len(&self) -> usize {
        self.transitions.len()
    }

    pub fn push(&mut self, trajectory: &Trajectory) {
        self.points.extend_from_slice(&trajectory.current.evaluated.free);
        self.log_likelihoods.push(trajectory.current.evaluated.log_likelihood);
        self.log_priors.push(trajectory.current.log_prior);
        self.transitions.push(trajectory.statistics);
        if trajectory.statistics.is_divergent && self.divergences.len() < MAX_DIVERGENCES {
            self.divergences.push(trajectory.last_position().to_vec());
        }
    }

    /// The Bayesian fraction of missing information (Betancourt 2016): how far the energy moves in
    /// one transition, against its whole range.
    pub fn energy_mobility(&self) -> f64 {
        let energies =
            || self.transitions.iter().map(|one| one.energy - self.transitions[0].energy);
        let mean = energies().sum::<f64>() / self.len() as f64;
        let changes = energies().zip(energies().skip(1)).map(|(a, b)| (a - b).powi(2));
        changes.sum::<f64>() / energies().map(|energy| (energy - mean).powi(2)).sum::<f64>()
    }
}

/// The draws that every chain has reached: the first of each chain, then the second, and so on.
pub(super) fn interleaved(records: &[&ChainRecord], dim: usize) -> Draws {
    let length = records.iter().map(|record| record.len()).min().unwrap_or(0);
    let (mut draws, mut statistics) = (Draws::default(), Vec::new());
    for (index, record) in itertools::iproduct!(0..length, records) {
        draws.parameters.extend_from_slice(&record.points[index * dim..][..dim]);
        draws.log_likelihoods.push(record.log_likelihoods[index]);
        statistics.push(record.transitions[index]);
    }
    draws.weights = vec![1.0; statistics.len()];
    draws.history = Some(History::Hamiltonian(Transitions { chains: records.len(), statistics }));
    draws
}
