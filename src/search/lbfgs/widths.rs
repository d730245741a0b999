//! The width of a peak along each axis, by bisection, which needs no derivative.

use serde::{Deserialize, Serialize};

use crate::search::optimise::{EvaluatedPoint, OptimiserAxis};

/// The edge of a peak is where the objective has dropped by this much, as a Gaussian's does at 2
/// sigma.
pub(super) const EDGE_DROP: f64 = 2.0;
/// The factor between trial distances until the edge is bracketed, and the ratio of the ends of the
/// final bracket.
const GROWTH: f64 = 8.0;
const PRECISION: f64 = 1.03;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum EdgeKind {
    Drop,
    /// A limit of the prior, or a forbidden region.
    Limit,
}

/// The search for the edge on one side of the centre.
#[derive(Serialize, Deserialize)]
pub(super) struct EdgeSearch {
    pub sign: f64,
    /// The distances that bracket the edge.
    pub inside: f64,
    pub outside: f64,
    pub edge: EdgeKind,
    /// The distance to the limit, and the smallest distance that floats can resolve.
    pub room: f64,
    resolution: f64,
    trial: Option<f64>,
}

impl EdgeSearch {
    fn new(axis: &OptimiserAxis, at: f64, sign: f64, guess: f64) -> Self {
        let to_limit = if sign > 0.0 { axis.upper - at } else { at - axis.lower };
        let reach = if axis.is_periodic { 0.5 } else { 4.0 };
        let room = to_limit.min(reach * axis.width);
        let resolution = 4.0 * f64::EPSILON * at.abs().max(f64::EPSILON * axis.width);
        let trial =
            (room > resolution).then(|| guess.min(0.25 * axis.width).max(resolution).min(room));
        Self {
            sign,
            inside: 0.0,
            outside: f64::INFINITY,
            edge: EdgeKind::Limit,
            room,
            resolution,
            trial,
        }
    }

    fn tell(&mut self, distance: f64, drop: f64) {
        if drop < EDGE_DROP {
            self.inside = distance;
        } else {
            self.outside = distance;
            self.edge = if drop.is_finite() { EdgeKind::Drop } else { EdgeKind::Limit };
        }
        self.trial = if self.outside.is_infinite() {
            (distance < self.room).then(|| self.room.min(GROWTH * distance))
        } else if self.inside == 0.0 {
            (distance > self.resolution).then(|| self.resolution.max(distance / GROWTH))
        } else {
            (self.outside > PRECISION * self.inside)
                .then(|| self.inside.sqrt() * self.outside.sqrt())
        };
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct AxisWidth {
    pub sides: [EdgeSearch; 2],
    /// The distance to the edges that the curvature predicts, until it has been tried.
    guess: Option<f64>,
    /// The curvature predicted the drop correctly, so no bisection was needed.
    pub is_quadratic: bool,
}

impl AxisWidth {
    /// The side on which the objective drops. If it drops on both or neither, the longer side.
    pub fn far_side(&self) -> &EdgeSearch {
        let [below, above] = &self.sides;
        let rank = |side: &EdgeSearch| (side.edge == EdgeKind::Drop, side.inside);
        if rank(below) > rank(above) { below } else { above }
    }

    pub fn drops_on_both_sides(&self) -> bool {
        self.sides.iter().all(|side| side.edge == EdgeKind::Drop)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct PeakWidths {
    pub centre: EvaluatedPoint,
    pub along: Vec<AxisWidth>,
}

impl PeakWidths {
    pub fn new(axes: &[OptimiserAxis], centre: EvaluatedPoint, curvatures: &[f64]) -> Self {
        let width = |((axis, at), curvature): ((&OptimiserAxis, &f64), &f64)| {
            let guess = (2.0 * EDGE_DROP / curvature).sqrt();
            let sides = [-1.0, 1.0].map(|sign| EdgeSearch::new(axis, *at, sign, guess));
            AxisWidth { sides, guess: Some(guess), is_quadratic: false }
        };
        let along = axes.iter().zip(&centre.position).zip(curvatures).map(width).collect();
        Self { centre, along }
    }

    pub fn is_done(&self) -> bool {
        self.along.iter().flat_map(|width| &width.sides).all(|side| side.trial.is_none())
    }

    /// Whether the objective drops at the very next floats in every direction.
    pub fn is_single_point(&self) -> bool {
        let is_nil = |width: &AxisWidth| width.sides.iter().all(|side| side.inside == 0.0);
        self.along.iter().all(|width| is_nil(width) && width.drops_on_both_sides())
    }

    /// Appends the centre, moved along one axis.
    pub fn push_moved(
        &self,
        axes: &[OptimiserAxis],
        axis: usize,
        offset: f64,
        positions: &mut Vec<f64>,
    ) {
        let index = positions.len() + axis;
        positions.extend(&self.centre.position);
        positions[index] = axes[axis].clamp(positions[index] + offset);
    }

    pub fn ask(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        for (axis, width) in self.along.iter().enumerate() {
            for side in &width.sides {
                if let Some(distance) = side.trial {
                    self.push_moved(axes, axis, side.sign * distance, positions);
                }
            }
        }
    }

    pub fn tell(&mut self, values: &[f64]) {
        let mut drops = values.iter().map(|value| self.centre.value - value);
        for width in &mut self.along {
            let told = width.sides.each_ref().map(|side| Some((side.trial?, drops.next()?)));
            for (side, told) in width.sides.iter_mut().zip(told) {
                if let Some((distance, drop)) = told {
                    side.tell(distance, drop);
                }
            }
            let is_predicted = |(_, drop): (f64, f64)| (drop / EDGE_DROP).ln().abs() < 0.5;
            if let Some(guess) = width.guess.take()
                && let [Some(below), Some(above)] = told
                && below.0 == guess
                && above.0 == guess
                && is_predicted(below)
                && is_predicted(above)
            {
                width.is_quadratic = true;
                for side in &mut width.sides {
                    (side.inside, side.outside) = (guess, guess);
                    (side.edge, side.trial) = (EdgeKind::Drop, None);
                }
            }
        }
    }
}
