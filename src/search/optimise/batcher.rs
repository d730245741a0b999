//! Turns an optimiser's positions into batches of parameters for the driver, and collects their
//! likelihoods.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::coordinates::OptimiserSpace;
use super::exact::ExactGradients;
use crate::error::Result;
use crate::search::{Evaluations, Request};

const MAX_BATCH: usize = 96;

/// An ask-and-tell computation in the optimiser's coordinates. It may ask for any number of
/// positions at once, including ones that the model does not allow.
pub(crate) trait OptimiserTask {
    /// Appends the next positions, or none when done.
    fn ask(&mut self, space: &OptimiserSpace, positions: &mut Vec<f64>) -> Result<()>;

    /// The indices, in rising order, of those positions at which an exact gradient would help.
    fn gradient_positions(&self) -> Vec<usize>;

    /// A position that the model does not allow has a log likelihood of −∞.
    fn tell(
        &mut self,
        space: &OptimiserSpace,
        positions: &[f64],
        log_likelihoods: &[f64],
        gradients: ExactGradients,
    );
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Batcher {
    positions: Vec<f64>,
    log_likelihoods: Vec<f64>,
    gradients: ExactGradients,
    /// The indices of the positions that are still to be sent: with a gradient, and without.
    unsent: [VecDeque<usize>; 2],
    /// The indices of the positions in the current batch.
    #[serde(skip)]
    batch: Vec<usize>,
}

impl Batcher {
    /// Requests the next allowed positions, or none when the task is done.
    pub fn ask(
        &mut self,
        task: &mut dyn OptimiserTask,
        space: &OptimiserSpace,
        request: &mut Request,
    ) -> Result<()> {
        let dim = space.dim();
        while self.batch.is_empty() {
            if self.positions.is_empty() {
                task.ask(space, &mut self.positions)?;
                if self.positions.is_empty() {
                    return Ok(());
                }
                let count = self.positions.len() / dim;
                self.log_likelihoods = vec![f64::NEG_INFINITY; count];
                let exact = request.has_exact_gradients().then(|| task.gradient_positions());
                let exact = exact.unwrap_or_default();
                self.unsent[1].extend((0..count).filter(|at| exact.binary_search(at).is_err()));
                self.unsent[0].extend(exact);
            }
            request.wants_gradients = !self.unsent[0].is_empty();
            request.keeps_nan = true;
            let unsent = &mut self.unsent[usize::from(!request.wants_gradients)];
            for index in unsent.drain(..unsent.len().min(MAX_BATCH)) {
                let start = request.points.len();
                request.points.extend(space.parameters(&self.positions[index * dim..][..dim]));
                let free = &request.points[start..];
                if free.iter().all(|value| value.is_finite()) && space.plan.allows(free) {
                    self.batch.push(index);
                } else {
                    request.points.truncate(start);
                }
            }
            if self.batch.is_empty() {
                self.tell(task, space, Evaluations::NONE);
            }
        }
        Ok(())
    }

    pub fn tell(
        &mut self,
        task: &mut dyn OptimiserTask,
        space: &OptimiserSpace,
        evaluations: Evaluations,
    ) {
        let differentiated = evaluations.points().zip(evaluations.gradients());
        for (&index, (free, gradient)) in self.batch.iter().zip(differentiated) {
            self.gradients.push(space, index, free, gradient);
        }
        for (index, log_likelihood) in self.batch.drain(..).zip(evaluations.log_likelihoods) {
            self.log_likelihoods[index] = *log_likelihood;
        }
        if self.unsent.iter().all(VecDeque::is_empty) {
            let gradients = std::mem::take(&mut self.gradients);
            task.tell(space, &self.positions, &self.log_likelihoods, gradients);
            self.positions.clear();
        }
    }
}
