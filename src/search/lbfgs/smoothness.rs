//! Finds what would spoil finite differences at a peak: rounding noise, kinks and steps.
//!
//! It measures the peak's widths, then its shape within them, then the noise.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::noise_estimator::NoiseEstimator;
use super::widths::{AxisWidth, EDGE_DROP, EdgeKind, EdgeSearch, PeakWidths};
use crate::search::laplace::Roughness;
use crate::search::optimise::{EvaluatedPoint, OptimiserAxis};

/// The shape of the top is probed at this fraction of the distance to the edge.
const NEAR: f64 = 1.0 / 32.0;
/// The top is not quadratic if its second difference is this many times larger or smaller than a
/// parabola's. The ratio is 3 for a Cauchy distribution, and 32 for a kink.
const MISMATCH: f64 = 4.0;
/// If the likelihood is locally constant along every axis, a noise estimate above this is put down
/// to steps instead.
const MAX_STAIRCASE_NOISE: f64 = 0.3;

/// The top of the peak along one axis.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct PeakShape {
    /// Its second difference, and that of a parabola with the same edges.
    second_differences: [f64; 2],
    /// The likelihood drops at an edge, but is constant near the centre.
    is_flat: bool,
    /// The likelihood is still the same halfway to the edge.
    is_flat_halfway: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SmoothnessTest {
    widths: PeakWidths,
    /// The curvatures came from long steps, so they may predict the widths correctly in spite of
    /// noise.
    expects_noise: bool,
    shapes: Vec<PeakShape>,
    noise: Option<NoiseEstimator>,
}

/// The offsets of the probe points along an axis, if the peak may not be quadratic there.
fn offsets(width: &AxisWidth) -> Option<[f64; 6]> {
    let ([below, above], far) = (&width.sides, width.far_side());
    let (near, reach) = (NEAR * below.inside.min(above.inside), far.sign * far.inside);
    let [low, high] = [below, above].map(|side| side.sign * side.outside.min(side.room));
    (!width.is_quadratic && far.edge == EdgeKind::Drop).then_some([
        -near,
        near,
        NEAR * reach,
        0.5 * reach,
        low,
        high,
    ])
}

impl SmoothnessTest {
    pub fn new(
        axes: &[OptimiserAxis],
        centre: EvaluatedPoint,
        curvatures: &[f64],
        expects_noise: bool,
    ) -> Self {
        let widths = PeakWidths::new(axes, centre, curvatures);
        Self { widths, expects_noise, shapes: Vec::new(), noise: None }
    }

    pub fn centre(&self) -> &EvaluatedPoint {
        &self.widths.centre
    }

    pub fn ask(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        if !self.widths.is_done() {
            self.widths.ask(axes, positions);
        } else if let Some(noise) = &self.noise {
            noise.ask(positions);
        } else {
            positions.extend(&self.centre().position);
            for (axis, width) in self.widths.along.iter().enumerate() {
                for offset in offsets(width).into_iter().flatten() {
                    self.widths.push_moved(axes, axis, offset, positions);
                }
            }
        }
    }

    /// Returns the result once the test is done.
    pub fn tell(&mut self, values: &[f64], log_likelihoods: &[f64]) -> Option<Roughness> {
        if !self.widths.is_done() {
            self.widths.tell(values);
            let is_smooth = self.widths.along.iter().all(|width| width.is_quadratic);
            return (is_smooth && !self.expects_noise).then(Roughness::default);
        }
        let Some(noise) = &mut self.noise else {
            self.shapes = self.shapes_from(values, log_likelihoods);
            self.noise = Some(NoiseEstimator::new(self.centre().clone(), self.noise_span()));
            return None;
        };
        noise.tell(values);
        noise.sd.map(|sd| self.roughness(sd))
    }

    fn shapes_from(&self, values: &[f64], log_likelihoods: &[f64]) -> Vec<PeakShape> {
        let mut told = values[1..].chunks(6).zip(log_likelihoods[1..].chunks(6));
        let (peak, peak_likelihood) = (values[0], log_likelihoods[0]);
        let shape = |width: &AxisWidth| {
            let ([_, near, ..], (values, likelihoods)) = (offsets(width)?, told.next()?);
            let [below, above] = &width.sides;
            let parabola = 2.0 * EDGE_DROP * (near / below.inside) * (near / above.inside);
            let second_differences = [(peak - values[0]) + (peak - values[1]), parabola];
            // If the likelihood does not drop, the edge comes from the prior and the direction is
            // unconstrained.
            let drops = likelihoods[4..]
                .iter()
                .any(|at| at.is_finite() && peak_likelihood - at > 0.5 * EDGE_DROP);
            Some(PeakShape {
                second_differences: if width.drops_on_both_sides() {
                    second_differences
                } else {
                    [0.0; 2]
                },
                is_flat: drops && likelihoods[2] == peak_likelihood,
                is_flat_halfway: likelihoods[3] == peak_likelihood,
            })
        };
        self.widths.along.iter().map(shape).map(Option::unwrap_or_default).collect()
    }

    /// Whether the likelihood is locally constant along every axis on which the objective drops.
    fn is_staircase(&self) -> bool {
        let mut axes = self.widths.along.iter().zip(&self.shapes);
        self.shapes.iter().any(|shape| shape.is_flat)
            && axes.all(|(width, shape)| shape.is_flat || width.far_side().edge != EdgeKind::Drop)
    }

    /// The line for the noise estimate, out to about 4 sigma. It does not move along a plateau's
    /// axis, where steps would be mistaken for noise.
    fn noise_span(&self) -> Vec<f64> {
        let (is_staircase, dim) = (self.is_staircase(), self.shapes.len() as f64);
        let along = |(width, shape): (&AxisWidth, &PeakShape)| {
            let side = width.far_side();
            let fraction = match side.edge {
                _ if shape.is_flat && !is_staircase => 0.0,
                EdgeKind::Drop => 2.0,
                EdgeKind::Limit => 0.25,
            };
            side.sign * (fraction * side.inside / dim.sqrt()).min(side.room)
        };
        self.widths.along.iter().zip(&self.shapes).map(along).collect()
    }

    fn roughness(&self, sd: f64) -> Roughness {
        let noise = if self.is_staircase() && sd > MAX_STAIRCASE_NOISE { 0.0 } else { sd };
        let is_plateau =
            |shape: &PeakShape| shape.is_flat && (noise == 0.0 || shape.is_flat_halfway);
        let is_non_quadratic = |shape: &PeakShape| {
            let [measured, parabola] = shape.second_differences;
            let is_off = measured > MISMATCH * parabola || measured < parabola / MISMATCH;
            is_off && (measured - parabola).abs() > 10.0 * noise && !is_plateau(shape)
        };
        let sigma = |width: &AxisWidth| {
            let far = width.far_side();
            (far.edge == EdgeKind::Drop && far.inside > 0.0).then_some(far.inside / 2.0)
        };
        let ends = |axis: usize| {
            let at = self.centre().position[axis];
            let end = |side: &EdgeSearch| at + side.sign * side.outside.min(side.room);
            (axis, self.widths.along[axis].sides.each_ref().map(end))
        };
        Roughness {
            noise,
            has_non_quadratic_top: self.shapes.iter().any(is_non_quadratic),
            sigmas: self.widths.along.iter().map(sigma).collect(),
            plateaus: self.shapes.iter().positions(is_plateau).map(ends).collect(),
            is_single_point: self.widths.is_single_point(),
        }
    }
}
