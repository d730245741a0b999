//! The traits of `num-traits` for `Real`, so that ndarray and other generic crates can compute with it.

use std::num::FpCategory;

use num_traits::{Float, FromPrimitive, Num, NumCast, One, ToPrimitive, Zero};

use super::Real;

impl ndarray::ScalarOperand for Real {}

impl Zero for Real {
    #[inline]
    fn zero() -> Self {
        0.0.into()
    }

    /// False for a variable that happens to be 0, since code may skip a zero along with its derivative.
    #[inline]
    fn is_zero(&self) -> bool {
        self.is_constant() && *self == 0.0
    }
}

impl One for Real {
    #[inline]
    fn one() -> Self {
        1.0.into()
    }

    /// False for a variable, as `is_zero` is.
    #[inline]
    fn is_one(&self) -> bool {
        self.is_constant() && *self == 1.0
    }
}

impl Num for Real {
    type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

    #[inline]
    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        f64::from_str_radix(text, radix).map(Into::into)
    }
}

impl NumCast for Real {
    #[inline]
    fn from<N: ToPrimitive>(number: N) -> Option<Self> {
        number.to_f64().map(Into::into)
    }
}

/// Methods that pass the plain value to the method of `f64` with the same name.
macro_rules! of_value {
    ($($name:ident($receiver:ty) -> $output:ty),*) => {$(
        #[inline]
        fn $name(self: $receiver) -> $output {
            self.value().$name()
        }
    )*};
}

impl ToPrimitive for Real {
    of_value!(to_i64(&Self) -> Option<i64>, to_u64(&Self) -> Option<u64>, to_f64(&Self) -> Option<f64>);
}

macro_rules! conversions {
    ($($name:ident($source:ty)),*) => {$(
        #[inline]
        fn $name(number: $source) -> Option<Self> {
            NumCast::from(number)
        }
    )*};
}

impl FromPrimitive for Real {
    conversions!(from_i64(i64), from_u64(u64), from_f64(f64));
}

macro_rules! constants {
    ($($name:ident),*) => {$(
        #[inline]
        fn $name() -> Self {
            <f64 as Float>::$name().into()
        }
    )*};
}

/// Methods that `Real` has of its own.
macro_rules! inherent {
    ($($name:ident $(($($argument:ident: $type:ty),*))?),*) => {$(
        #[inline]
        fn $name(self $($(, $argument: $type)*)?) -> Self {
            Real::$name(self $($(, $argument)*)?)
        }
    )*};
}

impl Float for Real {
    constants!(
        nan,
        infinity,
        neg_infinity,
        neg_zero,
        min_value,
        min_positive_value,
        max_value,
        epsilon
    );
    of_value! {
        is_nan(Self) -> bool, is_infinite(Self) -> bool, is_finite(Self) -> bool,
        is_normal(Self) -> bool, is_sign_positive(Self) -> bool, is_sign_negative(Self) -> bool,
        classify(Self) -> FpCategory, integer_decode(Self) -> (u64, i16, i8)
    }
    inherent! {
        abs, recip, sqrt, cbrt, exp, exp2, exp_m1, ln, ln_1p, log2, log10, sin, cos, tan, asin, acos,
        atan, sinh, cosh, tanh, asinh, acosh, atanh, to_degrees, to_radians, floor, ceil, round,
        trunc, fract, signum, powi(power: i32), powf(power: Self), log(base: Self),
        hypot(other: Self), atan2(x: Self), max(other: Self), min(other: Self),
        mul_add(factor: Self, term: Self), clamp(lower: Self, upper: Self)
    }

    #[inline]
    fn abs_sub(self, other: Self) -> Self {
        if self <= other { Self::zero() } else { self - other }
    }

    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        Real::sin_cos(self)
    }
}
