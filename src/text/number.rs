//! Numbers as people write them.

use std::fmt;
use std::time::Duration;

/// An integer with its thousands grouped: `31,675`.
pub(crate) fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// At most `digits` significant digits, without trailing zeros: `0.01`, `1e-6`, `∞`.
pub(crate) fn compact(value: f64, digits: usize) -> String {
    significant(value, digits, 1e6)
}

fn significant(value: f64, digits: usize, plain_below: f64) -> String {
    if value.is_infinite() {
        return if value > 0.0 { "∞" } else { "-∞" }.into();
    }
    let short: f64 = format!("{value:.*e}", digits.max(1) - 1).parse().unwrap_or(value);
    if short == 0.0 || (1e-4..plain_below).contains(&short.abs()) {
        format!("{}", short + 0.0)
    } else {
        format!("{short:e}")
    }
}

/// The ends of a range, with the digits that tell them apart: `2459945.2` and `2460059.7`.
pub(crate) fn limits(low: f64, high: f64) -> [String; 2] {
    let largest = magnitude(low.abs().max(high.abs()));
    let whole = if largest < 10 { largest + 1 } else { 0 };
    let distinct = if high > low { largest - magnitude(high - low) + 4 } else { 0 };
    [low, high].map(|end| significant(end, whole.max(distinct).clamp(6, 17) as usize, 1e10))
}

/// A duration in the largest unit that gives at least 1: `88 ns`, `12.5 ms`, `3.1 h`.
pub(crate) fn duration(time: Duration) -> String {
    const UNITS: [(f64, &str); 5] =
        [(3600.0, "h"), (60.0, "min"), (1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let seconds = time.as_secs_f64();
    let (size, unit) = UNITS.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1e-9, "ns"));
    format!("{} {unit}", compact(seconds / size, 3))
}

/// A value and its errors, rounded to two significant digits of the smaller error.
///
/// Every table, title and LaTeX row formats an estimate through this, so they agree.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rounded {
    pub value: String,
    pub minus: String,
    pub plus: String,
    /// The power of ten that multiplies all three, or 0.
    pub exponent: i32,
    decimals: Option<i32>,
}

impl Rounded {
    pub fn new(value: f64, minus: f64, plus: f64) -> Self {
        let errors = [minus, plus].into_iter().filter(|error| error.is_finite() && *error > 0.0);
        let (Some(smaller), true) = (errors.clone().reduce(f64::min), value.is_finite()) else {
            let [value, minus, plus] = [value, minus, plus].map(|x| compact(x, 6));
            return Self { value, minus, plus, exponent: 0, decimals: None };
        };
        let larger = errors.fold(smaller, f64::max);
        let largest = magnitude(value.abs().max(larger));
        // Limit the digits, or very asymmetric errors would give the larger one many meaningless
        // ones.
        let last_digit = (magnitude(smaller) - 1).max(magnitude(larger) - 4).max(largest - 15);
        let exponent = if largest < -3 || (last_digit > 1 && largest > 4) { largest } else { 0 };
        let decimals = Some(exponent - last_digit);
        let blank = String::new;
        let form = Self { value: blank(), minus: blank(), plus: blank(), exponent, decimals };
        let [value, minus, plus] = [value, minus, plus].map(|x| form.digits(x));
        Self { value, minus, plus, ..form }
    }

    /// Formats another value of the same quantity with the same precision and exponent.
    pub fn format_like(&self, other: f64) -> String {
        match self.exponent {
            0 => self.digits(other),
            exponent => format!("{}e{exponent}", self.digits(other)),
        }
    }

    pub fn is_symmetric(&self) -> bool {
        self.minus == self.plus
    }

    fn digits(&self, number: f64) -> String {
        let (Some(decimals), true) = (self.decimals, number.is_finite()) else {
            return compact(number, 6);
        };
        let scaled = number / 10f64.powi(self.exponent);
        let step = 10f64.powi(-decimals.min(0));
        let text = match usize::try_from(decimals) {
            Ok(decimals) => format!("{scaled:.decimals$}"),
            Err(_) => format!("{:.0}", (scaled / step).round() * step),
        };
        let is_zero = text.bytes().all(|byte| !matches!(byte, b'1'..=b'9'));
        if is_zero { text.trim_start_matches('-').into() } else { text }
    }
}

/// The power of ten of the leading digit, once rounded to two digits.
fn magnitude(positive: f64) -> i32 {
    let text = format!("{positive:.1e}");
    text.split_once('e').and_then(|(_, power)| power.parse().ok()).unwrap_or(0)
}

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { value, minus, plus, exponent, .. } = self;
        let body = if self.is_symmetric() {
            format!("{value} ± {plus}")
        } else {
            format!("{value} +{plus} -{minus}")
        };
        if *exponent == 0 { f.write_str(&body) } else { write!(f, "({body})e{exponent}") }
    }
}

/// An approximate fraction as a percentage: `about 12%`, `under 1%`, `over 99%`.
pub(crate) fn percent(share: f64) -> String {
    match 100.0 * share {
        ..1.0 => "under 1%".into(),
        99.0.. => "over 99%".into(),
        percent => format!("about {percent:.0}%"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_uncertainty_chooses_the_digits() {
        let shown = |value, minus, plus| Rounded::new(value, minus, plus).to_string();
        assert_eq!(shown(50.08512, 0.137, 0.1372), "50.09 ± 0.14");
        assert_eq!(shown(2459000.12, 0.001, 0.001), "2459000.1200 ± 0.0010");
        assert_eq!(shown(3.04e-14, 2.1e-15, 3.3e-15), "(3.04 +0.33 -0.21)e-14");
        assert_eq!(shown(1.234e12, 5.6e10, 5.6e10), "(1.234 ± 0.056)e12");
        assert_eq!(shown(12345.0, 234.0, 234.0), "12350 ± 230");
        assert_eq!(shown(-0.0001, 0.5, 0.5), "0.00 ± 0.50");
        assert_eq!(shown(1.0, 0.0996, 0.0996), "1.00 ± 0.10");
        assert_eq!(shown(10.0, 0.0, 0.0), "10 ± 0");
    }

    #[test]
    fn the_ends_of_a_range_differ() {
        assert_eq!(limits(2459000.1185, 2459000.1215), ["2459000.1185", "2459000.1215"]);
        assert_eq!(limits(2440001.2, 2460002.3), ["2440001", "2460002"]);
        assert_eq!(limits(1.0, 1.0 + f64::EPSILON), ["1", "1.0000000000000002"]);
        assert_eq!(limits(-1.0 / 3.0, 2e30), ["-0.333333", "2e30"]);
        assert_eq!(limits(0.0, 0.0), ["0", "0"]);
    }

    #[test]
    fn plain_numbers_are_short() {
        assert_eq!(grouped(1_031_675), "1,031,675");
        assert_eq!(compact(0.1 + 0.2, 6), "0.3");
        assert_eq!(compact(1e-6, 6), "1e-6");
        assert_eq!(compact(f64::NEG_INFINITY, 6), "-∞");
    }
}
