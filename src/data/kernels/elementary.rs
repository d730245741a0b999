//! The exponential and the logarithm.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use pulp::{Arch, Simd};

use super::lanes::Lanes;
use super::loops::{Formula, Replace};

/// Replaces each value by its exponential, with a relative error under 1e-15.
///
/// Arguments below −708 give exactly 0, because subnormal numbers slow a processor down.
#[inline(never)]
pub fn exp(values: &mut [f64]) {
    Arch::new().dispatch(Replace(Exp, values));
}

/// Replaces each value by its natural logarithm, with a relative error under 1e-15.
#[inline(never)]
pub fn ln(values: &mut [f64]) {
    Arch::new().dispatch(Replace(Ln, values));
}

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;
const MANTISSA: u64 = (1 << MANTISSA_BITS) - 1;
/// 2⁵²: from here up, the last bit of an `f64` is worth 1.
const INTEGER_SCALE: f64 = (1u64 << MANTISSA_BITS) as f64;
/// Adding this and taking it away again rounds a small number to an integer.
pub(super) const ROUNDER: f64 = 1.5 * INTEGER_SCALE;
/// The number of mantissa bits in the high 32 bits of an `f64`.
const HIGH_BITS: u32 = 20;
/// 2²⁰: adding it to a small integer puts that integer at the bottom of the high 32 bits.
const HIGH_SCALE: f64 = (1 << HIGH_BITS) as f64;

/// 2⁻ⁿ for a whole n from −1023 to 1022, and 0 for 1023.
#[inline(always)]
fn power_of_half<S: Simd>(n: Lanes<S>) -> Lanes<S> {
    (n.splat(HIGH_SCALE + EXPONENT_BIAS) - n).shift_high_left(HIGH_BITS)
}

#[derive(Clone, Copy)]
pub(super) struct Exp;

impl Formula for Exp {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        // ln 2 in two parts, the first short enough that its multiples are exact (Cody and Waite).
        const LN_2_HIGH: f64 = 0.693_145_751_953_125;
        const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
        let underflows = x.less_than(-708.0);
        let x = x.replace_where(underflows, 0.0).replace_where(x.greater_than(710.0), 710.0);
        let whole = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
        let fraction = whole.mul_add(-LN_2_LOW, whole.mul_add(-LN_2_HIGH, x)) * LOG2_E;
        // 2¹⁰²⁴ is not an f64, but e⁷⁰⁹·⁷ is: large results are built at half their size.
        let halved = x.splat(0.0).replace_where(x.greater_than(0.0), 1.0);
        let scale = power_of_half(halved - whole);
        (exp2_near_zero(fraction) * scale * (halved + 1.0)).replace_where(underflows, 0.0)
    }
}

/// `height` × 2^(−`exponent`) for an exponent from 0 up: a faster `Exp` for the wings of a peak.
#[inline(always)]
pub(super) fn exp2_decay<S: Simd>(height: f64, exponent: Lanes<S>) -> Lanes<S> {
    // Below 1e-260 of the height the result is 0, which avoids subnormal numbers for any usual
    // height.
    let exponent = exponent.replace_where(exponent.greater_than(864.0), EXPONENT_BIAS);
    let whole = exponent + ROUNDER - ROUNDER;
    exp2_near_zero(whole - exponent) * (power_of_half(whole) * height)
}

/// A faster `Exp`, whose error is that of rounding its argument once more.
#[inline(always)]
pub(super) fn quick_exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    // These two powers of a half are exactly 0 and infinity.
    let halvings = x * -LOG2_E;
    let halvings = (halvings.replace_where(halvings.greater_than(1021.0), EXPONENT_BIAS))
        .replace_where(halvings.less_than(-1024.0), -1024.0);
    let whole = halvings + ROUNDER - ROUNDER;
    exp2_near_zero(whole - halvings) * power_of_half(whole)
}

/// 2ˣ for |x| ≤ ½, from a Chebyshev fit of (2ˣ − 1)/x.
#[inline(always)]
fn exp2_near_zero<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const EVEN: [f64; 6] = [
        1.0,
        0.240_226_506_959_100_75,
        0.009_618_129_107_618_665,
        1.540_353_042_477_652_9e-4,
        1.321_545_163_322_143_4e-6,
        7.070_977_866_508_138e-9,
    ];
    const ODD: [f64; 5] = [
        0.693_147_180_559_946_2,
        0.055_504_108_664_651_67,
        0.001_333_355_820_079_459_2,
        1.525_267_292_485_073_7e-5,
        1.020_590_541_376_559_5e-7,
    ];
    // The odd and even terms are independent Horner chains, which the processor runs in parallel.
    let square = x * x;
    square.polynomial(&ODD).mul_add(x, square.polynomial(&EVEN))
}

#[derive(Clone, Copy)]
pub(super) struct Ln;

impl Formula for Ln {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        const SERIES: [f64; 10] = {
            let (mut terms, mut power) = ([0.0; 10], 0);
            while power < terms.len() {
                terms[power] = 2.0 / (2 * power + 1) as f64;
                power += 1;
            }
            terms
        };
        const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();

        // x = m × 2ᵉ with m in [√½, √2). A subnormal x is first scaled into the normal range.
        let subnormal = x.less_than(f64::MIN_POSITIVE);
        let scaled = x * x.splat(1.0).replace_where(subnormal, INTEGER_SCALE);
        let shifted = scaled.add_bits(1f64.to_bits() - LOWEST);
        let mantissa = shifted.and_bits(MANTISSA).add_bits(LOWEST);
        let field = shifted.and_bits(!MANTISSA).shift_high_right(HIGH_BITS);
        let exponent = field.add_bits(HIGH_SCALE.to_bits())
            - (HIGH_SCALE + EXPONENT_BIAS)
            - x.splat(0.0).replace_where(subnormal, f64::from(MANTISSA_BITS));

        // ln m = 2 artanh s
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        let logarithm = exponent.mul_add(LN_2, s * (s * s).polynomial(&SERIES));
        x.replace_where(x.less_than(f64::INFINITY), logarithm)
            .replace_where(x.equals(0.0), f64::NEG_INFINITY)
            .replace_where(x.less_than(0.0), f64::NAN)
    }
}
