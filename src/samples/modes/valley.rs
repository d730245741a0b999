//! Tests one projection of the samples for a valley between two peaks.

use super::subsample::sorted;

/// A valley has under this share of the density on each side. The projection of a thin ring has
/// 0.67, that of a thin horseshoe half as much, and two equal Gaussians 5σ apart 0.1.
const MAX_DENSITY_RATIO: f64 = 0.25;

/// A side's density is averaged without this percentage of its samples at each end. The peak
/// density cannot be used, since it is unbounded where a thin ridge turns.
const TRIMMED_PERCENT: usize = 15;

/// A side has at least this many samples.
const MIN_SIDE_SAMPLES: usize = 5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Valley {
    pub position: f64,
    /// The log likelihood ratio against a density of `MAX_DENSITY_RATIO` times that of the weaker side.
    pub significance: f64,
}

/// The most significant valley with at least `min_share` of the values on each side.
pub(super) fn deepest(values: &[f64], min_share: f64) -> Option<Valley> {
    let values = sorted(values);
    let count = values.len();
    let min_side = MIN_SIDE_SAMPLES.max((min_share * count as f64) as usize);
    let (mut best, mut highest) = (None, 0.0);
    let mut steps = 1;
    while 2 * min_side + steps - 1 <= count && 4 * steps < count {
        for start in (min_side - 1..=count - min_side - steps).step_by(steps.div_ceil(2)) {
            let valley = Interval::of(&values[start..=start + steps]);
            let left = Interval::core(&values[..=start]);
            let right = Interval::core(&values[start + steps..]);
            if valley.is_far_below(left) && valley.is_far_below(right) {
                let significance =
                    valley.log_likelihood_ratio(left).min(valley.log_likelihood_ratio(right));
                if significance > highest {
                    (best, highest) = (Some(start..=start + steps), significance);
                }
            }
        }
        steps *= 3;
    }
    best.map(|valley| Valley { position: sparsest_point(&values[valley]), significance: highest })
}

/// The middle of the sparsest part, since a wide valley may hold a small peak of its own.
fn sparsest_point(sorted: &[f64]) -> f64 {
    let spans = sorted.windows(2 + sorted.len() / 5).map(|span| (span[0], span[span.len() - 1]));
    let widest = spans.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
    widest.map_or(sorted[0], |(low, high)| low.midpoint(high))
}

/// A run of sorted values: the number of gaps between them, and their total width.
#[derive(Clone, Copy)]
struct Interval {
    steps: f64,
    width: f64,
}

impl Interval {
    #[inline]
    fn of(sorted: &[f64]) -> Self {
        let last = sorted.len() - 1;
        Self { steps: f64::from(last as u32), width: sorted[last] - sorted[0] }
    }

    #[inline]
    fn core(side: &[f64]) -> Self {
        let trimmed = side.len() * TRIMMED_PERCENT / 100;
        Self::of(&side[trimmed..side.len() - trimmed])
    }

    /// A side of zero width is only repeats of one value, and does not count as a peak.
    #[inline]
    fn is_far_below(self, side: Self) -> bool {
        self.steps * side.width < MAX_DENSITY_RATIO * side.steps * self.width && side.width > 0.0
    }

    /// The binomial log likelihood ratio for how the steps are shared between the two.
    fn log_likelihood_ratio(self, side: Self) -> f64 {
        let rate = (self.steps + side.steps) / (MAX_DENSITY_RATIO * self.width + side.width);
        self.steps * (self.steps / (rate * MAX_DENSITY_RATIO * self.width)).ln()
            + side.steps * (side.steps / (rate * side.width)).ln()
    }
}
