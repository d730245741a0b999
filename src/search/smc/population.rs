//! The states that the chains have reached at one temperature.

use serde::{Deserialize, Serialize};

use crate::search::hamiltonian::Evaluated;

pub(super) const STATES_PER_CHAIN: usize = 5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Particle {
    /// Its gradient is empty unless the chains use gradients.
    pub evaluated: Evaluated,
    /// The index of the chain that reached it.
    pub chain: usize,
    pub fold: u8,
    /// False if it has close relatives in another fold, so that no move may be fitted to it.
    pub is_for_training: bool,
}

pub(super) fn log_likelihoods(particles: &[Particle]) -> Vec<f64> {
    particles.iter().map(|particle| particle.evaluated.log_likelihood).collect()
}

/// The free parameters of one particle after another.
pub(super) fn points<'a>(particles: impl IntoIterator<Item = &'a Particle>) -> Vec<f64> {
    particles.into_iter().flat_map(|particle| &particle.evaluated.free).copied().collect()
}
