//! A validated prior with its parameters fixed and its constants precomputed, like a frozen
//! distribution in scipy.

use super::check::require;
use super::numerical_inverse::NumericalInverse;
use super::table::DensityTable;
use crate::numeric::normal::TruncatedNormal;

pub(super) struct FrozenDistribution {
    pub lower: f64,
    pub upper: f64,
    /// The finite values nearest the limits. Quantiles are clamped to them, against rounding
    /// errors.
    min_value: f64,
    max_value: f64,
    kind: DistributionKind,
}

enum DistributionKind {
    Uniform { width: f64, log_density: f64 },
    LogUniform { log_lower: f64, log_ratio: f64, log_scale: f64 },
    Gaussian(TruncatedNormal),
    LogGaussian(TruncatedNormal),
    NumericalInverse(NumericalInverse),
    Integer { count: f64 },
    Tabulated(DensityTable),
}

/// Up to here, the interval that rounds to each integer has a width of 1 to six digits.
const MAX_INTEGER: f64 = 1e9;

/// The most probability that a prior may have where `f64` overflows or underflows.
const NEGLIGIBLE_MASS: f64 = 1e-9;

impl FrozenDistribution {
    pub fn uniform(lower: f64, upper: f64) -> Result<Self, String> {
        require(lower < upper, "the lower limit must be below the upper")?;
        let width = upper - lower;
        require(width.is_finite(), "its width overflows")?;
        Self::new(
            lower,
            upper,
            lower,
            DistributionKind::Uniform { width, log_density: -width.ln() },
        )
    }

    pub fn log_uniform(lower: f64, upper: f64) -> Result<Self, String> {
        require(lower > 0.0, "the limits are values, not logarithms, and must be above 0")?;
        require(lower.ln() < upper.ln(), "the lower limit must be below the upper")?;
        let (log_lower, log_ratio) = (lower.ln(), upper.ln() - lower.ln());
        let kind =
            DistributionKind::LogUniform { log_lower, log_ratio, log_scale: -log_ratio.ln() };
        Self::new(lower, upper, lower, kind)
    }

    pub fn gaussian(mean: f64, sigma: f64, (lower, upper): (f64, f64)) -> Result<Self, String> {
        let normal = truncated_normal(mean, sigma, lower, upper)?;
        Self::new(lower, upper, lower.max(f64::MIN), DistributionKind::Gaussian(normal))
    }

    pub fn log_gaussian(mean: f64, sigma: f64, (lower, upper): (f64, f64)) -> Result<Self, String> {
        let lower = lower.max(0.0);
        let normal = truncated_normal(mean, sigma, lower.ln(), upper.ln())?;
        let underflows = normal.value_at(NEGLIGIBLE_MASS).exp() < f64::MIN_POSITIVE;
        require(!underflows, "its values underflow; the mean and sigma are those of ln x")?;
        Self::new(lower, upper, lower.max(f64::MIN_POSITIVE), DistributionKind::LogGaussian(normal))
    }

    pub fn integer(lower: f64, upper: f64) -> Result<Self, String> {
        require(lower.fract() == 0.0 && upper.fract() == 0.0, "its limits must be whole numbers")?;
        require(lower < upper, "the lower limit must be below the upper; fix a single value")?;
        require(-MAX_INTEGER <= lower && upper <= MAX_INTEGER, "its limits must lie within ±1e9")?;
        Self::new(lower, upper, lower, DistributionKind::Integer { count: upper - lower + 1.0 })
    }

    pub fn tabulated(x: &[f64], density: &[f64], truncation: (f64, f64)) -> Result<Self, String> {
        let table = DensityTable::new(x, density, truncation)?;
        let (lower, upper) = table.limits();
        Self::new(lower, upper, lower, DistributionKind::Tabulated(table))
    }

    pub fn numerical_inverse(numerical_inverse: NumericalInverse) -> Result<Self, String> {
        // A density may be infinite at its limits, so values stay strictly between them.
        let (lower, upper) = numerical_inverse.limits();
        let (min_value, max_value) = (lower.next_up(), upper.next_down());
        let frozen = Self {
            lower,
            upper,
            min_value,
            max_value,
            kind: DistributionKind::NumericalInverse(numerical_inverse),
        };
        let is_resolved = |unit: f64| (frozen.unit_of(frozen.value_at(unit)) - unit).abs() < 1e-5;
        require(
            [1e-4, 0.1, 0.5, 0.9, 1.0 - 1e-4].into_iter().all(is_resolved),
            "much of it lies where 64-bit numbers cannot resolve it; give it limits",
        )?;
        Ok(frozen)
    }

    fn new(lower: f64, upper: f64, min_value: f64, kind: DistributionKind) -> Result<Self, String> {
        let frozen = Self { lower, upper, min_value, max_value: upper.min(f64::MAX), kind };
        let [low, high] =
            [NEGLIGIBLE_MASS, 1.0 - NEGLIGIBLE_MASS].map(|unit| frozen.unclamped(unit));
        require(low.is_finite() && high.is_finite(), "its values overflow")?;
        require(low < high, "it is too narrow to hold two different numbers")?;
        Ok(frozen)
    }

    #[inline]
    pub fn value_at(&self, unit: f64) -> f64 {
        clamp_keeping_nan(self.unclamped(unit), self.min_value, self.max_value)
    }

    #[inline]
    fn unclamped(&self, unit: f64) -> f64 {
        match &self.kind {
            DistributionKind::Uniform { width, .. } => self.lower + unit * width,
            DistributionKind::LogUniform { log_lower, log_ratio, .. } => {
                (log_lower + unit * log_ratio).exp()
            }
            DistributionKind::Gaussian(normal) => normal.value_at(unit),
            DistributionKind::LogGaussian(normal) => normal.value_at(unit).exp(),
            DistributionKind::NumericalInverse(numerical_inverse) => {
                numerical_inverse.value_at(unit)
            }
            DistributionKind::Integer { count } => self.lower + (unit * count).floor(),
            DistributionKind::Tabulated(table) => table.value_at(unit),
        }
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        if value <= self.lower {
            return 0.0;
        }
        if value >= self.upper {
            return 1.0;
        }
        let unit = match &self.kind {
            DistributionKind::Uniform { width, .. } => (value - self.lower) / width,
            DistributionKind::LogUniform { log_lower, log_ratio, .. } => {
                (value.ln() - log_lower) / log_ratio
            }
            DistributionKind::Gaussian(normal) => normal.unit_of(value),
            DistributionKind::LogGaussian(normal) => normal.unit_of(value.ln()),
            DistributionKind::NumericalInverse(numerical_inverse) => {
                numerical_inverse.unit_of(value)
            }
            // A whole number is at the middle of its step, so that `value_at` returns it.
            DistributionKind::Integer { count } => {
                (value.floor().midpoint(value.ceil()) - self.lower + 0.5) / count
            }
            DistributionKind::Tabulated(table) => table.unit_of(value),
        };
        unit.clamp(0.0, 1.0)
    }

    #[inline]
    pub fn log_density(&self, value: f64) -> f64 {
        if !(self.min_value..=self.max_value).contains(&value) {
            return f64::NEG_INFINITY;
        }
        match &self.kind {
            DistributionKind::Uniform { log_density, .. } => *log_density,
            DistributionKind::LogUniform { log_scale, .. } => log_scale - value.ln(),
            DistributionKind::Gaussian(normal) => normal.log_density(value),
            DistributionKind::LogGaussian(normal) => {
                let log_value = value.ln();
                normal.log_density(log_value) - log_value
            }
            DistributionKind::NumericalInverse(numerical_inverse) => {
                numerical_inverse.log_density(value)
            }
            DistributionKind::Integer { count } if value.fract() == 0.0 => -count.ln(),
            DistributionKind::Integer { .. } => f64::NEG_INFINITY,
            DistributionKind::Tabulated(table) => table.density(value).ln(),
        }
    }

    #[inline]
    pub fn log_density_slope(&self, value: f64) -> f64 {
        match &self.kind {
            DistributionKind::Uniform { .. } | DistributionKind::Integer { .. } => 0.0,
            DistributionKind::LogUniform { .. } => -value.recip(),
            DistributionKind::Gaussian(normal) => normal.log_density_slope(value),
            DistributionKind::LogGaussian(normal) => {
                (normal.log_density_slope(value.ln()) - 1.0) / value
            }
            DistributionKind::NumericalInverse(numerical_inverse) => {
                numerical_inverse.log_density_slope(value)
            }
            DistributionKind::Tabulated(table) => table.log_density_slope(value),
        }
    }

    #[inline]
    pub fn at_coordinate(&self, coordinate: f64) -> (f64, f64) {
        let (value, log_density) = match &self.kind {
            DistributionKind::Uniform { log_density, .. } => (coordinate, *log_density),
            DistributionKind::LogUniform { log_scale, .. } => (coordinate.exp(), *log_scale),
            DistributionKind::LogGaussian(normal) => {
                (coordinate.exp(), normal.log_density(coordinate))
            }
            _ => return (coordinate, self.log_density(coordinate)),
        };
        let is_within = (self.min_value..=self.max_value).contains(&value);
        (value, if is_within { log_density } else { f64::NEG_INFINITY })
    }
}

/// Clamps a value. Unlike `max` and `min` it keeps a NaN, and unlike `clamp` it cannot panic.
#[inline]
pub(in crate::model) fn clamp_keeping_nan(value: f64, min_value: f64, max_value: f64) -> f64 {
    let value = if value < min_value { min_value } else { value };
    if value > max_value { max_value } else { value }
}

fn truncated_normal(
    mean: f64,
    sigma: f64,
    lower: f64,
    upper: f64,
) -> Result<TruncatedNormal, String> {
    require(sigma > 0.0, "sigma must be above 0")?;
    let (a, b) = ((lower - mean) / sigma, (upper - mean) / sigma);
    let distance = a.max(-b).max(0.0);
    require(distance <= 1e4, "its limits lie more than 10,000 sigma from its mean")?;
    require(
        b - a > 1e-9 * distance.max(1e-200),
        "it is flat between limits so close together; use a uniform prior",
    )?;
    Ok(TruncatedNormal::new(mean, sigma, lower, upper))
}
