//! The normal distribution, whole or truncated, accurate however far out in a tail the limits lie.
//!
//! A probability near 1 has lost its precision, so each step works with whichever is small: the
//! probability mass below a point, above it, or between it and the mean. Where even that
//! underflows, it works with the logarithm.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, SQRT_2};

use statrs::consts::LN_SQRT_2PI;
use statrs::function::erf::{erf_inv, erfc_inv};

use super::weights::log_add_exp;

/// Tail masses are safe from underflow down to here, which is about 36 sigma.
const TINY: f64 = 1e-290;
/// Beyond this many sigma, the asymptotic series of the tail is exact to rounding.
const FAR: f64 = 35.0;

pub(crate) struct TruncatedNormal {
    mean: f64,
    sigma: f64,
    lower: TruncationLimit,
    upper: TruncationLimit,
    log_mass: f64,
    log_scale: f64,
}

/// A limit in units of sigma, and the masses of the whole normal on each side of it.
struct TruncationLimit {
    z: f64,
    erf: f64,
    below: f64,
    above: f64,
    log_below: f64,
    log_above: f64,
}

impl TruncationLimit {
    fn new(z: f64) -> Self {
        let erf = libm::erf(z * FRAC_1_SQRT_2);
        let (log_below, log_above) = (log_normal_sf(-z), log_normal_sf(z));
        Self { z, erf, below: normal_sf(-z), above: normal_sf(z), log_below, log_above }
    }
}

impl TruncatedNormal {
    /// For a positive `sigma`, and `lower` below `upper`.
    pub fn new(mean: f64, sigma: f64, lower: f64, upper: f64) -> Self {
        let (a, b) = ((lower - mean) / sigma, (upper - mean) / sigma);
        let log_mass = log_mass_between(a, b);
        let log_scale = -LN_SQRT_2PI - sigma.ln() - log_mass;
        Self {
            mean,
            sigma,
            lower: TruncationLimit::new(a),
            upper: TruncationLimit::new(b),
            log_mass,
            log_scale,
        }
    }

    pub fn value_at(&self, unit: f64) -> f64 {
        let Self { lower, upper, .. } = self;
        let mix = |at_lower: f64, at_upper: f64| (1.0 - unit) * at_lower + unit * at_upper;
        let log_mix = |at_lower: f64, at_upper: f64| {
            log_add_exp((-unit).ln_1p() + at_lower, unit.ln() + at_upper)
        };
        let erf = mix(lower.erf, upper.erf);
        let z = if erf > 0.5 {
            let above = mix(lower.above, upper.above);
            tail_quantile(above, || log_mix(lower.log_above, upper.log_above))
        } else if erf < -0.5 {
            let below = mix(lower.below, upper.below);
            -tail_quantile(below, || log_mix(lower.log_below, upper.log_below))
        } else if erf.is_nan() {
            f64::NAN
        } else {
            SQRT_2 * erf_inv(erf)
        };
        self.mean + self.sigma * z
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        let z = (value - self.mean) / self.sigma;
        if z <= self.lower.z {
            return 0.0;
        }
        (log_mass_between(self.lower.z, z) - self.log_mass).exp()
    }

    #[inline]
    pub fn log_density(&self, value: f64) -> f64 {
        let z = (value - self.mean) / self.sigma;
        self.log_scale - 0.5 * z * z
    }

    #[inline]
    pub fn log_density_slope(&self, value: f64) -> f64 {
        (self.mean - value) / self.sigma / self.sigma
    }
}

/// The survival function: the mass of a standard normal above `z`.
pub(crate) fn normal_sf(z: f64) -> f64 {
    0.5 * libm::erfc(z * FRAC_1_SQRT_2)
}

/// The inverse of [`normal_sf`].
pub(crate) fn normal_isf(mass: f64) -> f64 {
    SQRT_2 * erfc_inv(2.0 * mass)
}

/// The same, from the log of a mass that may be too small to hold.
pub(crate) fn normal_isf_of_log(log_mass: f64) -> f64 {
    tail_quantile(log_mass.exp(), || log_mass)
}

/// The density at `z` over the mass above it.
pub(crate) fn normal_hazard(z: f64) -> f64 {
    if z < FAR { (-0.5 * z * z - LN_SQRT_2PI).exp() / normal_sf(z) } else { z / tail_series(z) }
}

/// Abramowitz and Stegun 26.2.12: 1 − 1/z² + 3/z⁴ − 15/z⁶ + …
fn tail_series(z: f64) -> f64 {
    (1..8).rev().fold(1.0, |rest, k| 1.0 - f64::from(2 * k - 1) * rest / (z * z))
}

pub(crate) fn log_normal_sf(z: f64) -> f64 {
    if z < FAR {
        return normal_sf(z).ln();
    }
    -0.5 * z * z - LN_SQRT_2PI - z.ln() + tail_series(z).ln()
}

/// The point with `mass` above it. `log_mass` is used when that has underflowed.
fn tail_quantile(mass: f64, log_mass: impl FnOnce() -> f64) -> f64 {
    if mass > TINY {
        return normal_isf(mass);
    }
    let target = log_mass();
    let start = (-2.0 * target).sqrt();
    if start.is_infinite() {
        return start;
    }
    // Newton's method. Out here the slope of the log tail is −(z + 1/z) to one part in 10⁶.
    (0..4).fold(start, |z, _| z + (log_normal_sf(z) - target) / (z + 1.0 / z))
}

/// The log of the mass of a standard normal between two limits.
fn log_mass_between(a: f64, b: f64) -> f64 {
    if b < -0.5 {
        return log_mass_between(-b, -a);
    }
    if a > 0.5 {
        let (outer, inner) = (log_normal_sf(b), log_normal_sf(a));
        let has_underflowed = inner == f64::NEG_INFINITY;
        return if has_underflowed {
            inner
        } else {
            inner + (-(outer - inner).min(0.0).exp_m1()).ln()
        };
    }
    (libm::erf(b * FRAC_1_SQRT_2) - libm::erf(a * FRAC_1_SQRT_2)).ln() - LN_2
}
