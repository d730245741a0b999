//! Gradients that the analysis gave, in the optimiser's coordinates.

use itertools::izip;
use serde::{Deserialize, Serialize};

use super::coordinates::{Objective, OptimiserSpace};

/// The gradients at some of a task's positions, each with the index of its position. They are of the
/// log likelihood until [`Self::of`] makes them those of an objective.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct ExactGradients(Vec<(usize, Vec<f64>)>);

impl ExactGradients {
    /// Adds a gradient with respect to the free parameters.
    pub(super) fn push(
        &mut self,
        space: &OptimiserSpace,
        index: usize,
        free: &[f64],
        by_free: &[f64],
    ) {
        let terms = izip!(space.plan.priors(), free, by_free);
        let by_position =
            terms.map(|(prior, x, slope)| if prior.is_logarithmic() { slope * x } else { *slope });
        let by_position = Vec::from_iter(by_position);
        if by_position.iter().all(|slope| slope.is_finite()) {
            self.0.push((index, by_position));
        }
    }

    pub fn of(mut self, objective: Objective, space: &OptimiserSpace, positions: &[f64]) -> Self {
        for (index, gradient) in self.0.iter_mut().filter(|_| objective == Objective::Posterior) {
            let free = Vec::from_iter(space.parameters(&positions[*index * space.dim()..]));
            let mut by_free = vec![0.0; free.len()];
            space.plan.log_prior_gradient(&free, &mut by_free);
            for (sum, prior, x, slope) in izip!(gradient, space.plan.priors(), free, by_free) {
                *sum += if prior.is_logarithmic() { slope * x + 1.0 } else { slope };
            }
        }
        self
    }

    pub fn take(&mut self, index: usize) -> Option<Vec<f64>> {
        let found = self.0.iter().position(|(own, _)| *own == index)?;
        Some(self.0.swap_remove(found).1)
    }
}
