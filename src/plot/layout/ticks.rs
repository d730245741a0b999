//! Chooses ticks at round numbers, with labels that are distinct and do not overlap.

use itertools::Itertools;

use super::font_size::TICK_SIZE;
use super::scale::AxisScale;
use crate::plot::text::Label;

/// The space along an axis, in points.
#[derive(Clone, Copy, Debug)]
pub(super) struct AxisSpace {
    pub length: f64,
    /// How far a label may reach past the low end, and past the high end.
    pub overhang: [f64; 2],
    pub horizontal: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Ticks {
    pub major: Vec<f64>,
    pub minor: Vec<f64>,
    pub labels: Vec<(f64, Label)>,
    /// The factor and offset that turn a label into a value.
    pub offset_text: Option<String>,
    /// The labels of a horizontal axis read upwards.
    pub rotated: bool,
}

/// One possible set of ticks, before checking that its labels fit.
#[derive(Default)]
pub(super) struct TickCandidate {
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    pub offset_text: Option<String>,
}

impl Ticks {
    pub fn numbers(scale: AxisScale, space: AxisSpace) -> Self {
        let is_wide_log = scale.log && scale.high / scale.low > 3.0;
        let decades = || is_wide_log.then(|| logarithmic(scale)).into_iter().flatten();
        let steps = |leads: &'static [(u32, u32)]| {
            let is_useful = !scale.log || scale.high / scale.low < 30.0;
            linear(scale, leads).take_while(move |_| is_useful)
        };
        let round = &[(10, 5), (20, 4), (50, 5)];
        let even = &[(10, 5), (20, 4), (40, 4), (50, 5)];
        let any = &[(10, 5), (20, 4), (30, 3), (40, 4), (50, 5), (60, 3)];
        let upwards = AxisSpace { horizontal: false, ..space };
        // Families of candidates in order of preference, each with its minimum numbers of labels
        // and of major ticks.
        let families: [(&mut dyn Iterator<Item = TickCandidate>, AxisSpace, usize, usize); 6] = [
            (&mut decades().chain(steps(round)), space, 3, 3),
            (&mut steps(round), space, 2, 3),
            (&mut steps(&[(25, 5), (40, 4)]), space, 3, 3),
            (&mut steps(even), space, 2, 2),
            (&mut decades().chain(steps(round)), upwards, 2, 2),
            (&mut steps(any), upwards, 2, 2),
        ];
        let mut best = Self::default();
        for (family, tried, labels, marks) in families {
            for mut ticks in family.filter_map(|candidate| candidate.fitted(scale, tried)) {
                ticks.rotated = space.horizontal && !tried.horizontal;
                if ticks.labels.len() >= labels && ticks.major.len() >= marks {
                    return ticks;
                }
                best = std::cmp::max_by_key(ticks, best, |ticks| ticks.labels.len());
            }
        }
        best
    }

    /// Names at 0, 1, 2 and so on. If they would overlap they are rotated, and then some are
    /// skipped.
    pub fn categories(names: &[String], scale: AxisScale, space: AxisSpace) -> Self {
        const LONGEST: f64 = 110.0;
        let pitch = space.length * (scale.fraction(1.0) - scale.fraction(0.0));
        let stride = (1.25 * TICK_SIZE / pitch).ceil().max(1.0) as usize;
        let labels: Vec<_> = (names.iter().enumerate().step_by(stride))
            .filter(|(index, _)| scale.contains(*index as f64))
            .map(|(index, name)| (index as f64, Label::new(name, TICK_SIZE).fitted_to(LONGEST)))
            .collect();
        let rotated = labels.iter().any(|(_, label)| label.width + 0.7 * TICK_SIZE > pitch);
        Self {
            major: labels.iter().map(|(at, _)| *at).collect(),
            labels,
            rotated,
            ..Self::default()
        }
    }
}

impl TickCandidate {
    /// The ticks, or `None` if they or their labels are too close together.
    pub fn fitted(mut self, scale: AxisScale, space: AxisSpace) -> Option<Ticks> {
        self.major.retain(|(value, _)| scale.contains(*value));
        self.minor.retain(|value| scale.contains(*value));
        let position = |value: f64| scale.fraction(value) * space.length;
        let major: Vec<_> = self.major.iter().map(|(value, _)| *value).collect();
        let (least, most) =
            if space.horizontal && !scale.log { (18.0, 40.0) } else { (15.0, 26.0) };
        let closest = (space.length / 8.0).clamp(least, most);
        if major.iter().tuple_windows().any(|(a, b)| position(*b) - position(*a) < closest) {
            return None;
        }
        let extent = |(value, label): &(f64, Label)| {
            let half = if space.horizontal { label.width / 2.0 } else { 0.45 * TICK_SIZE };
            (position(*value) - half, position(*value) + half)
        };
        let labels: Vec<_> = (self.major.iter())
            .map(|(value, text)| (*value, Label::new(text, TICK_SIZE)))
            .filter(|label| {
                let (start, end) = extent(label);
                start >= -space.overhang[0] && end <= space.length + space.overhang[1]
            })
            .collect();
        let is_clear = labels.iter().map(extent).tuple_windows().all(|(a, b)| b.0 - a.1 >= 6.0);
        is_clear.then_some(Ticks {
            major,
            minor: self.minor,
            labels,
            offset_text: self.offset_text,
            rotated: false,
        })
    }
}

fn power_of_ten(exponent: i32) -> f64 {
    // `powi` is not exact, and underflows early.
    format!("1e{exponent}").parse().unwrap_or(f64::NAN)
}

fn magnitude(positive: f64) -> i32 {
    (positive.log10() + 1e-9).floor() as i32
}

/// The roundest number in the range.
fn round_offset(scale: AxisScale) -> f64 {
    let middle = scale.low + (scale.high - scale.low) / 2.0;
    (0..17)
        .filter_map(|decimals| format!("{middle:.decimals$e}").parse().ok())
        .find(|offset| (scale.low..=scale.high).contains(offset))
        .unwrap_or(middle)
}

/// Evenly spaced ticks, from fine to coarse. Each of `leads` is a step in tenths of a power of ten,
/// and its number of minor intervals.
///
/// The offset and the factor depend on the range alone, so all axes of a quantity share them.
/// There is an offset if the values exceed 10,000 times the range, and a factor if what is left
/// stays below 0.002 or reaches 100,000.
fn linear(scale: AxisScale, leads: &[(u32, u32)]) -> impl Iterator<Item = TickCandidate> {
    let needs_offset = scale.low.abs().max(scale.high.abs()) > 1e4 * (scale.high - scale.low);
    let offset = if needs_offset { round_offset(scale) } else { 0.0 };
    let (low, high) = (scale.low - offset, scale.high - offset);
    let largest = low.abs().max(high.abs());
    let exponent = if (2e-3..1e5).contains(&largest) { 0 } else { magnitude(largest) };
    let factor = (exponent != 0).then(|| format!("$×10^{{{exponent}}}$"));
    let shift = (offset != 0.0)
        .then(|| format!("{} {}", if offset < 0.0 { '−' } else { '+' }, plain(offset.abs())));
    let offset_text = [factor, shift].into_iter().flatten().reduce(|a, b| format!("{a} {b}"));
    let top = magnitude(high - low);
    (top - 1..=top).cartesian_product(leads).filter_map(move |(power, &(tenths, parts))| {
        let step = f64::from(tenths) * power_of_ten(power - 1);
        if (high - low) / step > 12.0 {
            return None;
        }
        let multiples = |step: f64| {
            let indices = (low / step).floor() as i64..=(high / step).ceil() as i64;
            indices.map(move |index| index as f64 * step)
        };
        let decimals = (exponent - power + i32::from(tenths % 10 != 0)).max(0) as usize;
        let unit = power_of_ten(exponent);
        let label = |value: f64| format!("{:.decimals$}", value / unit).replace('-', "−");
        Some(TickCandidate {
            major: multiples(step).map(|value| (offset + value, label(value))).collect(),
            minor: multiples(step / f64::from(parts)).map(|value| offset + value).collect(),
            offset_text: offset_text.clone(),
        })
    })
}

/// All the digits of a positive number.
fn plain(value: f64) -> String {
    if (1e-4..1e10).contains(&value) {
        value.to_string()
    } else {
        scientific(&format!("{value:e}"))
    }
}

fn scientific(number: &str) -> String {
    match number.split_once('e') {
        Some(("1", power)) => format!("$10^{{{power}}}$"),
        Some((lead, power)) => format!("${lead}×10^{{{power}}}$"),
        None => number.into(),
    }
}

/// Round multiples of powers of ten, from fine to coarse.
fn logarithmic(scale: AxisScale) -> impl Iterator<Item = TickCandidate> {
    const DIGITS: &[u32] = &[1, 2, 3, 4, 5, 6, 7, 8, 9];
    const PATTERNS: [&[u32]; 4] = [DIGITS, &[1, 2, 3, 4, 6], &[1, 2, 5], &[1, 3]];
    let (first, last) = (magnitude(scale.low), magnitude(scale.high));
    let decades = scale.high.log10() - scale.low.log10();
    let is_plain = scale.low > 2e-4 && scale.high < 5e4;
    let patterns = PATTERNS.into_iter().zip([1.0, 1.0, 2.2, 2.2]);
    let within_decades = patterns.filter(move |(_, widest)| decades < *widest).map(|(p, _)| (p, 1));
    let whole_decades = [1, 2, 3, 4, 5, 10, 20, 50, 100, 200].map(|stride| (&[1][..], stride));
    within_decades.chain(whole_decades).map(move |(leads, stride)| {
        let numbers = |leads: &[u32], stride: i32| -> Vec<(f64, String)> {
            let powers = (first..=last).filter(|power| power % stride == 0);
            let texts =
                powers.cartesian_product(leads).map(|(power, lead)| format!("{lead}e{power}"));
            texts.filter_map(|text| Some((text.parse().ok()?, text))).collect()
        };
        let minor = match stride {
            1 if decades < 8.0 => numbers(DIGITS, 1),
            ..=5 => numbers(&[1], 1),
            _ => Vec::new(),
        };
        let label = |(value, text): (f64, String)| {
            (value, if is_plain { value.to_string() } else { scientific(&text) })
        };
        TickCandidate {
            major: numbers(leads, stride).into_iter().map(label).collect(),
            minor: minor.into_iter().map(|(value, _)| value).collect(),
            offset_text: None,
        }
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn ticks(low: f64, high: f64, log: bool, length: f64) -> Ticks {
        let space = AxisSpace { length, overhang: [7.0, -6.0], horizontal: true };
        Ticks::numbers(AxisScale::new(low, high, log).unwrap(), space)
    }

    fn texts(ticks: &Ticks) -> Vec<String> {
        let text = |label: &Label| label.runs.iter().map(|run| &run.text).join("^");
        ticks.labels.iter().map(|(_, label)| text(label)).collect()
    }

    #[test]
    fn a_narrow_range_far_from_zero_gets_an_offset() {
        let ticks = ticks(2459000.1185, 2459000.1215, false, 120.0);
        assert_eq!(texts(&ticks), ["−1", "0", "1"]);
        assert_eq!(ticks.offset_text.as_deref(), Some("$×10^{-3}$ + 2459000.12"));
    }

    #[test]
    fn ordinary_numbers_are_rotated_rather_than_shortened() {
        let ticks = ticks(-13.9, -9.8, false, 76.0);
        assert_eq!(texts(&ticks), ["−13", "−12", "−11"]);
        assert!(ticks.rotated && ticks.offset_text.is_none());
    }

    #[test]
    fn tiny_numbers_get_a_factor() {
        let ticks = ticks(2.7e-14, 3.3e-14, false, 90.0);
        assert_eq!(texts(&ticks), ["2.8", "3.0", "3.2"]);
        assert_eq!(ticks.offset_text.as_deref(), Some("$×10^{-14}$"));
    }

    #[test]
    fn log_axes_have_labels_within_a_decade_and_across_many() {
        assert_eq!(texts(&ticks(2.0, 8.0, true, 300.0)), ["2", "3", "4", "5", "6", "7"]);
        assert_eq!(texts(&ticks(2e-7, 5e6, true, 120.0)), ["10^−6", "10^−3", "10^0", "10^3"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            cases: 2000,
            ..ProptestConfig::default()
        })]

        #[test]
        fn labels_are_distinct_and_never_overlap(
            start in -30.0..30.0f64,
            width in -12.0..12.0f64,
            shape in 0..3,
            length in 70.0..600.0f64,
        ) {
            let low = 10f64.powf(start) * if shape == 0 { -1.0 } else { 1.0 };
            let scale = AxisScale::new(low, low + low.abs() * 10f64.powf(width), shape == 2).unwrap();
            let ticks = ticks(scale.low, scale.high, scale.log, length);
            prop_assert!(ticks.labels.len() >= 2 || (scale.log && !ticks.labels.is_empty()));
            prop_assert!(texts(&ticks).iter().all_unique());
            if !scale.log {
                let upright = AxisSpace { length: 300.0, overhang: [4.0; 2], horizontal: false };
                prop_assert_eq!(&ticks.offset_text, &Ticks::numbers(scale, upright).offset_text);
            }
            for ((a, left), (b, right)) in ticks.labels.iter().tuple_windows() {
                let apart = (scale.fraction(*b) - scale.fraction(*a)) * length;
                let needed = if ticks.rotated { TICK_SIZE } else { (left.width + right.width) / 2.0 };
                prop_assert!(apart > needed);
            }
        }
    }
}
