//! The functions of a `Real`, each with its derivative.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10, PI};

use statrs::function::gamma::digamma;

use super::Real;

/// Each entry is a method of `f64`, or another function, and its derivative from `x` and the result `y`.
macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident $(= $function:path)?: |$x:pat_param, $y:pat_param| $derivative:expr;)*) => {$(
        $(#[$doc])*
        #[inline]
        #[must_use]
        pub fn $name(self) -> Self {
            let value = functions!(@apply $name $($function)?, self.value());
            let ($x, $y) = (self.value(), value);
            self.map(value, || $derivative)
        }
    )*};
    (@apply $name:ident, $x:expr) => { $x.$name() };
    (@apply $name:ident $function:path, $x:expr) => { $function($x) };
}

impl Real {
    functions! {
        /// The absolute value. Its derivative at 0 is 0.
        abs: |x, _| if x == 0.0 { 0.0 } else { x.signum() };
        /// 1/x.
        recip: |_, y| -y * y;
        /// The square root.
        sqrt: |_, y| 0.5 / y;
        /// The cube root.
        cbrt: |_, y| (3.0 * y * y).recip();
        /// e to this power.
        exp: |_, y| y;
        /// 2 to this power.
        exp2: |_, y| LN_2 * y;
        /// eˣ − 1, which stays precise near 0.
        exp_m1: |x, _| x.exp();
        /// The natural logarithm.
        ln: |x, _| x.recip();
        /// ln(1 + x), which stays precise near 0.
        ln_1p: |x, _| (1.0 + x).recip();
        /// The logarithm to base 2.
        log2: |x, _| (LN_2 * x).recip();
        /// The logarithm to base 10.
        log10: |x, _| (LN_10 * x).recip();
        /// The sine of an angle in radians.
        sin: |x, _| x.cos();
        /// The cosine of an angle in radians.
        cos: |x, _| -x.sin();
        /// The tangent of an angle in radians.
        tan: |_, y| 1.0 + y * y;
        /// The inverse sine.
        asin: |x, _| ((1.0 - x) * (1.0 + x)).sqrt().recip();
        /// The inverse cosine.
        acos: |x, _| -((1.0 - x) * (1.0 + x)).sqrt().recip();
        /// The inverse tangent.
        atan: |x, _| (1.0 + x * x).recip();
        /// The hyperbolic sine.
        sinh: |x, _| x.cosh();
        /// The hyperbolic cosine.
        cosh: |x, _| x.sinh();
        /// The hyperbolic tangent.
        tanh: |x, _| x.cosh().powi(-2);
        /// The inverse hyperbolic sine.
        asinh: |x, _| x.hypot(1.0).recip();
        /// The inverse hyperbolic cosine.
        acosh: |x, _| ((x - 1.0).sqrt() * (x + 1.0).sqrt()).recip();
        /// The inverse hyperbolic tangent.
        atanh: |x, _| ((1.0 - x) * (1.0 + x)).recip();
        /// Radians as degrees.
        to_degrees: |_, _| 180.0 / PI;
        /// Degrees as radians.
        to_radians: |_, _| PI / 180.0;
        /// The greatest whole number that is no greater. Its derivative is 0.
        floor: |_, _| 0.0;
        /// The least whole number that is no less. Its derivative is 0.
        ceil: |_, _| 0.0;
        /// The nearest whole number. Its derivative is 0.
        round: |_, _| 0.0;
        /// The whole part. Its derivative is 0.
        trunc: |_, _| 0.0;
        /// What is left after the whole part.
        fract: |_, _| 1.0;
        /// 1 or −1, by the sign. Its derivative is 0.
        signum: |_, _| 0.0;
        /// The error function.
        erf = libm::erf: |x, _| FRAC_2_SQRT_PI * (-x * x).exp();
        /// 1 − erf x, which stays precise for large x.
        erfc = libm::erfc: |x, _| -FRAC_2_SQRT_PI * (-x * x).exp();
        /// ln |Γ(x)|.
        ln_gamma = libm::lgamma: |x, _| digamma(x);
    }

    /// This to a whole power.
    #[inline]
    #[must_use]
    pub fn powi(self, power: i32) -> Self {
        let x = self.value();
        self.map(x.powi(power), || match power {
            0 => 0.0,
            _ => f64::from(power) * x.powi(power.saturating_sub(1)),
        })
    }

    /// This to the power of an `f64` or a `Real`.
    #[inline]
    #[must_use]
    pub fn powf(self, power: impl Into<Real>) -> Self {
        let power = power.into();
        let (x, p) = (self.value(), power.value());
        let y = x.powf(p);
        let by_base = match (p == 0.0 || self.is_constant(), y.is_normal()) {
            (true, _) => 0.0,
            (false, true) => p * y / x,
            (false, false) => p * x.powf(p - 1.0),
        };
        let by_power = if y == 0.0 || power.is_constant() { 0.0 } else { y * x.ln() };
        self.combine(power, y, [by_base, by_power])
    }

    /// The logarithm to any base.
    #[inline]
    #[must_use]
    pub fn log(self, base: impl Into<Real>) -> Self {
        self.ln() / base.into().ln()
    }

    /// √(x² + y²), without overflow.
    #[inline]
    #[must_use]
    pub fn hypot(self, other: impl Into<Real>) -> Self {
        let other = other.into();
        let length = self.value().hypot(other.value());
        let partials = [self, other].map(|x| if length == 0.0 { 0.0 } else { x.value() / length });
        self.combine(other, length, partials)
    }

    /// The angle of the point (`x`, `self`), from −π to π.
    #[inline]
    #[must_use]
    pub fn atan2(self, x: impl Into<Real>) -> Self {
        let other = x.into();
        let (y, x) = (self.value(), other.value());
        let length = x.hypot(y);
        self.combine(other, y.atan2(x), [x / length / length, -y / length / length])
    }

    /// The sine and the cosine.
    #[inline]
    pub fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value().sin_cos();
        (self.map(sin, || cos), self.map(cos, || -sin))
    }

    /// `self * factor + term`, rounded once.
    #[inline]
    #[must_use]
    pub fn mul_add(self, factor: impl Into<Real>, term: impl Into<Real>) -> Self {
        let (factor, term) = (factor.into(), term.into());
        let value = self.value().mul_add(factor.value(), term.value());
        Self::from_partials(value, [(self, factor.value()), (factor, self.value()), (term, 1.0)])
    }

    /// The greater of two numbers, or the other if one is NaN.
    #[inline]
    #[must_use]
    pub fn max(self, other: impl Into<Real>) -> Self {
        let other = other.into();
        if other > self || self.is_nan() { other } else { self }
    }

    /// The lesser of two numbers, or the other if one is NaN.
    #[inline]
    #[must_use]
    pub fn min(self, other: impl Into<Real>) -> Self {
        let other = other.into();
        if other < self || self.is_nan() { other } else { self }
    }

    /// The nearest number from `lower` to `upper`. NaN if any of the three is, or if the limits are
    /// reversed.
    #[inline]
    #[must_use]
    pub fn clamp(self, lower: impl Into<Real>, upper: impl Into<Real>) -> Self {
        let (lower, upper) = (lower.into(), upper.into());
        if lower <= upper && !self.is_nan() { self.max(lower).min(upper) } else { f64::NAN.into() }
    }

    /// Whether it is NaN.
    #[inline]
    pub fn is_nan(self) -> bool {
        self.value().is_nan()
    }

    /// Whether it is +∞ or −∞.
    #[inline]
    pub fn is_infinite(self) -> bool {
        self.value().is_infinite()
    }

    /// Whether it is neither infinite nor NaN.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.value().is_finite()
    }
}
