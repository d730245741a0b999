//! Reorders samples for a model type that declares the same paths in another order.

use std::collections::HashMap;

use super::posterior::Posterior;
use super::{Draws, History};
use crate::error::Result;
use crate::model::Plan;

/// Where each of `paths` is in `among`, which holds them all.
pub(super) fn positions(paths: &[String], among: &[String]) -> Vec<usize> {
    let position: HashMap<_, _> = among.iter().zip(0..).collect();
    paths.iter().map(|path| position[path]).collect()
}

/// Each row's entries, taken from these positions.
pub(super) fn permuted<T: Copy>(rows: &[T], positions: &[usize]) -> Vec<T> {
    rows.chunks_exact(positions.len()).flat_map(|row| positions.iter().map(|at| row[*at])).collect()
}

impl Posterior {
    pub fn reordered(&self, plan: Plan) -> Result<Self> {
        let order = positions(plan.free_paths(), self.plan.free_paths());
        let mut draws = Draws::clone(self.evaluated());
        draws.parameters = permuted(&draws.parameters, &order);
        if let Some(History::Chains(chains)) = &mut draws.history {
            chains.positions = permuted(&chains.positions, &order);
            chains.autocorrelation_times = permuted(&chains.autocorrelation_times, &order);
        }
        let mut reordered = Self::new(plan, draws)?;
        (reordered.share, reordered.modes) = (self.share, self.modes.clone());
        for (name, values) in &self.latents {
            reordered.add_latent(name.clone(), values.to_vec())?;
        }
        Ok(reordered)
    }
}
