//! The Gaussian that matches the gradient and Hessian at a peak, by finite differences.
//!
//! The first pass takes differences along the axes. If parameters are so correlated that rounding
//! would hide the widest direction, another pass takes them along the directions just found. Noise
//! and kinks need longer steps. A plateau needs no differences, since its width gives its error.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::gaussian::{GaussianDirection, TruncatedGaussian};
use super::roughness::Roughness;
use crate::numeric::linalg::{Cholesky, dot};
use crate::numeric::order::sort_by_number;
use crate::search::optimise::{Derivatives, OptimiserAxis};

/// The finite-difference step, in sigma, and its upper limit, in widths of the prior.
const STEP: f64 = 0.05;
const MAX_STEP: f64 = 0.01;
/// The sigma given to a flat direction, in widths of its prior. Truncated to the limits, such a
/// Gaussian is nearly uniform.
const FLAT_SIGMA: f64 = 8.0;
/// Another pass is made if any step should have been this many times longer or shorter.
const STEP_MISMATCH: f64 = 20.0;
pub(super) const MAX_PASSES: usize = 4;
/// The same two limits for a rough peak, where a short step measures only the noise or the kink.
const ROUGH_STEP_MISMATCH: f64 = 1.5;
const MAX_ROUGH_PASSES: usize = 12;
/// Steps aim for a second difference of this many standard deviations of the noise. Its own error
/// is √6 of them, so a sigma is found to within 0.3%. That leaves room for correlations to magnify
/// the error.
const SIGNAL_TO_NOISE: f64 = 400.0;
/// A step of this many sigma spans the bulk of the peak, whatever the shape of its top.
const WIDE_STEP: f64 = 1.5;
/// Strong noise needs still longer steps, to keep this ratio. The best value is biased upwards by
/// about 3 standard deviations of the noise, which at this ratio makes a sigma 5% too small.
const MIN_SIGNAL_TO_NOISE: f64 = 60.0;
const WIDEST_STEP: f64 = 4.0;
const MAX_SHIFTS: usize = 6;
/// The most numbers in one request. A whole pass grows as the cube of the dimension, and would take
/// 8 GB in 1,000 dimensions.
const MAX_COORDINATES: usize = 2_000_000;

#[derive(Serialize, Deserialize)]
pub(super) struct HessianEstimator {
    peak: Vec<f64>,
    /// The peak, moved away from any forbidden region.
    shifted_peak: Vec<f64>,
    /// The finite-difference steps. Their `mean` is not used.
    steps: Vec<GaussianDirection>,
    /// Their length in sigma.
    length: f64,
    is_rough: bool,
    /// The plateau axes. They take no differences, and join the Gaussian after the last pass.
    plateaus: Vec<GaussianDirection>,
    /// The values of the current pass: one at the centre, then a pair for each offset.
    values: Vec<f64>,
    /// Built from the diagonal of the Hessian until a pass has succeeded.
    pub gaussian: TruncatedGaussian,
    passes: usize,
    shifts: usize,
    pub is_done: bool,
}

impl HessianEstimator {
    pub fn new(
        axes: &[OptimiserAxis],
        peak: &[f64],
        derivatives: &Derivatives,
        roughness: &Roughness,
    ) -> Self {
        let is_rough = roughness.noise > 0.0 || roughness.has_non_quadratic_top;
        let length = match roughness.has_non_quadratic_top {
            true => WIDE_STEP,
            false => (SIGNAL_TO_NOISE * roughness.noise).sqrt().clamp(STEP, WIDE_STEP),
        };
        let length = length.max((MIN_SIGNAL_TO_NOISE * roughness.noise).sqrt().min(WIDEST_STEP));
        let direction = |axis: usize, sigma: f64, mean: f64| {
            let mut vector = vec![0.0; axes.len()];
            vector[axis] = sigma;
            GaussianDirection { axis, vector, mean }
        };
        let along = |axis: usize| {
            let steepness =
                derivatives.curvatures[axis].sqrt().max(derivatives.gradient[axis].abs());
            let sigma = if is_rough { roughness.sigmas[axis] } else { None };
            direction(axis, sigma.unwrap_or(steepness.recip()).min(axes[axis].width), 0.0)
        };
        // A plateau gets the mean and variance of a uniform distribution between its ends.
        let across = |&(axis, [low, high]): &(usize, [f64; 2])| {
            let sigma = (high - low) / 12f64.sqrt();
            direction(axis, sigma, (low.midpoint(high) - peak[axis]) / sigma)
        };
        let plateaus = roughness.plateaus.iter().map(across).collect_vec();
        let is_curved = |axis: &usize| plateaus.iter().all(|plateau| plateau.axis != *axis);
        // The last direction is drawn first, so it should be the one that the limits truncate most.
        let room = |GaussianDirection { axis, vector, .. }: &GaussianDirection| {
            let OptimiserAxis { lower, upper, width, .. } = axes[*axis];
            (peak[*axis] - lower).min(upper - peak[*axis]).min(width) / vector[*axis]
        };
        let mut directions = (0..axes.len()).filter(is_curved).map(along).collect_vec();
        sort_by_number(&mut directions, |direction| -room(direction));
        let gaussian = TruncatedGaussian { origin: peak.to_vec(), directions };
        Self {
            peak: peak.to_vec(),
            shifted_peak: peak.to_vec(),
            steps: steps_for(&gaussian, axes, length, None),
            length,
            is_rough,
            plateaus,
            values: Vec::new(),
            gaussian,
            passes: 0,
            shifts: 0,
            is_done: false,
        }
    }

    /// The centre of the stencil, far enough from the limits for all its points to fit.
    fn centre(&self, axes: &[OptimiserAxis]) -> Vec<f64> {
        let inset = |(index, (axis, at)): (usize, (&OptimiserAxis, &f64))| {
            let reach = 2.0 * self.steps.iter().map(|s| s.vector[index].abs()).fold(0.0, f64::max);
            at.max(axis.lower + reach).min(axis.upper - reach)
        };
        axes.iter().zip(&self.shifted_peak).enumerate().map(inset).collect()
    }

    /// The offsets from the centre: each step, then each sum of two steps. The first `skipped` are
    /// left out.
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

    pub fn ask(&self, axes: &[OptimiserAxis], positions: &mut Vec<f64>) {
        let centre = self.centre(axes);
        if self.values.is_empty() {
            positions.extend(&centre);
        }
        let count = MAX_COORDINATES.div_ceil(2 * axes.len());
        for offset in self.offsets(self.values.len() / 2).take(count) {
            for sign in [1.0, -1.0] {
                positions.extend(centre.iter().zip(&offset).map(|(at, step)| at + sign * step));
            }
        }
    }

    pub fn tell(&mut self, axes: &[OptimiserAxis], values: &[f64]) {
        self.values.extend(values);
        if self.values.len() > self.steps.len() * (self.steps.len() + 1) {
            let values = std::mem::take(&mut self.values);
            self.end_pass(axes, &values);
        }
        if self.is_done {
            self.gaussian.directions.append(&mut self.plateaus);
        }
    }

    fn end_pass(&mut self, axes: &[OptimiserAxis], values: &[f64]) {
        let pairs = values[1..].as_chunks::<2>().0;
        if values.iter().any(|value| !value.is_finite()) {
            return self.shift_from_forbidden(pairs);
        }
        let (gaussian, overlap) = self.fit(axes, values[0], pairs);
        self.gaussian = gaussian;
        if self.shifts > 0 {
            // A gradient towards the forbidden region would shift every draw into it.
            self.gaussian.origin.clone_from(&self.peak);
            self.gaussian.directions.iter_mut().for_each(|direction| direction.mean = 0.0);
        }
        let rough_peak = self.is_rough.then_some(&self.peak[..]);
        let steps = steps_for(&self.gaussian, axes, self.length, rough_peak);
        let (mismatch, max_passes) = if self.is_rough {
            (ROUGH_STEP_MISMATCH, MAX_ROUGH_PASSES)
        } else {
            (STEP_MISMATCH, MAX_PASSES)
        };
        let suits = |(new, old): (&GaussianDirection, &GaussianDirection)| {
            (new.vector[new.axis] / old.vector[old.axis]).ln().abs() < mismatch.ln()
        };
        self.passes += 1;
        // With a large overlap, a curvature is a small difference of noisy numbers.
        let is_resolved = !self.is_rough || overlap < self.length.powi(2);
        self.is_done =
            (is_resolved && steps.iter().zip(&self.steps).all(suits)) || self.passes >= max_passes;
        self.steps = steps;
    }

    /// Moves the stencil away from the side on which its points were forbidden.
    fn shift_from_forbidden(&mut self, pairs: &[[f64; 2]]) {
        let mut shift = vec![0.0; self.shifted_peak.len()];
        let mut count = 0.0_f64;
        for (offset, [ahead, behind]) in self.offsets(0).zip(pairs) {
            let away = f64::from(ahead.is_finite()) - f64::from(behind.is_finite());
            shift.iter_mut().zip(offset).for_each(|(shift, step)| *shift += away * step);
            count += away.abs();
        }
        self.shifted_peak
            .iter_mut()
            .zip(shift)
            .for_each(|(at, shift)| *at += 3.0 * shift / count.max(1.0));
        self.shifts += 1;
        self.is_done = self.shifts > MAX_SHIFTS;
    }

    /// The Gaussian with the measured Hessian, in which a direction with too little curvature is
    /// made flat. Also returns the overlap: the largest part of any step's second difference that
    /// the earlier steps explain.
    fn fit(
        &self,
        axes: &[OptimiserAxis],
        centre_value: f64,
        pairs: &[[f64; 2]],
    ) -> (TruncatedGaussian, f64) {
        let second_difference =
            |[ahead, behind]: [f64; 2]| (centre_value - ahead) + (centre_value - behind);
        let count = self.steps.len();
        let (singles, sums) = pairs.split_at(count);
        let mut hessian = vec![0.0; count * count];
        let below_diagonal = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
        for ((i, j), &sum) in below_diagonal.zip(sums) {
            hessian[i * count + j] = (second_difference(sum)
                - second_difference(singles[i])
                - second_difference(singles[j]))
                / 2.0;
        }
        (0..count).for_each(|i| hessian[i * count + i] = second_difference(singles[i]));
        let flattest = |step: &GaussianDirection| {
            step.vector[step.axis] / (FLAT_SIGMA * axes[step.axis].width)
        };
        let factor =
            Cholesky::with_min_diagonal(&hessian, &Vec::from_iter(self.steps.iter().map(flattest)));

        let (mut directions, mut overlap) = (Vec::<GaussianDirection>::new(), 0.0_f64);
        for (i, (step, single)) in self.steps.iter().zip(singles).enumerate() {
            let mut own = GaussianDirection { mean: (single[0] - single[1]) / 2.0, ..step.clone() };
            let (row, pivot) = (&factor.row(i)[..i], factor.row(i)[i]);
            for (earlier, entry) in directions.iter().zip(row) {
                own.vector.iter_mut().zip(&earlier.vector).for_each(|(own, v)| *own -= entry * v);
                own.mean -= entry * earlier.mean;
            }
            overlap = overlap.max(dot(row, row));
            own.vector.iter_mut().for_each(|component| *component /= pivot);
            own.mean /= pivot;
            directions.push(own);
        }
        (TruncatedGaussian { origin: self.centre(axes), directions }, overlap)
    }
}

fn steps_for(
    gaussian: &TruncatedGaussian,
    axes: &[OptimiserAxis],
    length: f64,
    rough_peak: Option<&[f64]>,
) -> Vec<GaussianDirection> {
    let longest = (MAX_STEP * (length / STEP)).min(0.1);
    let step = |direction: &GaussianDirection| {
        let fits =
            direction.vector.iter().zip(axes).map(|(v, axis)| longest * axis.width / v.abs());
        // A gradient against a limit keeps the posterior within 1 / `mean` sigma of the limit, so
        // the step is shortened. On a rough peak, any other gradient means that the optimiser
        // stalled, and so short a step would be lost in the noise.
        let is_against_limit = rough_peak.is_none_or(|peak| {
            let (at, axis) = (peak[direction.axis], &axes[direction.axis]);
            if direction.mean > 0.0 { at >= axis.upper } else { at <= axis.lower }
        });
        let steepness = if is_against_limit { direction.mean.abs().max(1.0) } else { 1.0 };
        let length = fits.fold(length / steepness, f64::min);
        let mut vector = direction.vector.iter().map(|component| length * component).collect_vec();
        // Round the step along its own axis so that adding it to the origin is exact.
        let (at, own) = (gaussian.origin[direction.axis], &mut vector[direction.axis]);
        *own = (at + own.max(4.0 * f64::EPSILON * at.abs())) - at;
        GaussianDirection { axis: direction.axis, vector, mean: 0.0 }
    };
    gaussian.directions.iter().map(step).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Prior;

    #[test]
    fn a_large_hessian_is_asked_for_in_several_batches() {
        const DIM: usize = 130;
        let axes = [OptimiserAxis::of(&Prior::uniform(-10.0, 10.0)); DIM];
        let squared_distance = |x: &[f64]| dot(x, x) + x.iter().sum::<f64>().powi(2);
        let derivatives = Derivatives::new(&axes, Default::default());
        let mut estimator =
            HessianEstimator::new(&axes, &[0.0; DIM], &derivatives, &Roughness::default());
        let mut parts = 0;
        while !estimator.is_done {
            let mut positions = Vec::new();
            estimator.ask(&axes, &mut positions);
            assert!(positions.len() <= MAX_COORDINATES + 3 * DIM);
            let values = positions.chunks(DIM).map(|x| -0.5 * squared_distance(x));
            estimator.tell(&axes, &values.collect_vec());
            parts += 1;
        }
        assert!(parts > estimator.passes);
        let point = (0..DIM).map(|axis| (axis as f64).sin()).collect_vec();
        let found = estimator.gaussian.squared_distance(&axes, &point);
        assert!((found / squared_distance(&point) - 1.0).abs() < 1e-9);
    }
}
