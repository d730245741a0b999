//! A valid prior with its constants worked out.

use super::check::require;
use super::inverted::Inverted;
use super::normal::CutNormal;

pub(super) struct Law {
    pub lower: f64,
    pub upper: f64,
    /// The finite values nearest the limits, which rounding must not carry a value past.
    least: f64,
    greatest: f64,
    shape: Shape,
}

enum Shape {
    Uniform { width: f64, log_density: f64 },
    LogUniform { log_lower: f64, log_ratio: f64, log_scale: f64 },
    Gaussian(CutNormal),
    LogGaussian(CutNormal),
    Inverted(Inverted),
}

/// A prior may not have more than this much of its weight where `f64` has no numbers.
const NEGLIGIBLE: f64 = 1e-9;

impl Law {
    pub fn uniform(lower: f64, upper: f64) -> Result<Self, String> {
        require(lower < upper, "the lower limit must be below the upper")?;
        let width = upper - lower;
        require(width.is_finite(), "its width overflows")?;
        Self::new(lower, upper, lower, Shape::Uniform { width, log_density: -width.ln() })
    }

    pub fn log_uniform(lower: f64, upper: f64) -> Result<Self, String> {
        require(lower > 0.0, "the limits are values, not logarithms, and must be above 0")?;
        require(lower.ln() < upper.ln(), "the lower limit must be below the upper")?;
        let (log_lower, log_ratio) = (lower.ln(), upper.ln() - lower.ln());
        let shape = Shape::LogUniform { log_lower, log_ratio, log_scale: -log_ratio.ln() };
        Self::new(lower, upper, lower, shape)
    }

    pub fn gaussian(mean: f64, sigma: f64, (lower, upper): (f64, f64)) -> Result<Self, String> {
        let normal = CutNormal::new(mean, sigma, lower, upper)?;
        Self::new(lower, upper, lower.max(f64::MIN), Shape::Gaussian(normal))
    }

    pub fn log_gaussian(mean: f64, sigma: f64, (lower, upper): (f64, f64)) -> Result<Self, String> {
        let lower = lower.max(0.0);
        let normal = CutNormal::new(mean, sigma, lower.ln(), upper.ln())?;
        let underflows = normal.value_at(NEGLIGIBLE).exp() < f64::MIN_POSITIVE;
        require(!underflows, "its values underflow; the mean and sigma are those of ln x")?;
        Self::new(lower, upper, lower.max(f64::MIN_POSITIVE), Shape::LogGaussian(normal))
    }

    pub fn inverted(inverted: Inverted) -> Result<Self, String> {
        // A density may be infinite at its limits, so values stay strictly between them.
        let (lower, upper) = inverted.limits();
        let (least, greatest) = (lower.next_up(), upper.next_down());
        let law = Self { lower, upper, least, greatest, shape: Shape::Inverted(inverted) };
        let is_resolved = |unit: f64| (law.unit_of(law.value_at(unit)) - unit).abs() < 1e-5;
        require(
            [1e-4, 0.1, 0.5, 0.9, 1.0 - 1e-4].into_iter().all(is_resolved),
            "much of it lies where 64-bit numbers cannot resolve it; give it limits",
        )?;
        Ok(law)
    }

    fn new(lower: f64, upper: f64, least: f64, shape: Shape) -> Result<Self, String> {
        let law = Self { lower, upper, least, greatest: upper.min(f64::MAX), shape };
        let [low, high] = [NEGLIGIBLE, 1.0 - NEGLIGIBLE].map(|unit| law.unclamped(unit));
        require(low.is_finite() && high.is_finite(), "its values overflow")?;
        require(low < high, "it is too narrow to hold two different numbers")?;
        Ok(law)
    }

    #[inline]
    pub fn value_at(&self, unit: f64) -> f64 {
        confined(self.unclamped(unit), self.least, self.greatest)
    }

    #[inline]
    fn unclamped(&self, unit: f64) -> f64 {
        match &self.shape {
            Shape::Uniform { width, .. } => self.lower + unit * width,
            Shape::LogUniform { log_lower, log_ratio, .. } => (log_lower + unit * log_ratio).exp(),
            Shape::Gaussian(normal) => normal.value_at(unit),
            Shape::LogGaussian(normal) => normal.value_at(unit).exp(),
            Shape::Inverted(inverted) => inverted.value_at(unit),
        }
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        if value <= self.lower {
            return 0.0;
        }
        if value >= self.upper {
            return 1.0;
        }
        let unit = match &self.shape {
            Shape::Uniform { width, .. } => (value - self.lower) / width,
            Shape::LogUniform { log_lower, log_ratio, .. } => (value.ln() - log_lower) / log_ratio,
            Shape::Gaussian(normal) => normal.unit_of(value),
            Shape::LogGaussian(normal) => normal.unit_of(value.ln()),
            Shape::Inverted(inverted) => inverted.unit_of(value),
        };
        unit.clamp(0.0, 1.0)
    }

    #[inline]
    pub fn log_density(&self, value: f64) -> f64 {
        if !(self.least..=self.greatest).contains(&value) {
            return f64::NEG_INFINITY;
        }
        match &self.shape {
            Shape::Uniform { log_density, .. } => *log_density,
            Shape::LogUniform { log_scale, .. } => log_scale - value.ln(),
            Shape::Gaussian(normal) => normal.log_density(value),
            Shape::LogGaussian(normal) => {
                let log_value = value.ln();
                normal.log_density(log_value) - log_value
            }
            Shape::Inverted(inverted) => inverted.log_density(value),
        }
    }

    #[inline]
    pub fn at_coordinate(&self, coordinate: f64) -> (f64, f64) {
        let (value, log_density) = match &self.shape {
            Shape::Uniform { log_density, .. } => (coordinate, *log_density),
            Shape::LogUniform { log_scale, .. } => (coordinate.exp(), *log_scale),
            Shape::LogGaussian(normal) => (coordinate.exp(), normal.log_density(coordinate)),
            _ => return (coordinate, self.log_density(coordinate)),
        };
        let is_within = (self.least..=self.greatest).contains(&value);
        (value, if is_within { log_density } else { f64::NEG_INFINITY })
    }
}

/// Unlike `max` and `min` this keeps a NaN, and unlike `clamp` it has no panic to check for.
#[inline]
pub(in crate::model) fn confined(value: f64, least: f64, greatest: f64) -> f64 {
    let value = if value < least { least } else { value };
    if value > greatest { greatest } else { value }
}
