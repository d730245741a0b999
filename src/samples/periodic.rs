//! Unwraps a periodic parameter, by cutting its circle where the posterior has little weight.

use itertools::izip;

const BINS: usize = 64;

/// Half the variance of a flat posterior, in bins. One with less has a side that is nearly empty.
const CONCENTRATED_VARIANCE: f64 = (BINS * BINS) as f64 / 24.0;

/// Shifts values by whole periods, so that they lie together with their median inside the limits.
pub(crate) fn unwrapped(values: &[f64], weights: &[f64], (low, high): (f64, f64)) -> Vec<f64> {
    let period = high - low;
    let bin = |value: f64| (((value - low) / period * BINS as f64) as usize).min(BINS - 1);
    let mut histogram = [0.0; BINS];
    for (value, weight) in izip!(values, weights) {
        histogram[bin(*value)] += weight;
    }
    let cut = min_variance_cut(&histogram);
    let (shift_below, shift_above) =
        if histogram[..cut].iter().sum::<f64>() > 0.5 { (0.0, -period) } else { (period, 0.0) };
    let shifted = |value: &f64| value + if bin(*value) < cut { shift_below } else { shift_above };
    values.iter().map(shifted).collect()
}

/// The bin at which a cut gives the least variance, or 0 if no cut is clearly better than that at
/// 0.
///
/// In a nearly flat posterior a small gain is noise. In a concentrated one it is a tail that
/// crosses the limits, and would put the far limit of an interval at the wrong end.
fn min_variance_cut(histogram: &[f64; BINS]) -> usize {
    let variance = |cut: usize| {
        let moment = |power| -> f64 {
            (0..BINS).map(|step| histogram[(cut + step) % BINS] * (step as f64).powi(power)).sum()
        };
        moment(2) - moment(1).powi(2)
    };
    let cuts = (0..BINS).map(|cut| (cut, variance(cut)));
    let gain = |least: f64| if least < CONCENTRATED_VARIANCE { 1e-4 } else { 0.2 };
    match cuts.min_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((cut, least)) if least < (1.0 - gain(least)) * variance(0) => cut,
        _ => 0,
    }
}

/// Whether one column is the other plus a constant, as a copy of an angle is.
pub(super) fn is_offset(values: &[f64], angles: &[f64], period: f64) -> bool {
    let offset = values[0] - angles[0];
    izip!(values, angles).all(|(value, angle)| (value - angle - offset).abs() <= 1e-9 * period)
}
