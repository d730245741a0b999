//! Gradients of the built-in profiles. Each gives the derivatives of Σ weight × profile(x) by the
//! profile's parameters, in the order of its arguments, which it does not validate.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LOG2_E};

use pulp::{Arch, Simd};

use super::elementary::{Exp, Ln, exp2_decay};
use super::faddeeva;
use super::lanes::Lanes;
use super::loops::{Formula, Terms, WeightedSums};
use super::profiles::FRAC_1_SQRT_2PI;

#[inline(always)]
pub(super) fn sums<const N: usize>(terms: impl Terms<N>, x: &[f64], weights: &[f64]) -> [f64; N] {
    // The call that asks whether a profile has a gradient has no points.
    if x.is_empty() && weights.is_empty() {
        return [0.0; N];
    }
    Arch::new().dispatch(WeightedSums::<_, N> { terms, x, weights })
}

#[derive(Clone, Copy)]
struct GaussianTerms {
    centre: f64,
    inverse_width: f64,
}

impl Terms<3> for GaussianTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 3] {
        let offset = (x - self.centre) * self.inverse_width;
        let shape = exp2_decay(1.0, offset * offset * (0.5 * LOG2_E));
        [shape, shape * offset, shape * offset * offset]
    }
}

#[inline(never)]
pub fn gaussian_gradient([centre, area, sigma]: [f64; 3], x: &[f64], weights: &[f64]) -> [f64; 3] {
    let inverse_width = sigma.recip();
    let [by_area, first, second] = sums(GaussianTerms { centre, inverse_width }, x, weights)
        .map(|sum| sum * FRAC_1_SQRT_2PI * inverse_width);
    [first * area * inverse_width, by_area, (second - by_area) * area * inverse_width]
}

#[derive(Clone, Copy)]
struct ExponentialTerms {
    centre: f64,
    rate: f64,
}

impl Terms<3> for ExponentialTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 3] {
        let offset = x - self.centre;
        let shape = exp2_decay(1.0, offset.abs() * (LOG2_E * self.rate));
        // At the cusp the derivative is the mean of those on either side.
        let right = x.splat(0.0).replace_where(offset.greater_than(0.0), 1.0);
        [shape, shape * right.replace_where(offset.less_than(0.0), -1.0), shape * offset.abs()]
    }
}

#[inline(never)]
pub fn exponential_gradient(
    [centre, area, rate]: [f64; 3],
    x: &[f64],
    weights: &[f64],
) -> [f64; 3] {
    let [shape, signed, distance] = sums(ExponentialTerms { centre, rate }, x, weights);
    [signed * area * rate * rate, shape * rate, (shape - rate * distance) * area]
}

#[derive(Clone, Copy)]
struct LorentzianTerms {
    centre: f64,
    inverse_width: f64,
}

impl Terms<3> for LorentzianTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 3] {
        let offset = (x - self.centre) * self.inverse_width;
        let shape = x.splat(1.0) / offset.mul_add(offset, 1.0);
        [shape, shape * shape * offset, shape * shape]
    }
}

#[inline(never)]
pub fn lorentzian_gradient(
    [centre, area, gamma]: [f64; 3],
    x: &[f64],
    weights: &[f64],
) -> [f64; 3] {
    let inverse_width = gamma.recip();
    let [by_area, odd, square] = sums(LorentzianTerms { centre, inverse_width }, x, weights)
        .map(|sum| sum * FRAC_1_PI * inverse_width);
    [2.0 * odd * area * inverse_width, by_area, (by_area - 2.0 * square) * area * inverse_width]
}

#[derive(Clone, Copy)]
struct VoigtTerms {
    centre: f64,
    inverse_width: f64,
    damping: f64,
}

impl Terms<4> for VoigtTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 4] {
        let offset = (x - self.centre) * self.inverse_width;
        let [shape, by_offset, by_damping] = faddeeva::real_part_and_gradient(offset, self.damping);
        [shape, by_offset, by_damping, shape + by_offset * offset + by_damping * self.damping]
    }
}

#[inline(never)]
pub fn voigt_gradient(
    [centre, area, sigma, gamma]: [f64; 4],
    x: &[f64],
    weights: &[f64],
) -> [f64; 4] {
    let inverse_width = FRAC_1_SQRT_2 / sigma;
    let terms = VoigtTerms { centre, inverse_width, damping: gamma * inverse_width };
    let [by_area, by_offset, by_damping, by_stretch] =
        sums(terms, x, weights).map(|sum| sum * FRAC_1_SQRT_2PI / sigma);
    let scale = area * inverse_width;
    [-by_offset * scale, by_area, -by_stretch * area / sigma, by_damping * scale]
}

#[derive(Clone, Copy)]
struct PowerLawTerms {
    index: f64,
    inverse_pivot: f64,
}

impl Terms<2> for PowerLawTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 2] {
        let log = Ln.eval(x * self.inverse_pivot);
        let shape = if self.index == 0.0 { x.splat(1.0) } else { Exp.eval(log * self.index) };
        [shape, (shape * log).replace_where(shape.equals(0.0), 0.0)]
    }
}

#[inline(never)]
pub fn power_law_gradient(
    [height, index, pivot]: [f64; 3],
    x: &[f64],
    weights: &[f64],
) -> [f64; 3] {
    let [shape, logs] = sums(PowerLawTerms { index, inverse_pivot: pivot.recip() }, x, weights);
    [shape, logs * height, -shape * height * index / pivot]
}

/// The sum of the values. It keeps eight partial sums, so that it vectorises.
#[inline(never)]
pub fn total(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for chunk in chunks {
        sums = std::array::from_fn(|lane| sums[lane] + chunk[lane]);
    }
    sums.iter().chain(rest).sum()
}
