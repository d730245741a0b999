//! The Faddeeva function w(z) = exp(−z²) erfc(−iz), whose real part is the Voigt profile.
//!
//! Weideman (1994), "Computation of the complex error function", SIAM J. Numer. Anal. 31, 1497:
//! one rational series of N = 40 terms holds in the whole upper half plane, so no lane branches.

use std::f64::consts::FRAC_2_SQRT_PI;

use pulp::Simd;

use super::lanes::Lanes;

/// L = √(N/√2)
const SCALE: f64 = 5.3182958969449885;

/// The Fourier coefficients 1 to N, in θ, of (L² + t²) exp(−t²) with t = L tan(θ/2).
#[rustfmt::skip]
const SERIES: [f64; 40] = [
    2.8996245093897053, 2.61605415276186, 2.201513794878312, 1.7253830848179779,
    1.2563815675765133, 0.8472174576593818, 0.5266528988277086, 0.29989437996150065,
    0.15504263802479495, 0.07182361779074337, 0.029202916471241867, 0.010048186242783424,
    0.0027054056330737914, 0.0004398070159869668, -3.939363145489569e-5, -5.591309264248318e-5,
    -1.8007447144750956e-5, -1.0660138984947143e-6, 1.483566113220078e-6, 5.912136951899494e-7,
    1.4198642399935674e-8, -6.35177348504429e-8, -1.8315616783040462e-8, 3.2497465180436973e-9,
    3.0177805400090707e-9, 2.1086006347066517e-10, -3.5632339865976533e-10, -9.055124450928292e-11,
    3.47272670930455e-11, 1.7714495214011192e-11, -2.7276023158200452e-12, -2.907688342182867e-12,
    1.2031458219387989e-13, 4.5329666782606727e-13, 1.37256205867155e-14, -7.074086260286855e-14,
    -5.409310282882142e-15, 1.1357687198999241e-14, 1.128073562364402e-15, -1.899694947394927e-15,
];

/// Re w(x + iy) for y ≥ 0, to 1e-14 of its value at x = 0.
#[inline(always)]
pub(super) fn real_part<S: Simd>(x: Lanes<S>, y: f64) -> Lanes<S> {
    // q = 1/(L − iz), and the series is in Z = (L + iz)/(L − iz) = 2Lq − 1.
    let inverse_norm = x.splat(1.0) / x.mul_add(x, (SCALE + y) * (SCALE + y));
    let q = (inverse_norm * (SCALE + y), inverse_norm * x);
    let z = (q.0.mul_add(2.0 * SCALE, -1.0), q.1 * (2.0 * SCALE));
    let mut sum = (x.splat(0.0), x.splat(0.0));
    for &coefficient in SERIES.iter().rev() {
        sum = (sum.0.mul_add(z.0, coefficient) - sum.1 * z.1, sum.0.mul_add(z.1, sum.1 * z.0));
    }
    // w = 2 q² sum + q/√π
    let square = (q.0 * q.0 - q.1 * q.1, q.0 * q.1 * 2.0);
    let real = (square.0 * sum.0 - square.1 * sum.1).mul_add(2.0, q.0 * (0.5 * FRAC_2_SQRT_PI));
    // Rounding can leave the far wings of a nearly pure Gaussian just below 0.
    real.replace_where(real.less_than(0.0), 0.0).replace_where(inverse_norm.equals(0.0), 0.0)
}

/// Re w(x + iy) for y ≥ 0, and its derivatives by x and y.
///
/// The series itself is differentiated, since w′ = 2i/√π − 2zw loses every digit for large z.
#[inline(always)]
pub(super) fn real_part_and_gradient<S: Simd>(x: Lanes<S>, y: f64) -> [Lanes<S>; 3] {
    let inverse_norm = x.splat(1.0) / x.mul_add(x, (SCALE + y) * (SCALE + y));
    let q = (inverse_norm * (SCALE + y), inverse_norm * x);
    let z = (q.0.mul_add(2.0 * SCALE, -1.0), q.1 * (2.0 * SCALE));
    let zero = x.splat(0.0);
    let (mut sum, mut derivative) = ((zero, zero), (zero, zero));
    for &coefficient in SERIES.iter().rev() {
        derivative = complex_mul_add(derivative, z, sum);
        sum = (sum.0.mul_add(z.0, coefficient) - sum.1 * z.1, sum.0.mul_add(z.1, sum.1 * z.0));
    }
    let square = complex_mul_add(q, q, (zero, zero));
    let real = (square.0 * sum.0 - square.1 * sum.1).mul_add(2.0, q.0 * (0.5 * FRAC_2_SQRT_PI));
    // w′ = i q² (4q (sum + L q sum′) + 1/√π), and the derivative by y is i w′.
    let inner = complex_mul_add((q.0 * SCALE, q.1 * SCALE), derivative, sum);
    let outer = complex_mul_add((q.0 * 4.0, q.1 * 4.0), inner, (zero + 0.5 * FRAC_2_SQRT_PI, zero));
    let product = complex_mul_add(square, outer, (zero, zero));
    [real, zero - product.1, zero - product.0]
}

type Complex<S> = (Lanes<S>, Lanes<S>);

#[inline(always)]
fn complex_mul_add<S: Simd>(a: Complex<S>, b: Complex<S>, addend: Complex<S>) -> Complex<S> {
    (a.0.mul_add(b.0, addend.0) - a.1 * b.1, a.0.mul_add(b.1, a.1.mul_add(b.0, addend.1)))
}
