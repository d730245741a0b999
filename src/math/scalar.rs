//! What `f64` and `Real` have in common.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Sub, SubAssign};

use num_traits::Float;

use super::Real;
use super::arguments::{Mix, Number};

/// `f64` or [`Real`], for a function that should take either.
///
/// It has the methods of `f64`, and takes an `f64` on the right of an operator. A constant is
/// `S::constant(1.0)`.
///
/// ```
/// use autofit::math::Scalar;
/// use autofit::prelude::*;
///
/// fn decay<S: Scalar>(time: f64, lifetime: S) -> S {
///     (-lifetime.recip() * time).exp()
/// }
/// assert_eq!(decay(1.0, 2.0), decay(1.0, Real::from(2.0)).value());
/// ```
pub trait Scalar:
    Sealed
    + Number<Scalar = Self>
    + Mix<f64, Mixed = Self>
    + Mix<Self, Mixed = Self>
    + Float
    + Debug
    + Default
    + Into<Real>
    + PartialOrd<f64>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + Sum
    + Send
    + Sync
    + 'static
{
    /// A number that depends on no parameter.
    #[inline]
    fn constant(value: f64) -> Self {
        Self::from_real(value.into())
    }

    /// The plain number.
    #[inline]
    fn value(self) -> f64 {
        self.into().value()
    }

    /// The error function.
    #[inline]
    fn erf(self) -> Self {
        Self::from_real(self.into().erf())
    }

    /// 1 − erf x, which stays precise for large x.
    #[inline]
    fn erfc(self) -> Self {
        Self::from_real(self.into().erfc())
    }

    /// ln |Γ(x)|.
    #[inline]
    fn ln_gamma(self) -> Self {
        Self::from_real(self.into().ln_gamma())
    }
}

impl Scalar for f64 {}

impl Scalar for Real {}

/// Keeps other types from being scalars.
///
/// An `f64` converts to a constant `Real`, whose derivatives the compiler removes. So code that is
/// written once for `Real` costs an `f64` nothing extra.
pub trait Sealed {
    fn from_real(real: Real) -> Self;
}

impl Sealed for f64 {
    #[inline]
    fn from_real(real: Real) -> Self {
        real.value()
    }
}

impl Sealed for Real {
    #[inline]
    fn from_real(real: Real) -> Self {
        real
    }
}
