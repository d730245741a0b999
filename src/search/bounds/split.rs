//! Splits a set of points into two clusters.

use crate::numeric::linalg::mean_and_cholesky;
use crate::numeric::order::{extent, sort_by_number};

const BINS: usize = 32;
const AXES_TRIED: usize = 4;

/// The two parts, of at least `min_count` points each, that two Gaussians describe best.
pub(super) fn split(points: &[f64], dim: usize, min_count: usize) -> Option<[Vec<f64>; 2]> {
    let along = |axis: usize| {
        Some((
            axis,
            OtsuThreshold::of(points.chunks_exact(dim).map(|point| point[axis]), min_count)?,
        ))
    };
    let mut thresholds: Vec<_> = (0..dim).filter_map(along).collect();
    sort_by_number(&mut thresholds, |(_, threshold)| -threshold.separation);
    thresholds
        .iter()
        .take(AXES_TRIED)
        .filter_map(|(axis, threshold)| {
            let parts = threshold.apply(points, dim, *axis);
            Some((
                negative_log_likelihood(&parts[0], dim)? + negative_log_likelihood(&parts[1], dim)?,
                parts,
            ))
        })
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, parts)| parts)
}

/// Minus the log likelihood of a part under its own Gaussian and share, up to a constant.
fn negative_log_likelihood(part: &[f64], dim: usize) -> Option<f64> {
    let count = (part.len() / dim) as f64;
    Some(count * (mean_and_cholesky(part, dim)?.1.log_determinant() - count.ln()))
}

pub(crate) struct OtsuThreshold {
    pub at: f64,
    /// The share of the variance that lies between the two sides.
    pub separation: f64,
}

impl OtsuThreshold {
    /// Otsu's threshold on a histogram of the values, with at least `min_count` on each side.
    pub fn of(values: impl Iterator<Item = f64> + Clone, min_count: usize) -> Option<Self> {
        let (low, high) = extent(values.clone())?;
        let bins_per_unit = BINS as f64 / (high - low);
        let mut counts = [0.0; BINS];
        values.for_each(|x| counts[(((x - low) * bins_per_unit) as usize).min(BINS - 1)] += 1.0);

        let moment = |power| (0..).zip(counts).map(|(bin, n)| n * f64::from(bin).powi(power)).sum();
        let (total, sum, squares): (f64, f64, f64) = (moment(0), moment(1), moment(2));
        let (mut below, mut sum_below) = (0.0, 0.0);
        let thresholds = counts.iter().enumerate().filter_map(|(bin, count)| {
            below += count;
            sum_below += count * bin as f64;
            let above = total - below;
            let between = (sum_below * total - sum * below).powi(2) / (below * above);
            let separation = between / (squares * total - sum * sum);
            let at = low + (bin + 1) as f64 / bins_per_unit;
            (below.min(above) >= min_count as f64).then_some(Self { at, separation })
        });
        thresholds.max_by(|a, b| a.separation.total_cmp(&b.separation))
    }

    fn apply(&self, points: &[f64], dim: usize, axis: usize) -> [Vec<f64>; 2] {
        let mut parts = [(); 2].map(|()| Vec::with_capacity(points.len()));
        for point in points.chunks_exact(dim) {
            parts[usize::from(point[axis] >= self.at)].extend_from_slice(point);
        }
        parts
    }
}
