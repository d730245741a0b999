//! How far a peak reaches along each axis, by bisection, which needs no derivative.

use serde::{Deserialize, Serialize};

use crate::search::optimise::{Axis, Spot};

/// The fall in height at the edge of a peak: that of a Gaussian at 2 sigma.
pub(super) const FALL: f64 = 2.0;
/// The ratio of one distance to the next until the edge is bracketed, and of the final bracket.
const GROWTH: f64 = 8.0;
const PRECISION: f64 = 1.03;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Edge {
    Fall,
    /// A limit of the prior, or a forbidden region.
    Limit,
}

/// The search for the edge on one side of the centre.
#[derive(Serialize, Deserialize)]
pub(super) struct Side {
    pub sign: f64,
    /// The distances that bracket the edge.
    pub inside: f64,
    pub outside: f64,
    pub edge: Edge,
    /// The distance to the limit, and the least that floats can resolve.
    pub room: f64,
    least: f64,
    trial: Option<f64>,
}

impl Side {
    fn new(axis: &Axis, at: f64, sign: f64, guess: f64) -> Self {
        let to_limit = if sign > 0.0 { axis.upper - at } else { at - axis.lower };
        let reach = if axis.is_periodic { 0.5 } else { 4.0 };
        let room = to_limit.min(reach * axis.width);
        let least = 4.0 * f64::EPSILON * at.abs().max(f64::EPSILON * axis.width);
        let trial = (room > least).then(|| guess.min(0.25 * axis.width).max(least).min(room));
        Self { sign, inside: 0.0, outside: f64::INFINITY, edge: Edge::Limit, room, least, trial }
    }

    fn tell(&mut self, distance: f64, fall: f64) {
        if fall < FALL {
            self.inside = distance;
        } else {
            self.outside = distance;
            self.edge = if fall.is_finite() { Edge::Fall } else { Edge::Limit };
        }
        self.trial = if self.outside.is_infinite() {
            (distance < self.room).then(|| self.room.min(GROWTH * distance))
        } else if self.inside == 0.0 {
            (distance > self.least).then(|| self.least.max(distance / GROWTH))
        } else {
            (self.outside > PRECISION * self.inside)
                .then(|| self.inside.sqrt() * self.outside.sqrt())
        };
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Width {
    pub sides: [Side; 2],
    /// Where the curvature puts the edges, until that has been tried.
    guess: Option<f64>,
    /// The curvature foretold the fall, so the edges were not sought.
    pub is_quadratic: bool,
}

impl Width {
    /// The side on which the height falls, and the longer if that does not settle it.
    pub fn far_side(&self) -> &Side {
        let [below, above] = &self.sides;
        let rank = |side: &Side| (side.edge == Edge::Fall, side.inside);
        if rank(below) > rank(above) { below } else { above }
    }

    pub fn falls_on_both_sides(&self) -> bool {
        self.sides.iter().all(|side| side.edge == Edge::Fall)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Widths {
    pub centre: Spot,
    pub along: Vec<Width>,
}

impl Widths {
    pub fn new(axes: &[Axis], centre: Spot, curvatures: &[f64]) -> Self {
        let width = |((axis, at), curvature): ((&Axis, &f64), &f64)| {
            let guess = (2.0 * FALL / curvature).sqrt();
            let sides = [-1.0, 1.0].map(|sign| Side::new(axis, *at, sign, guess));
            Width { sides, guess: Some(guess), is_quadratic: false }
        };
        let along = axes.iter().zip(&centre.position).zip(curvatures).map(width).collect();
        Self { centre, along }
    }

    pub fn is_done(&self) -> bool {
        self.along.iter().flat_map(|width| &width.sides).all(|side| side.trial.is_none())
    }

    /// The height falls at the very next floats in every direction.
    pub fn is_single_point(&self) -> bool {
        let is_nil = |width: &Width| width.sides.iter().all(|side| side.inside == 0.0);
        self.along.iter().all(|width| is_nil(width) && width.falls_on_both_sides())
    }

    /// Appends the centre, moved along one axis.
    pub fn push_moved(&self, axes: &[Axis], axis: usize, offset: f64, positions: &mut Vec<f64>) {
        let index = positions.len() + axis;
        positions.extend(&self.centre.position);
        positions[index] = axes[axis].clamp(positions[index] + offset);
    }

    pub fn ask(&self, axes: &[Axis], positions: &mut Vec<f64>) {
        for (axis, width) in self.along.iter().enumerate() {
            for side in &width.sides {
                if let Some(distance) = side.trial {
                    self.push_moved(axes, axis, side.sign * distance, positions);
                }
            }
        }
    }

    pub fn tell(&mut self, heights: &[f64]) {
        let mut falls = heights.iter().map(|height| self.centre.height - height);
        for width in &mut self.along {
            let told = width.sides.each_ref().map(|side| Some((side.trial?, falls.next()?)));
            for (side, told) in width.sides.iter_mut().zip(told) {
                if let Some((distance, fall)) = told {
                    side.tell(distance, fall);
                }
            }
            let is_foretold = |(_, fall): (f64, f64)| (fall / FALL).ln().abs() < 0.5;
            if let Some(guess) = width.guess.take()
                && let [Some(below), Some(above)] = told
                && below.0 == guess
                && above.0 == guess
                && is_foretold(below)
                && is_foretold(above)
            {
                width.is_quadratic = true;
                for side in &mut width.sides {
                    (side.inside, side.outside) = (guess, guess);
                    (side.edge, side.trial) = (Edge::Fall, None);
                }
            }
        }
    }
}
