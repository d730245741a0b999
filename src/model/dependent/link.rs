//! Maps between a parameter's support and the whole real line.

use crate::math::Scalar;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::model) enum Link {
    Identity,
    Log,
    Logit,
}

impl Link {
    /// NaN or infinite outside the support.
    #[inline]
    pub fn coordinate<S: Scalar>(self, value: S) -> S {
        match self {
            Self::Identity => value,
            Self::Log => value.ln(),
            Self::Logit => (value / (-value + 1.0)).ln(),
        }
    }

    /// It is always strictly inside the support, however far out the coordinate is.
    #[inline]
    pub fn value<S: Scalar>(self, coordinate: S) -> S {
        let (value, least, most) = match self {
            Self::Identity => (coordinate, f64::MIN, f64::MAX),
            Self::Log => (coordinate.exp(), f64::MIN_POSITIVE, f64::MAX),
            Self::Logit => (log_logistic(coordinate).exp(), f64::MIN_POSITIVE, 1f64.next_down()),
        };
        match value {
            _ if value < least => S::constant(least),
            _ if value > most => S::constant(most),
            _ => value,
        }
    }

    /// ln d(value)/d(coordinate)
    #[inline]
    pub fn log_jacobian<S: Scalar>(self, coordinate: S) -> S {
        match self {
            Self::Identity => S::zero(),
            Self::Log => coordinate,
            Self::Logit => log_logistic(coordinate) * 2.0 - coordinate,
        }
    }
}

/// −ln(1 + e⁻ˣ), without overflow.
#[inline]
pub(in crate::model) fn log_logistic<S: Scalar>(x: S) -> S {
    if x > 0.0 { -(-x).exp().ln_1p() } else { x - x.exp().ln_1p() }
}
