//! Distributions whose shapes change from point to point, so that no quantile is precomputed.

use super::distributions::{ReciprocalGamma, beta, gamma, student};
use super::numerical_inverse::{NumericalInverse, StandardDistribution};

/// A distribution at location 0 and scale 1. Each constructor gives `None` for a shape that is not
/// positive, or is above `MAX_SHAPE`.
pub(in crate::model) struct StandardVariate {
    inverse: NumericalInverse,
    /// Where the search for a quantile starts.
    centre: f64,
}

impl StandardVariate {
    pub fn student_t(freedom: f64) -> Option<Self> {
        Self::new(Box::new(student(freedom).ok()?), 0.0)
    }

    pub fn gamma(shape: f64) -> Option<Self> {
        Self::new(Box::new(gamma(shape).ok()?), shape)
    }

    pub fn inverse_gamma(shape: f64) -> Option<Self> {
        Self::new(Box::new(ReciprocalGamma(gamma(shape).ok()?)), shape.recip())
    }

    pub fn beta(a: f64, b: f64) -> Option<Self> {
        Self::new(Box::new(beta(a, b).ok()?), a / (a + b))
    }

    pub fn value_at(&self, unit: f64) -> f64 {
        self.inverse.value_from(unit, self.centre)
    }

    pub fn unit_of(&self, value: f64) -> f64 {
        self.inverse.unit_of(value)
    }

    fn new(standard: Box<dyn StandardDistribution>, centre: f64) -> Option<Self> {
        let inverse = NumericalInverse::without_knots(standard, 0.0, 1.0, super::UNTRUNCATED);
        Some(Self { inverse: inverse.ok()?, centre })
    }
}
