//! The stored chains of the walkers.

use serde::{Deserialize, Serialize};

use super::ensemble::WalkerStates;

/// Past this many coordinates (128 MB), every other kept step is dropped.
const MAX_COORDINATES: usize = 16_000_000;
const MIN_ROWS: usize = 400;

/// One row for every `stride`-th step, each with an entry for every walker.
#[derive(Serialize, Deserialize)]
pub(super) struct WalkerTrace {
    pub walkers: usize,
    pub dim: usize,
    pub steps: usize,
    pub stride: usize,
    pub entries: WalkerStates,
}

impl WalkerTrace {
    pub fn new(walkers: usize, dim: usize) -> Self {
        Self { walkers, dim, steps: 0, stride: 1, entries: WalkerStates::default() }
    }

    pub fn rows(&self) -> usize {
        self.entries.len() / self.walkers
    }

    pub fn add_step(&mut self, now: &WalkerStates) {
        if self.entries.positions.len() > MAX_COORDINATES && self.rows() >= MIN_ROWS {
            let even_rows =
                (0..self.entries.len()).filter(|i| (i / self.walkers).is_multiple_of(2));
            self.entries = self.entries.select(even_rows, self.dim);
            self.stride *= 2;
        }
        if self.steps.is_multiple_of(self.stride) {
            self.entries.positions.extend_from_slice(&now.positions);
            self.entries.log_likelihoods.extend_from_slice(&now.log_likelihoods);
            self.entries.log_priors.extend_from_slice(&now.log_priors);
        }
        self.steps += 1;
    }

    #[inline]
    pub fn coordinate(&self, row: usize, walker: usize, axis: usize) -> f64 {
        self.entries.positions[(row * self.walkers + walker) * self.dim + axis]
    }

    #[inline]
    pub fn log_posterior(&self, row: usize, walker: usize) -> f64 {
        let entry = row * self.walkers + walker;
        self.entries.log_likelihoods[entry] + self.entries.log_priors[entry]
    }
}
