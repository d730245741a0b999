//! Finds what would spoil finite differences at a peak: rounding noise, kinks and steps.
//!
//! It measures the peak's widths, then its shape within them, then the noise.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::noise_estimator::NoiseProbe;
use super::widths::{Edge, FALL, Side, Width, Widths};
use crate::search::laplace::Roughness;
use crate::search::optimise::{Axis, Spot};

/// The shape of the top is tried at this share of the way to the edge.
const NEAR: f64 = 1.0 / 32.0;
/// The top is not a parabola if it bends this many times more or less than one. That of a Cauchy
/// distribution bends 3 times more, and a kink 32 times.
const MISMATCH: f64 = 4.0;
/// Where every axis is level at first, jumps that look like more noise than this are steps.
const LARGEST_STAIRCASE_NOISE: f64 = 0.3;

/// The top of the peak along one axis.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Top {
    /// Its second difference, and that of a parabola with the same edges.
    bends: [f64; 2],
    /// The likelihood, which falls at an edge, is the same near the centre, and halfway out.
    is_level: bool,
    is_level_halfway: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SmoothnessTest {
    widths: Widths,
    /// The curvatures came from long differences, so they may hold in spite of noise.
    expects_noise: bool,
    tops: Vec<Top>,
    noise: Option<NoiseProbe>,
}

/// Where the top is tried along an axis, if its shape is in doubt.
fn offsets(width: &Width) -> Option<[f64; 6]> {
    let ([below, above], far) = (&width.sides, width.far_side());
    let (near, reach) = (NEAR * below.inside.min(above.inside), far.sign * far.inside);
    let [low, high] = [below, above].map(|side| side.sign * side.outside.min(side.room));
    (!width.is_quadratic && far.edge == Edge::Fall).then_some([
        -near,
        near,
        NEAR * reach,
        0.5 * reach,
        low,
        high,
    ])
}

impl SmoothnessTest {
    pub fn new(axes: &[Axis], centre: Spot, curvatures: &[f64], expects_noise: bool) -> Self {
        let widths = Widths::new(axes, centre, curvatures);
        Self { widths, expects_noise, tops: Vec::new(), noise: None }
    }

    pub fn centre(&self) -> &Spot {
        &self.widths.centre
    }

    pub fn ask(&self, axes: &[Axis], positions: &mut Vec<f64>) {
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

    /// Returns its findings once it is done.
    pub fn tell(&mut self, heights: &[f64], log_likelihoods: &[f64]) -> Option<Roughness> {
        if !self.widths.is_done() {
            self.widths.tell(heights);
            let is_smooth = self.widths.along.iter().all(|width| width.is_quadratic);
            return (is_smooth && !self.expects_noise).then(Roughness::default);
        }
        let Some(noise) = &mut self.noise else {
            self.tops = self.tops_from(heights, log_likelihoods);
            self.noise = Some(NoiseProbe::new(self.centre().clone(), self.noise_span()));
            return None;
        };
        noise.tell(heights);
        noise.sd.map(|sd| self.findings(sd))
    }

    fn tops_from(&self, heights: &[f64], log_likelihoods: &[f64]) -> Vec<Top> {
        let mut told = heights[1..].chunks(6).zip(log_likelihoods[1..].chunks(6));
        let (peak, level) = (heights[0], log_likelihoods[0]);
        let top = |width: &Width| {
            let ([_, near, ..], (heights, likelihoods)) = (offsets(width)?, told.next()?);
            let [below, above] = &width.sides;
            let parabola = 2.0 * FALL * (near / below.inside) * (near / above.inside);
            let bends = [(peak - heights[0]) + (peak - heights[1]), parabola];
            // Otherwise the edge is the prior's work, and the direction is flat.
            let falls = likelihoods[4..].iter().any(|at| at.is_finite() && level - at > 0.5 * FALL);
            Some(Top {
                bends: if width.falls_on_both_sides() { bends } else { [0.0; 2] },
                is_level: falls && likelihoods[2] == level,
                is_level_halfway: likelihoods[3] == level,
            })
        };
        self.widths.along.iter().map(top).map(Option::unwrap_or_default).collect()
    }

    /// The likelihood is level at first along every axis on which the height falls.
    fn is_staircase(&self) -> bool {
        let mut axes = self.widths.along.iter().zip(&self.tops);
        self.tops.iter().any(|top| top.is_level)
            && axes.all(|(width, top)| top.is_level || width.far_side().edge != Edge::Fall)
    }

    /// A line out to about 4 sigma. It keeps to a plateau, whose steps would pass for noise.
    fn noise_span(&self) -> Vec<f64> {
        let (is_staircase, dim) = (self.is_staircase(), self.tops.len() as f64);
        let along = |(width, top): (&Width, &Top)| {
            let side = width.far_side();
            let share = match side.edge {
                _ if top.is_level && !is_staircase => 0.0,
                Edge::Fall => 2.0,
                Edge::Limit => 0.25,
            };
            side.sign * (share * side.inside / dim.sqrt()).min(side.room)
        };
        self.widths.along.iter().zip(&self.tops).map(along).collect()
    }

    fn findings(&self, sd: f64) -> Roughness {
        let noise = if self.is_staircase() && sd > LARGEST_STAIRCASE_NOISE { 0.0 } else { sd };
        let is_plateau = |top: &Top| top.is_level && (noise == 0.0 || top.is_level_halfway);
        let is_odd = |top: &Top| {
            let [bend, parabola] = top.bends;
            let is_off = bend > MISMATCH * parabola || bend < parabola / MISMATCH;
            is_off && (bend - parabola).abs() > 10.0 * noise && !is_plateau(top)
        };
        let sigma = |width: &Width| {
            let far = width.far_side();
            (far.edge == Edge::Fall && far.inside > 0.0).then_some(far.inside / 2.0)
        };
        let ends = |axis: usize| {
            let at = self.centre().position[axis];
            let end = |side: &Side| at + side.sign * side.outside.min(side.room);
            (axis, self.widths.along[axis].sides.each_ref().map(end))
        };
        Roughness {
            noise,
            has_odd_top: self.tops.iter().any(is_odd),
            sigmas: self.widths.along.iter().map(sigma).collect(),
            plateaus: self.tops.iter().positions(is_plateau).map(ends).collect(),
            is_single_point: self.widths.is_single_point(),
        }
    }
}
