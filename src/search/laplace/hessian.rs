//! The Gaussian that matches the slope and curvature at a summit, by finite differences.
//!
//! The first differences run along the axes. Where parameters are so correlated that rounding
//! would hide the widest direction, they are taken again along the directions just found. Noise
//! and kinks call for longer differences, and a plateau for none: its width is its error.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::gaussian::{Direction, Gaussian};
use super::roughness::Roughness;
use crate::numeric::linalg::{Cholesky, dot};
use crate::numeric::order::sort_by_number;
use crate::search::optimise::{Axis, Slope};

/// The length of a difference, in sigma, and its greatest length in widths of a prior.
const STEP: f64 = 0.05;
const LONGEST_STEP: f64 = 0.01;
/// The sigma of a flat direction, in widths of its prior: level, once cut to the limits.
const FLAT_SIGMA: f64 = 8.0;
/// The differences are taken again if one should have been this many times longer or shorter.
const MISFIT: f64 = 20.0;
pub(super) const MOST_PASSES: usize = 4;
/// The same two for a rough peak, where a short step is all noise or all kink.
const ROUGH_MISFIT: f64 = 1.5;
const MOST_ROUGH_PASSES: usize = 12;
/// A second difference holds √6 deviations of noise, so this many put a sigma within 0.3%, which
/// leaves room for correlations to magnify the error.
const BEND_OVER_NOISE: f64 = 400.0;
/// A difference of this many sigma spans the bulk of the peak, whatever the shape of its top.
const WIDE_STEP: f64 = 1.5;
/// Loud noise needs longer ones still. The summit is some 3 deviations too high, which at this
/// bend makes a sigma 5% too small.
const LEAST_BEND_OVER_NOISE: f64 = 60.0;
const WIDEST_STEP: f64 = 4.0;
const MOST_RETREATS: usize = 6;
/// Asked for at once. A whole pass grows as the cube of the dimension: 8 GB at 1,000.
const MOST_COORDINATES: usize = 2_000_000;

#[derive(Serialize, Deserialize)]
pub(super) struct Curvature {
    summit: Vec<f64>,
    /// The summit, moved away from any forbidden region.
    refuge: Vec<f64>,
    /// The steps of the differences. Their pulls are not used.
    steps: Vec<Direction>,
    /// Their length in sigma.
    length: f64,
    is_rough: bool,
    /// The axes that are left out of the differences, until the last pass has ended.
    plateaus: Vec<Direction>,
    /// Of the pass under way: the centre's, then a pair for each offset.
    heights: Vec<f64>,
    /// From the axes' own curvatures until a pass has succeeded.
    pub gaussian: Gaussian,
    passes: usize,
    retreats: usize,
    pub is_done: bool,
}

impl Curvature {
    pub fn new(axes: &[Axis], summit: &[f64], slope: &Slope, roughness: &Roughness) -> Self {
        let is_rough = roughness.noise > 0.0 || roughness.has_odd_top;
        let length = match roughness.has_odd_top {
            true => WIDE_STEP,
            false => (BEND_OVER_NOISE * roughness.noise).sqrt().clamp(STEP, WIDE_STEP),
        };
        let length = length.max((LEAST_BEND_OVER_NOISE * roughness.noise).sqrt().min(WIDEST_STEP));
        let direction = |axis: usize, sigma: f64, pull: f64| {
            let mut vector = vec![0.0; axes.len()];
            vector[axis] = sigma;
            Direction { axis, vector, pull }
        };
        let along = |axis: usize| {
            let steepness = slope.curvatures[axis].sqrt().max(slope.gradient[axis].abs());
            let sigma = if is_rough { roughness.sigmas[axis] } else { None };
            direction(axis, sigma.unwrap_or(steepness.recip()).min(axes[axis].width), 0.0)
        };
        // With the mean and variance of a uniform distribution between the ends.
        let across = |&(axis, [low, high]): &(usize, [f64; 2])| {
            let sigma = (high - low) / 12f64.sqrt();
            direction(axis, sigma, (low.midpoint(high) - summit[axis]) / sigma)
        };
        let plateaus = roughness.plateaus.iter().map(across).collect_vec();
        let is_curved = |axis: &usize| plateaus.iter().all(|plateau| plateau.axis != *axis);
        // The last is drawn first, and should be the one that the limits cut most.
        let room = |Direction { axis, vector, .. }: &Direction| {
            let Axis { lower, upper, width, .. } = axes[*axis];
            (summit[*axis] - lower).min(upper - summit[*axis]).min(width) / vector[*axis]
        };
        let mut directions = (0..axes.len()).filter(is_curved).map(along).collect_vec();
        sort_by_number(&mut directions, |direction| -room(direction));
        let gaussian = Gaussian { origin: summit.to_vec(), directions };
        Self {
            summit: summit.to_vec(),
            refuge: summit.to_vec(),
            steps: steps_for(&gaussian, axes, length, None),
            length,
            is_rough,
            plateaus,
            heights: Vec::new(),
            gaussian,
            passes: 0,
            retreats: 0,
            is_done: false,
        }
    }

    /// The middle of the differences, far enough from the limits for all of them to fit.
    fn centre(&self, axes: &[Axis]) -> Vec<f64> {
        let inset = |(index, (axis, at)): (usize, (&Axis, &f64))| {
            let reach = 2.0 * self.steps.iter().map(|s| s.vector[index].abs()).fold(0.0, f64::max);
            at.max(axis.lower + reach).min(axis.upper - reach)
        };
        axes.iter().zip(&self.refuge).enumerate().map(inset).collect()
    }

    /// Each step, then each sum of two, as offsets from the centre, but for the first `skipped`.
    fn offsets(&self, skipped: usize) -> impl Iterator<Item = Vec<f64>> {
        let singles = (0..self.steps.len()).map(|i| (i, None));
        let sums = (0..self.steps.len()).flat_map(|i| (0..i).map(move |j| (i, Some(j))));
        singles.chain(sums).skip(skipped).map(|(i, j)| {
            let mut offset = self.steps[i].vector.clone();
            if let Some(j) = j {
                offset.iter_mut().zip(&self.steps[j].vector).for_each(|(a, b)| *a += b);
            }
            offset
        })
    }

    pub fn ask(&self, axes: &[Axis], positions: &mut Vec<f64>) {
        let centre = self.centre(axes);
        if self.heights.is_empty() {
            positions.extend(&centre);
        }
        let count = MOST_COORDINATES.div_ceil(2 * axes.len());
        for offset in self.offsets(self.heights.len() / 2).take(count) {
            for sign in [1.0, -1.0] {
                positions.extend(centre.iter().zip(&offset).map(|(at, step)| at + sign * step));
            }
        }
    }

    pub fn tell(&mut self, axes: &[Axis], heights: &[f64]) {
        self.heights.extend(heights);
        if self.heights.len() > self.steps.len() * (self.steps.len() + 1) {
            let heights = std::mem::take(&mut self.heights);
            self.end_pass(axes, &heights);
        }
        if self.is_done {
            self.gaussian.directions.append(&mut self.plateaus);
        }
    }

    fn end_pass(&mut self, axes: &[Axis], heights: &[f64]) {
        let pairs = heights[1..].as_chunks::<2>().0;
        if heights.iter().any(|height| !height.is_finite()) {
            return self.retreat(pairs);
        }
        let (gaussian, overlap) = self.fit(axes, heights[0], pairs);
        self.gaussian = gaussian;
        if self.retreats > 0 {
            // A slope into a forbidden region would carry every draw there.
            self.gaussian.origin.clone_from(&self.summit);
            self.gaussian.directions.iter_mut().for_each(|direction| direction.pull = 0.0);
        }
        let rough_summit = self.is_rough.then_some(&self.summit[..]);
        let steps = steps_for(&self.gaussian, axes, self.length, rough_summit);
        let (misfit, most_passes) =
            if self.is_rough { (ROUGH_MISFIT, MOST_ROUGH_PASSES) } else { (MISFIT, MOST_PASSES) };
        let suits = |(new, old): (&Direction, &Direction)| {
            (new.vector[new.axis] / old.vector[old.axis]).ln().abs() < misfit.ln()
        };
        self.passes += 1;
        // A large overlap leaves a curvature as a small difference of noisy numbers.
        let is_resolved = !self.is_rough || overlap < self.length.powi(2);
        self.is_done =
            (is_resolved && steps.iter().zip(&self.steps).all(suits)) || self.passes >= most_passes;
        self.steps = steps;
    }

    /// Moves away from the side on which differences were forbidden.
    fn retreat(&mut self, pairs: &[[f64; 2]]) {
        let mut shift = vec![0.0; self.refuge.len()];
        let mut count = 0.0_f64;
        for (offset, [ahead, behind]) in self.offsets(0).zip(pairs) {
            let away = f64::from(ahead.is_finite()) - f64::from(behind.is_finite());
            shift.iter_mut().zip(offset).for_each(|(shift, step)| *shift += away * step);
            count += away.abs();
        }
        self.refuge
            .iter_mut()
            .zip(shift)
            .for_each(|(at, shift)| *at += 3.0 * shift / count.max(1.0));
        self.retreats += 1;
        self.is_done = self.retreats > MOST_RETREATS;
    }

    /// The Gaussian of the measured curvature, in which a direction with too little is made flat.
    /// Also the overlap: the most of any step's bend that the steps before it account for.
    fn fit(&self, axes: &[Axis], middle: f64, pairs: &[[f64; 2]]) -> (Gaussian, f64) {
        let bend = |[ahead, behind]: [f64; 2]| (middle - ahead) + (middle - behind);
        let count = self.steps.len();
        let (singles, sums) = pairs.split_at(count);
        let mut hessian = vec![0.0; count * count];
        let below_diagonal = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
        for ((i, j), &sum) in below_diagonal.zip(sums) {
            hessian[i * count + j] = (bend(sum) - bend(singles[i]) - bend(singles[j])) / 2.0;
        }
        (0..count).for_each(|i| hessian[i * count + i] = bend(singles[i]));
        let flattest =
            |step: &Direction| step.vector[step.axis] / (FLAT_SIGMA * axes[step.axis].width);
        let factor =
            Cholesky::with_floors(&hessian, &Vec::from_iter(self.steps.iter().map(flattest)));

        let (mut directions, mut overlap) = (Vec::<Direction>::new(), 0.0_f64);
        for (i, (step, single)) in self.steps.iter().zip(singles).enumerate() {
            let mut own = Direction { pull: (single[0] - single[1]) / 2.0, ..step.clone() };
            let (row, pivot) = (&factor.row(i)[..i], factor.row(i)[i]);
            for (earlier, entry) in directions.iter().zip(row) {
                own.vector.iter_mut().zip(&earlier.vector).for_each(|(own, v)| *own -= entry * v);
                own.pull -= entry * earlier.pull;
            }
            overlap = overlap.max(dot(row, row));
            own.vector.iter_mut().for_each(|component| *component /= pivot);
            own.pull /= pivot;
            directions.push(own);
        }
        (Gaussian { origin: self.centre(axes), directions }, overlap)
    }
}

fn steps_for(
    gaussian: &Gaussian,
    axes: &[Axis],
    length: f64,
    rough_summit: Option<&[f64]>,
) -> Vec<Direction> {
    let longest = (LONGEST_STEP * (length / STEP)).min(0.1);
    let step = |direction: &Direction| {
        let fits =
            direction.vector.iter().zip(axes).map(|(v, axis)| longest * axis.width / v.abs());
        // A slope against a limit keeps the posterior within 1 / pull of it. Any other slope means
        // that the ascent stalled, and so short a step would then be lost in the noise.
        let is_against_limit = rough_summit.is_none_or(|summit| {
            let (at, axis) = (summit[direction.axis], &axes[direction.axis]);
            if direction.pull > 0.0 { at >= axis.upper } else { at <= axis.lower }
        });
        let steepness = if is_against_limit { direction.pull.abs().max(1.0) } else { 1.0 };
        let length = fits.fold(length / steepness, f64::min);
        let mut vector = direction.vector.iter().map(|component| length * component).collect_vec();
        // The step along its own axis is made one that floats can take exactly.
        let (at, own) = (gaussian.origin[direction.axis], &mut vector[direction.axis]);
        *own = (at + own.max(4.0 * f64::EPSILON * at.abs())) - at;
        Direction { axis: direction.axis, vector, pull: 0.0 }
    };
    gaussian.directions.iter().map(step).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Prior;

    #[test]
    fn many_parameters_are_surveyed_in_parts() {
        const DIM: usize = 130;
        let axes = [Axis::of(&Prior::uniform(-10.0, 10.0)); DIM];
        let squared_distance = |x: &[f64]| dot(x, x) + x.iter().sum::<f64>().powi(2);
        let slope = Slope::new(&axes, Default::default());
        let mut curvature = Curvature::new(&axes, &[0.0; DIM], &slope, &Roughness::default());
        let mut parts = 0;
        while !curvature.is_done {
            let mut positions = Vec::new();
            curvature.ask(&axes, &mut positions);
            assert!(positions.len() <= MOST_COORDINATES + 3 * DIM);
            let heights = positions.chunks(DIM).map(|x| -0.5 * squared_distance(x));
            curvature.tell(&axes, &heights.collect_vec());
            parts += 1;
        }
        assert!(parts > curvature.passes);
        let point = (0..DIM).map(|axis| (axis as f64).sin()).collect_vec();
        let found = curvature.gaussian.squared_distance(&axes, &point);
        assert!((found / squared_distance(&point) - 1.0).abs() < 1e-9);
    }
}
