//! Whether chains forget where they began.
//!
//! The insertion-rank test cannot see chains that are too short, since a copy of a live point has a
//! fair rank. But such a chain ends high if it began high, and that can be counted.

use serde::{Deserialize, Serialize};

/// Comparisons between changes of length. They measure the memory to ±0.035.
const WINDOW: f64 = 1_000.0;
const MOST_STRETCH: usize = 8;

#[derive(Serialize, Deserialize)]
pub(super) struct Mixing {
    /// The factor on the default length of a chain.
    pub stretch: usize,
    recent: Memory,
    overall: Memory,
}

/// Kendall's τ between chains' first and last likelihoods: 0 for independent ones, 1 for stuck ones.
#[derive(Default, Serialize, Deserialize)]
struct Memory {
    agreement: f64,
    comparisons: f64,
}

impl Memory {
    fn exceeds(&self, level: f64) -> bool {
        self.agreement > level * self.comparisons
    }
}

impl Mixing {
    pub fn new() -> Self {
        Self { stretch: 1, recent: Memory::default(), overall: Memory::default() }
    }

    /// Takes the first and last log likelihoods of two chains under one floor.
    pub fn compare(&mut self, a: [f64; 2], b: [f64; 2]) {
        let [first, last] = [0, 1].map(|end| f64::from(a[end].total_cmp(&b[end]) as i8));
        for memory in [&mut self.recent, &mut self.overall] {
            memory.agreement += first * last;
            memory.comparisons += 1.0;
        }
        if self.recent.comparisons >= WINDOW {
            if self.recent.exceeds(0.12) {
                self.stretch = (2 * self.stretch).min(MOST_STRETCH);
            } else if !self.recent.exceeds(0.0) {
                self.stretch = (self.stretch / 2).max(1);
            }
            self.recent = Memory::default();
        }
    }

    pub fn has_seen_chains(&self) -> bool {
        self.overall.comparisons > 0.0
    }

    pub fn is_poor(&self) -> bool {
        self.overall.exceeds(0.1 + 4.0 / self.overall.comparisons.max(1.0).sqrt())
    }
}
