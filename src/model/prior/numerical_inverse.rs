//! Any truncated distribution, with quantiles found by numerically inverting its CDF or survival
//! function.
//!
//! The quantile functions of statrs take only the CDF, which loses precision near 1.

use super::check::require;

/// A distribution at location 0 and scale 1. It is evaluated only strictly inside its support.
pub(super) trait StandardDistribution: Send + Sync {
    fn support(&self) -> (f64, f64);
    fn cdf(&self, z: f64) -> f64;
    fn sf(&self, z: f64) -> f64;
    fn log_density(&self, z: f64) -> f64;
    fn log_density_slope(&self, z: f64) -> f64;
}

/// The number of equal intervals of probability at whose ends the quantiles are precomputed.
const INTERVALS: usize = 32;

pub(super) struct NumericalInverse {
    standard: Box<dyn StandardDistribution>,
    location: f64,
    scale: f64,
    limits: (f64, f64),
    /// The untruncated CDF and survival function at the lower and upper limits.
    cdf: (f64, f64),
    sf: (f64, f64),
    mass: f64,
    log_normalisation: f64,
    /// The standard quantiles at the ends of the intervals.
    knots: Vec<f64>,
}

impl NumericalInverse {
    pub fn new(
        standard: Box<dyn StandardDistribution>,
        location: f64,
        scale: f64,
        truncation: (f64, f64),
    ) -> Result<Self, String> {
        let inverse = Self::without_knots(standard, location, scale, truncation)?;
        let (mut knots, end) = (vec![inverse.knots[0]], inverse.knots[1]);
        for interval in 1..INTERVALS {
            let unit = interval as f64 / INTERVALS as f64;
            knots.push(inverse.solve(unit, knots[interval - 1], end, f64::NAN));
        }
        knots.push(end);
        Ok(Self { knots, ..inverse })
    }

    /// It has only the outer two knots, so its quantiles must come from [`Self::value_from`].
    pub fn without_knots(
        standard: Box<dyn StandardDistribution>,
        location: f64,
        scale: f64,
        truncation: (f64, f64),
    ) -> Result<Self, String> {
        require(scale > 0.0 && scale.is_finite(), "its scale or rate must be above 0")?;
        let (start, end) = standard.support();
        let limits =
            (truncation.0.max(location + scale * start), truncation.1.min(location + scale * end));
        let (start, end) = (
            start.max((truncation.0 - location) / scale),
            end.min((truncation.1 - location) / scale),
        );
        let (lower, upper) = (cdf_and_sf(&*standard, start), cdf_and_sf(&*standard, end));
        let (cdf, sf) = ((lower.0, upper.0), (lower.1, upper.1));
        let mass = if cdf.1 < sf.0 { cdf.1 - cdf.0 } else { sf.0 - sf.1 };
        require(mass > 1e-280, "it has no weight between its limits")?;
        require(
            mass > 1e-8 * cdf.1.min(sf.0),
            "it is flat between limits so close together; use a uniform prior",
        )?;
        let (knots, log_normalisation) = (vec![start, end], -scale.ln() - mass.ln());
        Ok(Self { standard, location, scale, limits, cdf, sf, mass, log_normalisation, knots })
    }

    /// A quantile from no more than the outer two knots, and a first guess of its standard value.
    pub fn value_from(&self, unit: f64, guess: f64) -> f64 {
        let (start, end) = (self.knots[0], self.knots[self.knots.len() - 1]);
        self.location + self.scale * self.solve(unit, start, end, guess)
    }

    pub fn limits(&self) -> (f64, f64) {
        self.limits
    }

    pub fn value_at(&self, unit: f64) -> f64 {
        if unit.is_nan() {
            return unit;
        }
        let position = unit.clamp(0.0, 1.0) * INTERVALS as f64;
        let interval = (position as usize).min(INTERVALS - 1);
        let (start, end) = (self.knots[interval], self.knots[interval + 1]);
        let guess = start + (position - interval as f64) * (end - start);
        self.location + self.scale * self.solve(unit.clamp(0.0, 1.0), start, end, guess)
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        let (cdf, sf) = cdf_and_sf(&*self.standard, (value - self.location) / self.scale);
        (if cdf < sf { cdf - self.cdf.0 } else { self.sf.0 - sf }) / self.mass
    }

    pub fn log_density(&self, value: f64) -> f64 {
        let z = self.standardised(value);
        // Far in a tail, statrs can multiply 0 by ∞. `max` turns that NaN into −∞.
        self.standard.log_density(z).max(f64::NEG_INFINITY) + self.log_normalisation
    }

    pub fn log_density_slope(&self, value: f64) -> f64 {
        self.standard.log_density_slope(self.standardised(value)) / self.scale
    }

    /// It is strictly inside the support.
    fn standardised(&self, value: f64) -> f64 {
        let (start, end) = self.standard.support();
        ((value - self.location) / self.scale).clamp(start.next_up(), end.next_down())
    }

    /// The standard quantile, by Newton's method on the log of the smaller tail. It bisects
    /// whenever a step leaves the bracket or makes slow progress, so it always terminates.
    fn solve(&self, unit: f64, mut start: f64, mut end: f64, guess: f64) -> f64 {
        let interpolate = |(first, second): (f64, f64)| (1.0 - unit) * first + unit * second;
        let in_lower_tail = interpolate(self.cdf) < interpolate(self.sf);
        let target = if in_lower_tail { interpolate(self.cdf) } else { interpolate(self.sf) }.ln();
        let (mut z, mut last_residual) = (guess, f64::INFINITY);
        loop {
            if !(start < z && z < end) {
                z = midpoint(start, end);
                last_residual = f64::INFINITY;
                if !(start < z && z < end) {
                    return if in_lower_tail { end } else { start };
                }
            }
            let tail = if in_lower_tail { self.standard.cdf(z) } else { self.standard.sf(z) }.ln();
            let residual = if in_lower_tail { tail - target } else { target - tail };
            *(if residual < 0.0 { &mut start } else { &mut end }) = z;
            let next = z - residual * (tail - self.standard.log_density(z)).exp();
            if residual.abs() < 1e-9 {
                return if (start..=end).contains(&next) { next } else { z };
            }
            z = if residual.abs() < 0.5 * last_residual { next } else { f64::NAN };
            last_residual = residual.abs();
        }
    }
}

/// The CDF and survival function at any point, inside the support or not.
fn cdf_and_sf(standard: &dyn StandardDistribution, z: f64) -> (f64, f64) {
    match standard.support() {
        _ if z.is_nan() => (z, z),
        (start, _) if z <= start => (0.0, 1.0),
        (_, end) if z >= end => (1.0, 0.0),
        _ => (standard.cdf(z), standard.sf(z)),
    }
}

/// The midpoint of two floats in bit order, so that 64 bisections close any bracket.
fn midpoint(start: f64, end: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits().cast_signed() * if x < 0.0 { -1 } else { 1 };
    let middle = rank(start).midpoint(rank(end));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}
