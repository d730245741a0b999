//! The two-loop recursion of L-BFGS (Nocedal 1980), on the axes that are free to move.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// One step, and how far the gradient fell over it.
#[derive(Clone, Serialize, Deserialize)]
struct Pair {
    step: Vec<f64>,
    fall: Vec<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Memory {
    pairs: VecDeque<Pair>,
}

impl Memory {
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    pub fn remember(&mut self, step: Vec<f64>, fall: Vec<f64>) {
        // Likelihoods cost far more than this recursion, so the memory is a long one.
        if self.pairs.len() >= (4 * step.len()).clamp(8, 100) {
            self.pairs.pop_front();
        }
        self.pairs.push_back(Pair { step, fall });
    }

    /// The quasi-Newton step uphill. `variances` is the first guess at the inverse curvature
    /// along each axis, and 0 holds an axis still.
    pub fn direction(&self, gradient: &[f64], variances: &[f64]) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| -> f64 {
            let terms = a.iter().zip(b).zip(variances);
            terms.map(|((a, b), variance)| if *variance > 0.0 { a * b } else { 0.0 }).sum()
        };
        let add = |sum: &mut [f64], factor: f64, other: &[f64]| {
            for ((sum, other), variance) in sum.iter_mut().zip(other).zip(variances) {
                *sum += if *variance > 0.0 { factor * other } else { 0.0 };
            }
        };

        let mut direction = gradient.to_vec();
        let mut used = Vec::with_capacity(self.pairs.len());
        for pair in self.pairs.iter().rev() {
            let curvature = dot(&pair.step, &pair.fall);
            if curvature > 0.0 {
                let share = dot(&pair.step, &direction) / curvature;
                add(&mut direction, -share, &pair.fall);
                used.push((pair, curvature, share));
            }
        }
        for (component, variance) in direction.iter_mut().zip(variances) {
            *component *= variance;
        }
        for (pair, curvature, share) in used.into_iter().rev() {
            let correction = share - dot(&pair.fall, &direction) / curvature;
            add(&mut direction, correction, &pair.step);
        }
        direction
    }
}
