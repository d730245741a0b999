//! A curved bound within the ellipsoids: the contour of a quadratic fitted to the likelihoods of the
//! live points, widened by its own errors.
//!
//! Positions alone give a contour only to within the spacing of the points. Their likelihoods give
//! it exactly wherever the likelihood is Gaussian, so nearly every draw that passes is accepted.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::points::NestedPoints;
use crate::model::Plan;
use crate::numeric::linalg::{Cholesky, mean_and_cholesky};
use crate::numeric::order::median;
use crate::numeric::quadratic::Quadratic;

/// The points that are fitted for each coefficient. At least `MIN_UNSEEN` more must be left, to show
/// its errors.
const POINTS_PER_COEFFICIENT: usize = 5;
const MIN_UNSEEN: usize = 150;
/// As for an ellipsoid, the margin passes the worst error by so many of the lengths over which the
/// worst `TAIL_POINTS` thin out. Each leaves out e times less of the volume.
const TAIL_LENGTHS: f64 = 4.0;
const TAIL_POINTS: usize = 10;
/// The least margin, in units of the live points' median height above the threshold.
const MIN_MARGIN: f64 = 0.03;
/// A wider margin than this rejects too few draws to be worth its time.
const MAX_MARGIN: f64 = 4.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Screen {
    mean: Vec<f64>,
    whitening: Cholesky,
    /// It predicts the height above `origin`, in units of `scale`.
    quadratic: Quadratic,
    origin: f64,
    scale: f64,
    margin: f64,
}

impl Screen {
    /// `None` if the live points are too few, or no quadratic describes them.
    pub fn fit(
        plan: &Plan,
        points: &NestedPoints,
        live_points: &[usize],
        threshold: f64,
    ) -> Option<Self> {
        let dim = plan.dim();
        let seen = (POINTS_PER_COEFFICIENT * Quadratic::coefficient_count(dim)).max(64);
        if live_points.len() < seen + MIN_UNSEEN {
            return None;
        }
        let mut heights =
            live_points.iter().map(|&at| points.log_likelihoods[at] - threshold).collect_vec();
        let scale = median(heights.clone())?;
        heights.iter_mut().for_each(|height| *height /= scale);
        // The points are in the order of a heap, so a sample of all heights needs a stride.
        let stride = live_points.len() as f64 / seen as f64;
        let sampled = (0..seen).map(|number| (number as f64 * stride) as usize).collect_vec();
        let mut positions = vec![0.0; seen * dim];
        for (&row, position) in sampled.iter().zip(positions.chunks_exact_mut(dim)) {
            set_natural(plan, points.parameters(live_points[row]), position);
        }
        let (mean, factor) = mean_and_cholesky(&positions, dim)?;
        let whitening = factor.inverse();
        positions.chunks_exact_mut(dim).for_each(|position| whiten(&mean, &whitening, position));
        let values = sampled.iter().map(|&row| heights[row].min(100.0)).collect_vec();
        let weights = values.iter().map(|height| 1.0 / (4.0 + height * height)).collect_vec();
        let quadratic = Quadratic::fit(&positions, &values, &weights, MIN_MARGIN / 10.0);

        let screen = Self { mean, whitening, quadratic, origin: threshold, scale, margin: 0.0 };
        let mut position = vec![0.0; dim];
        // The threshold stays below the median until the next fit.
        let deficit = |(&index, height): (&usize, &f64)| {
            height.min(1.0) - screen.height(plan, points.parameters(index), &mut position)
        };
        let mut deficits = live_points.iter().zip(&heights).map(deficit).collect_vec();
        let (tail, &mut inner, _) =
            deficits.select_nth_unstable_by(TAIL_POINTS, |a, b| b.total_cmp(a));
        let tail_length = tail.iter().map(|far| far - inner).sum::<f64>() / TAIL_POINTS as f64;
        let worst = tail.iter().copied().fold(0.0, f64::max);
        let margin = worst + TAIL_LENGTHS * tail_length + MIN_MARGIN;
        (margin < MAX_MARGIN).then_some(Self { margin, ..screen })
    }

    /// Whether a point may be above the threshold. `scratch` has room for one point.
    #[inline]
    pub fn passes(&self, plan: &Plan, free: &[f64], threshold: f64, scratch: &mut [f64]) -> bool {
        let needed = ((threshold - self.origin) / self.scale).min(1.0) - self.margin;
        self.height(plan, free, scratch) > needed
    }

    #[inline]
    fn height(&self, plan: &Plan, free: &[f64], position: &mut [f64]) -> f64 {
        set_natural(plan, free, position);
        whiten(&self.mean, &self.whitening, position);
        self.quadratic.at(position)
    }
}

/// Each parameter on the scale that its prior is stated in.
#[inline]
fn set_natural(plan: &Plan, free: &[f64], position: &mut [f64]) {
    for ((at, value), prior) in position.iter_mut().zip(free).zip(plan.priors()) {
        *at = if prior.is_logarithmic() { value.max(f64::MIN_POSITIVE).ln() } else { *value };
    }
}

#[inline]
fn whiten(mean: &[f64], whitening: &Cholesky, position: &mut [f64]) {
    position.iter_mut().zip(mean).for_each(|(at, mean)| *at -= mean);
    whitening.multiply(position);
}
