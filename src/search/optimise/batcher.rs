//! Turns an optimiser's positions into batches of parameters for the driver, and collects their
//! likelihoods.

use serde::{Deserialize, Serialize};

use super::coordinates::OptimiserSpace;
use crate::error::Result;

const MAX_BATCH: usize = 96;

/// An ask-and-tell computation in the optimiser's coordinates. It may ask for any number of
/// positions at once, including ones that the model does not allow.
pub(crate) trait OptimiserTask {
    /// Appends the next positions, or none when done.
    fn ask(&mut self, space: &OptimiserSpace, positions: &mut Vec<f64>) -> Result<()>;

    /// A position that the model does not allow has a log likelihood of −∞.
    fn tell(&mut self, space: &OptimiserSpace, positions: &[f64], log_likelihoods: &[f64]);
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Batcher {
    positions: Vec<f64>,
    log_likelihoods: Vec<f64>,
    /// How many of the positions have been sent or skipped.
    sent: usize,
    /// The indices of the positions in the current batch.
    #[serde(skip)]
    batch: Vec<usize>,
}

impl Batcher {
    /// Appends the free parameters of the next allowed positions, or none when the task is done.
    pub fn ask(
        &mut self,
        task: &mut dyn OptimiserTask,
        space: &OptimiserSpace,
        points: &mut Vec<f64>,
    ) -> Result<()> {
        let dim = space.dim();
        while self.batch.is_empty() {
            if self.positions.is_empty() {
                task.ask(space, &mut self.positions)?;
                if self.positions.is_empty() {
                    return Ok(());
                }
                self.log_likelihoods = vec![f64::NEG_INFINITY; self.positions.len() / dim];
            }
            for position in self.positions.chunks_exact(dim).skip(self.sent).take(MAX_BATCH) {
                let start = points.len();
                points.extend(space.parameters(position));
                let free = &points[start..];
                if free.iter().all(|value| value.is_finite()) && space.plan.allows(free) {
                    self.batch.push(self.sent);
                } else {
                    points.truncate(start);
                }
                self.sent += 1;
            }
            if self.batch.is_empty() {
                self.tell(task, space, &[]);
            }
        }
        Ok(())
    }

    pub fn tell(
        &mut self,
        task: &mut dyn OptimiserTask,
        space: &OptimiserSpace,
        log_likelihoods: &[f64],
    ) {
        for (index, log_likelihood) in self.batch.drain(..).zip(log_likelihoods) {
            self.log_likelihoods[index] = *log_likelihood;
        }
        if self.sent == self.log_likelihoods.len() {
            task.tell(space, &self.positions, &self.log_likelihoods);
            self.positions.clear();
            self.sent = 0;
        }
    }
}
