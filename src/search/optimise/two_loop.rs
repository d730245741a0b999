//! The two-loop recursion of L-BFGS (Nocedal 1980), on the axes that are free to move.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// A step `s`, and the decrease `y` of the gradient over it. `y` has the opposite sign to the
/// textbook's, because the objective is maximised.
#[derive(Clone, Serialize, Deserialize)]
struct CorrectionPair {
    s: Vec<f64>,
    y: Vec<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct LbfgsMemory {
    pairs: VecDeque<CorrectionPair>,
}

impl LbfgsMemory {
    pub fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    pub fn push(&mut self, s: Vec<f64>, y: Vec<f64>) {
        // Likelihoods cost far more than this recursion, so many pairs are kept.
        if self.pairs.len() >= (4 * s.len()).clamp(8, 100) {
            self.pairs.pop_front();
        }
        self.pairs.push_back(CorrectionPair { s, y });
    }

    /// The quasi-Newton ascent direction. `variances` is the diagonal of the initial inverse
    /// Hessian, and an entry of 0 fixes that axis.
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
            let curvature = dot(&pair.s, &pair.y);
            if curvature > 0.0 {
                let alpha = dot(&pair.s, &direction) / curvature;
                add(&mut direction, -alpha, &pair.y);
                used.push((pair, curvature, alpha));
            }
        }
        for (component, variance) in direction.iter_mut().zip(variances) {
            *component *= variance;
        }
        for (pair, curvature, alpha) in used.into_iter().rev() {
            let correction = alpha - dot(&pair.y, &direction) / curvature;
            add(&mut direction, correction, &pair.s);
        }
        direction
    }
}
