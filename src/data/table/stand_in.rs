//! Numbers such as −99.99 that are written where a value is missing.

use crate::numeric::order::extent;

/// Whether programs often write this number for a missing value: a run of nines, the end of the
/// range of a type, or a huge fill value.
pub(in crate::data) fn is_usual_stand_in(value: f64) -> bool {
    const INTEGER_ENDS: [f64; 5] = [32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0];
    const FILL_VALUES: [f64; 9] =
        [1e20, 1e30, 1e31, 1e32, 1e35, 9.96921e36, 9.9e37, 1e38, 3.4028235e38];
    let size = value.abs();
    if size < 99.0 && !(-10.0..-9.98).contains(&value) {
        return false;
    }
    let is_nines = |text: String| text.bytes().all(|digit| matches!(digit, b'9' | b'.'));
    // The first test spares nearly every number from being written out.
    (size.log10().fract() > 0.995
        && (is_nines(size.to_string()) || is_nines((size as f32).to_string())))
        || INTEGER_ENDS.contains(&size)
        || FILL_VALUES.iter().any(|fill| (size / fill - 1.0).abs() < 1e-5)
}

/// The rows that hold a usual stand-in far from the other values: further from them than they are
/// wide, or below 0 where none of them is. One like −99.9 or −999 need only be below them all.
pub(super) fn likely_stand_ins(values: &[f64]) -> Vec<usize> {
    let (mut rows, mut others) = (Vec::new(), Vec::new());
    for (row, &value) in values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
        if is_usual_stand_in(value) { rows.push(row) } else { others.push(value) }
    }
    let Some((low, high)) = extent(others.iter().copied()).filter(|_| others.len() > 1) else {
        return Vec::new();
    };
    let near = low - (high - low)..=high + (high - low);
    let ceiling = if low >= 0.0 { 0.0 } else { low.min(-99.0) };
    rows.retain(|&row| !near.contains(&values[row]) || values[row] < ceiling);
    rows
}
