//! Curves that pass through every fit, as the weight that each fit has at a coordinate.
//!
//! Knots are in rising order, and none is repeated. Weights add up to 1.

use std::ops::Range;

use itertools::Itertools;
use ndarray::{Array1, Array2};

use super::epoch::{Epoch, Moments};

/// A knot's weight in a cubic spline at least halves with each knot between (de Boor 1978), so
/// those further off than this are left out.
const SPLINE_REACH: usize = 40;

/// The index of each fit, with its weight.
pub(super) type Weights = Vec<(usize, f64)>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Piecewise {
    Linear,
    Spline,
}

impl Piecewise {
    /// The number of knots that fix the polynomial of one piece.
    pub fn order(self) -> usize {
        if self == Self::Linear { 2 } else { 4 }
    }

    pub fn weights(self, knots: &[f64], at: f64) -> Weights {
        if self == Self::Linear || knots.len() <= self.order() {
            return polynomial(knots, self.order(), at);
        }
        let near = nearest(knots, 2 * SPLINE_REACH, at);
        near.clone().zip(spline(&knots[near], at)).collect()
    }
}

/// So many knots about the interval that holds `at`, or all if there are fewer.
fn nearest(knots: &[f64], count: usize, at: f64) -> Range<usize> {
    let (above, count) = (knots.partition_point(|knot| *knot <= at), count.min(knots.len()));
    let start = above.saturating_sub(count / 2).min(knots.len() - count);
    start..start + count
}

/// The polynomial through the nearest `count` knots, in Lagrange's form.
pub(super) fn polynomial(knots: &[f64], count: usize, at: f64) -> Weights {
    let near = nearest(knots, count, at);
    let weight = |own: usize| {
        let others = near.clone().filter(|other| *other != own);
        others.map(|other| (at - knots[other]) / (knots[own] - knots[other])).product()
    };
    near.clone().map(|own| (own, weight(own))).collect()
}

/// The not-a-knot cubic spline through five knots or more.
///
/// Its value is the straight line plus `c·m`, where the second derivatives `m` at the inner knots
/// solve `A m = B y`. So the weights of `y` are the line's plus `Bᵀ A⁻ᵀ c`.
fn spline(knots: &[f64], at: f64) -> Vec<f64> {
    let (last, piece) = (knots.len() - 1, nearest(knots, 2, at).start);
    // In units of this piece's length, so that no power of a length overflows.
    let unit = knots[piece + 1] - knots[piece];
    let steps = knots.windows(2).map(|pair| (pair[1] - pair[0]) / unit).collect_vec();
    let (mut weights, mut c) = (vec![0.0; last + 1], vec![0.0; last + 1]);
    let fraction = (at - knots[piece]) / unit;
    for (knot, share) in [(piece, 1.0 - fraction), (piece + 1, fraction)] {
        (weights[knot], c[knot]) = (share, (share.powi(3) - share) / 6.0);
    }

    // Row i of A holds the factors of m[i − 1], m[i] and m[i + 1].
    let row = |i: usize| [steps[i - 1], 2.0 * (steps[i - 1] + steps[i]), steps[i]];
    let mut rows = (0..last).map(|i| if i == 0 { [0.0; 3] } else { row(i) }).collect_vec();
    // At each end, m is extrapolated from the next two knots.
    let ends = [(0, 1, 2, 0), (last, last - 1, last - 2, 2)];
    for (end, next, third, side) in ends {
        let ratio = steps[end.min(next)] / steps[next.min(third)];
        let factor = std::mem::take(&mut rows[next][side]);
        rows[next][1] += factor * (1.0 + ratio);
        rows[next][2 - side] -= factor * ratio;
        c[next] += c[end] * (1.0 + ratio);
        c[third] -= c[end] * ratio;
    }
    // The Thomas algorithm on Aᵀ, which needs no pivoting since A is diagonally dominant.
    for i in 2..last {
        let factor = rows[i - 1][2] / rows[i - 1][1];
        rows[i][1] -= factor * rows[i][0];
        c[i] -= factor * c[i - 1];
    }
    for i in (1..last).rev() {
        let solved = if i + 1 < last { rows[i + 1][0] * c[i + 1] } else { 0.0 };
        c[i] = (c[i] - solved) / rows[i][1];
        let [before, after] = [steps[i - 1], steps[i]].map(|step| 6.0 * c[i] / step);
        weights[i - 1] += before;
        weights[i] -= before + after;
        weights[i + 1] += after;
    }
    weights
}

/// The weighted sum of the fits, which are independent.
pub(super) fn combined(epochs: &[Epoch], weights: &Weights) -> Moments {
    // Summing the differences from one fit keeps the digits of a parameter with a large offset.
    let origin = &epochs[weights[0].0].moments.centre;
    let dim = origin.len();
    let (mut offset, mut covariance) = (Array1::zeros(dim), Array2::zeros((dim, dim)));
    for &(index, weight) in weights {
        let own = &epochs[index].moments;
        offset.scaled_add(weight, &(&own.centre - origin));
        covariance.scaled_add(weight * weight, &own.covariance);
    }
    Moments { centre: offset + origin, covariance }
}
