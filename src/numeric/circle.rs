//! Where to cut a periodic parameter open.

use super::order::sort_by_number;

/// The middle and the width of the widest gap between values on a circle. The middle may lie up to
/// one period beyond the least value. `None` if there is no value.
pub(crate) fn widest_gap(values: impl Iterator<Item = f64>, period: f64) -> Option<(f64, f64)> {
    let mut sorted = Vec::from_iter(values);
    sort_by_number(&mut sorted, |value| *value);
    sorted.push(sorted.first()? + period);
    let gaps = sorted.windows(2).map(|ends| (ends[0].midpoint(ends[1]), ends[1] - ends[0]));
    gaps.max_by(|a, b| a.1.total_cmp(&b.1))
}
