//! Kernels of the built-in profiles. Each adds its values at `x` to `out`, and does not validate
//! its parameters.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LOG2_E};

use pulp::{Arch, Simd};

use super::elementary::{Exp, Ln, exp2_decay};
use super::faddeeva;
use super::lanes::Lanes;
use super::loops::{Accumulate, Formula};

pub(super) const FRAC_1_SQRT_2PI: f64 = 0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2;

#[inline(always)]
pub(super) fn add(formula: impl Formula, x: &[f64], out: &mut [f64]) {
    Arch::new().dispatch(Accumulate { formula, x, out });
}

#[derive(Clone, Copy)]
struct GaussianFormula {
    centre: f64,
    height: f64,
    inverse_width: f64,
}

impl Formula for GaussianFormula {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        let offset = (x - self.centre) * (self.inverse_width * (0.5 * LOG2_E).sqrt());
        exp2_decay(self.height, offset * offset)
    }
}

#[inline(never)]
pub fn add_gaussian(centre: f64, area: f64, sigma: f64, x: &[f64], out: &mut [f64]) {
    let inverse_width = sigma.recip();
    add(
        GaussianFormula { centre, height: area * FRAC_1_SQRT_2PI * inverse_width, inverse_width },
        x,
        out,
    );
}

#[derive(Clone, Copy)]
struct ExponentialFormula {
    centre: f64,
    height: f64,
    rate: f64,
}

impl Formula for ExponentialFormula {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        exp2_decay(self.height, (x - self.centre).abs() * (LOG2_E * self.rate))
    }
}

#[inline(never)]
pub fn add_exponential(centre: f64, height: f64, rate: f64, x: &[f64], out: &mut [f64]) {
    add(ExponentialFormula { centre, height, rate }, x, out);
}

#[derive(Clone, Copy)]
struct LorentzianFormula {
    centre: f64,
    height: f64,
    inverse_width: f64,
}

impl Formula for LorentzianFormula {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        let offset = (x - self.centre) * self.inverse_width;
        x.splat(self.height) / offset.mul_add(offset, 1.0)
    }
}

#[inline(never)]
pub fn add_lorentzian(centre: f64, area: f64, gamma: f64, x: &[f64], out: &mut [f64]) {
    let inverse_width = gamma.recip();
    add(
        LorentzianFormula { centre, height: area * FRAC_1_PI * inverse_width, inverse_width },
        x,
        out,
    );
}

#[derive(Clone, Copy)]
struct VoigtFormula {
    centre: f64,
    scale: f64,
    inverse_width: f64,
    damping: f64,
}

impl Formula for VoigtFormula {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        faddeeva::real_part((x - self.centre) * self.inverse_width, self.damping) * self.scale
    }
}

#[inline(never)]
pub fn add_voigt(centre: f64, area: f64, sigma: f64, gamma: f64, x: &[f64], out: &mut [f64]) {
    let inverse_width = FRAC_1_SQRT_2 / sigma;
    let (scale, damping) = (area * FRAC_1_SQRT_2PI / sigma, gamma * inverse_width);
    add(VoigtFormula { centre, scale, inverse_width, damping }, x, out);
}

#[derive(Clone, Copy)]
struct PolynomialFormula<'a> {
    origin: f64,
    coefficients: &'a [f64],
}

impl Formula for PolynomialFormula<'_> {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        (x - self.origin).polynomial(self.coefficients)
    }
}

#[inline(never)]
pub fn add_polynomial(origin: f64, coefficients: &[f64], x: &[f64], out: &mut [f64]) {
    add(PolynomialFormula { origin, coefficients }, x, out);
}

#[derive(Clone, Copy)]
struct PowerLawFormula {
    height: f64,
    index: f64,
    inverse_pivot: f64,
}

impl Formula for PowerLawFormula {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        Exp.eval(Ln.eval(x * self.inverse_pivot) * self.index) * self.height
    }
}

#[inline(never)]
pub fn add_power_law(height: f64, index: f64, pivot: f64, x: &[f64], out: &mut [f64]) {
    add(PowerLawFormula { height, index, inverse_pivot: pivot.recip() }, x, out);
}
