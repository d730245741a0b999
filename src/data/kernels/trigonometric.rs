//! The sine and the cosine.

use std::f64::consts::{FRAC_1_PI, PI, TAU};

use pulp::{Arch, Simd};

use super::elementary::ROUNDER;
use super::lanes::Lanes;
use super::loops::{Formula, Replace};

/// Up to here an angle holds fewer than 2³² half turns, which [`reduce`] takes away exactly.
const MAX_ANGLE: f64 = 1e10;

/// Replaces each value by its sine, with an absolute error under 1e-15.
#[inline(never)]
pub fn sin(values: &mut [f64]) {
    match can_reduce(values) {
        true => Arch::new().dispatch(Replace(Sin, values)),
        false => values.iter_mut().for_each(|value| *value = libm::sin(*value)),
    }
}

/// Replaces each value by its cosine, with an absolute error under 1e-15.
#[inline(never)]
pub fn cos(values: &mut [f64]) {
    match can_reduce(values) {
        true => Arch::new().dispatch(Replace(Cos, values)),
        false => values.iter_mut().for_each(|value| *value = libm::cos(*value)),
    }
}

fn can_reduce(angles: &[f64]) -> bool {
    // With no early exit, the loop vectorises.
    !angles.iter().fold(false, |is_large, angle| is_large | (angle.abs() > MAX_ANGLE))
}

/// The sine of an angle up to [`MAX_ANGLE`].
#[derive(Clone, Copy)]
pub(super) struct Sin;

impl Formula for Sin {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        const SERIES: [f64; 11] = taylor_series(1);
        let (rest, sign) = reduce(x);
        (rest * rest).polynomial(&SERIES) * (rest * sign)
    }
}

/// The cosine of an angle up to [`MAX_ANGLE`].
#[derive(Clone, Copy)]
pub(super) struct Cos;

impl Formula for Cos {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        const SERIES: [f64; 11] = taylor_series(0);
        let (rest, sign) = reduce(x);
        (rest * rest).polynomial(&SERIES) * sign
    }
}

/// 2π × `turns` + `phase`, less its whole turns, so that any number of them suits [`Sin`].
#[inline(always)]
pub(super) fn angle_of<S: Simd>(turns: Lanes<S>, phase: f64) -> Lanes<S> {
    // Rounding a very large number can leave a whole remainder, which the second pass removes.
    let fraction = turns - nearest_whole(turns);
    (fraction - nearest_whole(fraction)).mul_add(TAU, phase)
}

/// `rest` from −π/2 to π/2 and (−1)ᵏ, where x = `rest` + kπ.
#[inline(always)]
fn reduce<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    // π in three parts. Two have 21 bits, so that their multiples are exact (Cody and Waite).
    const HIGH: f64 = f64::from_bits(PI.to_bits() >> 32 << 32);
    const MIDDLE: f64 = f64::from_bits((PI - HIGH).to_bits() >> 32 << 32);
    const LOW: f64 = (PI - HIGH - MIDDLE) + 1.224_646_799_147_353_2e-16;
    let half_turns = nearest_whole(x * FRAC_1_PI);
    let rest = half_turns.mul_add(-LOW, half_turns.mul_add(-MIDDLE, half_turns.mul_add(-HIGH, x)));
    let turns = half_turns * 0.5;
    (rest, (turns - nearest_whole(turns)).abs().mul_add(-4.0, 1.0))
}

#[inline(always)]
fn nearest_whole<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    x + ROUNDER - ROUNDER
}

/// (−1)ᵏ/(2k + `first_power`)!. At π/2 the first term left out is under 2e-17.
const fn taylor_series(first_power: usize) -> [f64; 11] {
    let (mut terms, mut index) = ([1.0; 11], 1);
    while index < terms.len() {
        let power = 2 * index + first_power;
        terms[index] = -terms[index - 1] / (power * (power - 1)) as f64;
        index += 1;
    }
    terms
}
