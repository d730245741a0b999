//! The range of an axis.

use crate::error::{Error, Result};
use crate::numeric::order::extent;
use crate::text::compact;

/// The limits of an axis. They are finite, and far enough apart for distinct ticks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::plot) struct AxisScale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
}

impl AxisScale {
    pub const UNIT: Self = Self { low: 0.0, high: 1.0, log: false };

    pub fn new(low: f64, high: f64, log: bool) -> Result<Self> {
        let problem = if !(high - low).is_finite() {
            "its ends and its width must be finite"
        } else if low > high {
            "it is reversed: give the lower end first"
        } else if is_empty(low, high) {
            "it is empty: give two different ends"
        } else if log && low <= 0.0 {
            "a log axis must start above 0"
        } else {
            return Ok(Self { low, high, log });
        };
        let [low, high] = [low, high].map(|end| compact(end, 17));
        Err(Error::plot(format!("the range from {low} to {high} cannot be drawn: {problem}")))
    }

    /// Covers the finite values (only the positive ones if `log`), and adds the fraction `margin`
    /// of the width at each end.
    pub fn around(values: &[f64], log: bool, margin: f64) -> Result<Self> {
        let shown =
            values.iter().copied().filter(|value| value.is_finite() && (!log || *value > 0.0));
        let Some((low, high)) = extent(shown) else {
            let lacking = if log { "finite value above 0 for a log axis" } else { "finite value" };
            return Err(Error::plot(format!("there is no {lacking} to draw")));
        };
        if log {
            let factor =
                if is_empty(low, high) { 2.0 } else { ((high.ln() - low.ln()) * margin).exp() };
            let low = (low / factor).max(f64::MIN_POSITIVE.min(low));
            return Self::new(low, (high * factor).min(f64::MAX), log);
        }
        let pad = match is_empty(low, high) {
            true if low.abs() < 1e-280 => 1.0,
            true => 0.1 * low.abs(),
            false => (high - low) * margin,
        };
        Self::new(low - pad, high + pad, log)
    }

    /// 0 at the low end and 1 at the high end.
    #[inline]
    pub fn fraction(&self, value: f64) -> f64 {
        /// Where a log axis puts 0, so that a bar or band reaching it runs off the panel.
        const FAR_BELOW: f64 = -1e6;
        if !self.log {
            (value - self.low) / (self.high - self.low)
        } else if value <= 0.0 {
            FAR_BELOW
        } else {
            log_ratio(value, self.low) / log_ratio(self.high, self.low)
        }
    }

    pub fn value(&self, fraction: f64) -> f64 {
        if self.log {
            self.low.powf(1.0 - fraction) * self.high.powf(fraction)
        } else {
            self.low + fraction * (self.high - self.low)
        }
    }

    pub fn contains(&self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.fraction(value))
    }
}

/// ln(a / b), precise when a and b are close, and finite when their ratio overflows or underflows.
fn log_ratio(a: f64, b: f64) -> f64 {
    if (a / b).is_normal() { (a / b).ln() } else { a.ln() - b.ln() }
}

fn is_empty(low: f64, high: f64) -> bool {
    high - low <= (1e-14 * low.abs()).max(1e-290)
}
