//! The noise of one point, which may have unequal errors or be a limit.
//!
//! It is a two-piece distribution: two halves of a normal or of Student's t, each with its own
//! scale, that meet at their peak.

use std::f64::consts::PI;

use statrs::consts::LN_SQRT_2PI;
use statrs::function::beta::checked_beta_reg;
use statrs::function::gamma::ln_gamma;

use super::NoiseDistribution;
use crate::numeric::normal::{log_normal_sf, normal_hazard};
use crate::numeric::random::Rng;

/// What a point's y says about the measurement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reading {
    Value,
    UpperLimit,
    LowerLimit,
}

/// A standard normal distribution, or Student's t.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    freedom: Option<f64>,
    log_peak: f64,
}

impl Shape {
    pub fn of(distribution: NoiseDistribution) -> Self {
        let NoiseDistribution::StudentT { freedom } = distribution else {
            return Self { freedom: None, log_peak: -LN_SQRT_2PI };
        };
        let ratio = ln_gamma(0.5 * (freedom + 1.0)) - ln_gamma(0.5 * freedom);
        Self { freedom: Some(freedom), log_peak: ratio - 0.5 * (freedom * PI).ln() }
    }

    #[inline]
    fn log_density(self, z: f64) -> f64 {
        match self.freedom {
            None => self.log_peak - 0.5 * z * z,
            Some(freedom) => self.log_peak - 0.5 * (freedom + 1.0) * (z * z / freedom).ln_1p(),
        }
    }

    fn log_density_slope(self, z: f64) -> f64 {
        self.freedom.map_or(-z, |freedom| -(freedom + 1.0) * z / (freedom + z * z))
    }

    /// The log of the mass above `z`, which is not negative.
    fn log_tail(self, z: f64) -> f64 {
        let Some(freedom) = self.freedom else { return log_normal_sf(z) };
        let (half, x) = (0.5 * freedom, freedom / (freedom + z * z));
        if z < 1.0 {
            // Here 1 − x has lost its digits.
            let inside = checked_beta_reg(0.5, half, z * z / (freedom + z * z));
            return (0.5 - 0.5 * inside.unwrap_or(f64::NAN)).ln();
        }
        let tail = 0.5 * checked_beta_reg(half, 0.5, x).unwrap_or(f64::NAN);
        if tail > 1e-290 || tail.is_nan() {
            return tail.ln();
        }
        // The hypergeometric series of the incomplete beta function (DLMF 8.17.8).
        let (mut sum, mut term, mut rising) = (1.0, 1.0, half);
        while term > f64::EPSILON * sum {
            term *= x * (rising + 0.5) / (rising + 1.0);
            sum += term;
            rising += 1.0;
        }
        self.log_density(z) + (sum * z / freedom).ln()
    }

    /// The density at `z` over the mass above it.
    fn hazard(self, z: f64) -> f64 {
        match self.freedom {
            None => normal_hazard(z),
            Some(_) => (self.log_density(z) - self.log_tail(z)).exp(),
        }
    }
}

/// The distribution of a residual, y − model.
#[derive(Clone, Copy)]
pub(super) struct PointNoise {
    shape: Shape,
    /// The scale of a negative residual. The model is then above y, so it is the upper error.
    negative: f64,
    positive: f64,
    log_mean_scale: f64,
}

impl PointNoise {
    pub fn new(shape: Shape, lower: f64, upper: f64, extra_variance: f64) -> Self {
        let widened = |error: f64| error.hypot(extra_variance.sqrt());
        let (negative, positive) = (widened(upper), widened(lower));
        Self { shape, negative, positive, log_mean_scale: negative.midpoint(positive).ln() }
    }

    #[inline]
    fn scale(&self, residual: f64) -> f64 {
        if residual < 0.0 { self.negative } else { self.positive }
    }

    /// The change of the residual over which its probability changes appreciably.
    pub fn resolution(&self) -> f64 {
        // Unequal halves meet in a kink, and a t of few degrees of freedom has a sharp peak.
        let kink = if self.negative == self.positive { 1.0 } else { 0.5 };
        let peak = self.shape.freedom.map_or(1.0, |freedom| (0.5 * freedom.sqrt()).min(1.0));
        self.negative.min(self.positive) * f64::min(kink, peak)
    }

    /// The log density of a value, or the log probability of a limit.
    #[inline]
    pub fn log_likelihood(&self, reading: Reading, residual: f64) -> f64 {
        match reading {
            Reading::Value => {
                self.shape.log_density(residual / self.scale(residual)) - self.log_mean_scale
            }
            _ if is_tail(reading, residual) => self.log_tail(residual),
            _ => (-self.log_tail(residual).exp()).ln_1p(),
        }
    }

    /// The log of the mass further from 0 than `residual`, on its side.
    fn log_tail(&self, residual: f64) -> f64 {
        let scale = self.scale(residual);
        scale.ln() - self.log_mean_scale + self.shape.log_tail(residual.abs() / scale)
    }

    /// The derivatives of `log_likelihood` by the residual and by the extra variance.
    pub fn derivatives(&self, reading: Reading, residual: f64) -> [f64; 2] {
        let scale = self.scale(residual);
        let (z, of_mean_scale) = (residual / scale, -0.5 / (self.negative * self.positive));
        if reading == Reading::Value {
            let slope = self.shape.log_density_slope(z);
            return [slope / scale, of_mean_scale - 0.5 * slope * z / (scale * scale)];
        }
        let hazard = self.shape.hazard(z.abs());
        let of_log_tail = [
            if residual < 0.0 { hazard / scale } else { -hazard / scale },
            of_mean_scale + 0.5 * (1.0 + hazard * z.abs()) / (scale * scale),
        ];
        if is_tail(reading, residual) {
            return of_log_tail;
        }
        let tail = self.log_tail(residual).exp();
        of_log_tail.map(|derivative| -derivative * tail / (1.0 - tail))
    }

    pub fn draw(&self, rng: &mut Rng) -> f64 {
        let size = match self.shape.freedom {
            None => rng.normal().abs(),
            Some(freedom) => rng.student_t(freedom).abs(),
        };
        let is_negative = rng.uniform() * (self.negative + self.positive) < self.negative;
        size * if is_negative { -self.negative } else { self.positive }
    }
}

/// Whether the model is on the wrong side of a limit, which then has the probability of one tail.
fn is_tail(limit: Reading, residual: f64) -> bool {
    (limit == Reading::UpperLimit) == (residual < 0.0)
}
