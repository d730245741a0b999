//! Picks, from many draws, the start that is least likely to lead back to a known maximum.
//!
//! On a Gaussian peak, the objective drops four times as much at a point as it does halfway from
//! the maximum to that point. For a point in another basin this ratio is smaller, and beyond a
//! valley it is below 1. So testing a draw costs a few calls, where an L-BFGS run would cost
//! thousands (compare the hill-valley test of Ursem 1999).

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::coordinates::{EvaluatedPoint, OptimiserSpace};
use crate::numeric::random::Rng;

/// The likelihood calls for each parameter: about a third of the cost of an L-BFGS run.
const CALLS_PER_PARAMETER: usize = 60;
const MAX_MAXIMA: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct Screening {
    maxima: Vec<EvaluatedPoint>,
}

impl Screening {
    /// Screens against the first of the known maxima, and a few others that lie far apart.
    pub fn new(space: &OptimiserSpace, known: &[&EvaluatedPoint]) -> Self {
        let mut maxima = Vec::from_iter(known.first().copied().cloned());
        let distance = |a: &EvaluatedPoint, b: &EvaluatedPoint| -> f64 {
            let pairs = itertools::izip!(&space.axes, &a.position, &b.position);
            pairs.map(|(axis, a, b)| (axis.between(*a, *b) / axis.width).powi(2)).sum()
        };
        while maxima.len() < known.len().min(MAX_MAXIMA) {
            let nearest =
                |point| maxima.iter().map(|m| distance(m, point)).fold(f64::MAX, f64::min);
            let farthest = known.iter().max_by(|a, b| nearest(a).total_cmp(&nearest(b)));
            maxima.extend(farthest.copied().cloned());
        }
        Self { maxima }
    }

    /// Appends each draw, followed by its midpoint with each maximum.
    pub fn ask(&self, space: &OptimiserSpace, rng: &mut Rng, positions: &mut Vec<f64>) {
        let (dim, mut free) = (space.dim(), vec![0.0; space.dim()]);
        for _ in 0..CALLS_PER_PARAMETER * dim / (1 + self.maxima.len()) {
            // The modes that a sampler misses lie in the prior's tails, so those are favoured.
            let in_tail =
                |unit: f64| 0.5 + (0.5 - 2.0 * (unit.min(1.0 - unit)).powi(2)).copysign(unit - 0.5);
            let unit = (0..dim).map(|_| in_tail(rng.uniform()).clamp(1e-9, 1.0 - 1e-9));
            space.plan.transform(&unit.collect_vec(), &mut free);
            let mut draw = space.position_of(&free);
            // Another mode often shares some of its parameters with a known one.
            let (known, fraction_kept) =
                (&self.maxima[rng.below(self.maxima.len())], rng.uniform());
            let always_drawn = rng.below(dim);
            for axis in (0..dim).filter(|&axis| axis != always_drawn) {
                if rng.uniform() < fraction_kept {
                    draw[axis] = known.position[axis];
                }
            }
            positions.extend_from_slice(&draw);
            for maximum in &self.maxima {
                let pairs = itertools::izip!(&space.axes, &maximum.position, &draw);
                positions
                    .extend(pairs.map(|(axis, from, to)| from + 0.5 * axis.between(*from, *to)));
            }
        }
    }

    /// The allowed draw, if any, whose largest ratio over the maxima is smallest.
    pub fn choose(&self, positions: &[f64], values: &[f64]) -> Option<EvaluatedPoint> {
        let (dim, group) = (positions.len() / values.len(), 1 + self.maxima.len());
        let ratio = |values: &[f64]| {
            // Adding 4 and 1 gives a ratio near 4 to a draw right beside a maximum, so that noise
            // cannot make it win.
            let of = |(maximum, midpoint): (&EvaluatedPoint, &f64)| {
                (maximum.value - values[0] + 4.0) / (maximum.value - midpoint + 1.0).max(1.0)
            };
            self.maxima.iter().zip(&values[1..]).map(of).fold(f64::MIN, f64::max)
        };
        let draws = positions.chunks_exact(group * dim).zip(values.chunks_exact(group));
        let allowed = draws.filter(|(_, values)| values[0].is_finite());
        let (position, values) = allowed.min_by(|a, b| ratio(a.1).total_cmp(&ratio(b.1)))?;
        Some(EvaluatedPoint { position: position[..dim].to_vec(), value: values[0] })
    }
}
