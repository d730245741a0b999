//! Picks, from many draws, the start that is least likely to lead back to a known maximum.
//!
//! On a Gaussian peak, a point is four times as far below the top as the point halfway to it. In
//! another basin the ratio is smaller, and beyond a valley it is below 1. Testing a draw thus costs
//! a few calls where an ascent would cost thousands (compare the hill-valley test of Ursem 1999).

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::coordinates::{Space, Spot};
use crate::numeric::random::Rng;

/// The calls for each parameter: about a third of those of an ascent.
const CALLS_PER_PARAMETER: usize = 60;
const MOST_MAXIMA: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct Screening {
    maxima: Vec<Spot>,
}

impl Screening {
    /// Against the first of the maxima, and a few others that lie far apart.
    pub fn new(space: &Space, known: &[&Spot]) -> Self {
        let mut maxima = Vec::from_iter(known.first().copied().cloned());
        let distance = |a: &Spot, b: &Spot| -> f64 {
            let ends = itertools::izip!(&space.axes, &a.position, &b.position);
            ends.map(|(axis, a, b)| (axis.between(*a, *b) / axis.width).powi(2)).sum()
        };
        while maxima.len() < known.len().min(MOST_MAXIMA) {
            let nearest = |spot| maxima.iter().map(|m| distance(m, spot)).fold(f64::MAX, f64::min);
            let farthest = known.iter().max_by(|a, b| nearest(a).total_cmp(&nearest(b)));
            maxima.extend(farthest.copied().cloned());
        }
        Self { maxima }
    }

    /// Appends each draw, followed by its midpoint with each maximum.
    pub fn ask(&self, space: &Space, rng: &mut Rng, positions: &mut Vec<f64>) {
        let (dim, mut free) = (space.dim(), vec![0.0; space.dim()]);
        for _ in 0..CALLS_PER_PARAMETER * dim / (1 + self.maxima.len()) {
            // The modes that a sampler misses lie in the prior's tails, so those are favoured.
            let in_tail =
                |unit: f64| 0.5 + (0.5 - 2.0 * (unit.min(1.0 - unit)).powi(2)).copysign(unit - 0.5);
            let unit = (0..dim).map(|_| in_tail(rng.uniform()).clamp(1e-9, 1.0 - 1e-9));
            space.plan.transform(&unit.collect_vec(), &mut free);
            let mut draw = space.position_of(&free);
            // Another mode often shares some of its parameters with a known one.
            let (known, share_kept) = (&self.maxima[rng.below(self.maxima.len())], rng.uniform());
            let always_drawn = rng.below(dim);
            for axis in (0..dim).filter(|&axis| axis != always_drawn) {
                if rng.uniform() < share_kept {
                    draw[axis] = known.position[axis];
                }
            }
            positions.extend_from_slice(&draw);
            for maximum in &self.maxima {
                let ends = itertools::izip!(&space.axes, &maximum.position, &draw);
                positions
                    .extend(ends.map(|(axis, from, to)| from + 0.5 * axis.between(*from, *to)));
            }
        }
    }

    /// The draw whose greatest ratio is least, if any is allowed.
    pub fn choose(&self, positions: &[f64], heights: &[f64]) -> Option<Spot> {
        let (dim, group) = (positions.len() / heights.len(), 1 + self.maxima.len());
        let ratio = |heights: &[f64]| {
            // The added 1 keeps draws right beside a maximum, where only noise varies, from winning.
            let of = |(top, midpoint): (&Spot, &f64)| {
                (top.height - heights[0] + 4.0) / (top.height - midpoint + 1.0).max(1.0)
            };
            self.maxima.iter().zip(&heights[1..]).map(of).fold(f64::MIN, f64::max)
        };
        let draws = positions.chunks_exact(group * dim).zip(heights.chunks_exact(group));
        let allowed = draws.filter(|(_, heights)| heights[0].is_finite());
        let (position, heights) = allowed.min_by(|a, b| ratio(a.1).total_cmp(&ratio(b.1)))?;
        Some(Spot { position: position[..dim].to_vec(), height: heights[0] })
    }
}
