//! Kernels of the built-in waves, edges and decays. Each shape has a height of 1, and serves both
//! the profile's values and its gradient. None validates its parameters.

use std::f64::consts::{LOG2_E, TAU};

use pulp::Simd;

use super::elementary::exp2_decay;
use super::gradients::sums;
use super::lanes::Lanes;
use super::loops::{Formula, Terms};
use super::profiles::add;
use super::trigonometric::{Cos, Sin, angle_of};

/// A height times the first of a shape's terms. The compiler drops the other terms.
#[derive(Clone, Copy)]
struct Scaled<T, const N: usize>(f64, T);

impl<T: Terms<N>, const N: usize> Formula for Scaled<T, N> {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> Lanes<S> {
        self.1.eval(x)[0] * self.0
    }
}

#[derive(Clone, Copy)]
struct SineTerms {
    frequency: f64,
    phase: f64,
    origin: f64,
}

impl SineTerms {
    fn new(period: f64, phase: f64, origin: f64) -> Self {
        Self { frequency: period.recip(), phase: phase % TAU, origin }
    }
}

impl Terms<3> for SineTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 3] {
        let turns = (x - self.origin) * self.frequency;
        let angle = angle_of(turns, self.phase);
        let cosine = Cos.eval(angle);
        [Sin.eval(angle), cosine, cosine * turns]
    }
}

#[inline(never)]
pub fn add_sine(amplitude: f64, period: f64, phase: f64, origin: f64, x: &[f64], out: &mut [f64]) {
    add(Scaled(amplitude, SineTerms::new(period, phase, origin)), x, out);
}

#[inline(never)]
pub fn sine_gradient(
    [amplitude, period, phase, origin]: [f64; 4],
    x: &[f64],
    weights: &[f64],
) -> [f64; 4] {
    let [sine, cosine, stretch] = sums(SineTerms::new(period, phase, origin), x, weights);
    let slope = -amplitude * TAU / period;
    [sine, slope * stretch, amplitude * cosine, slope * cosine]
}

#[derive(Clone, Copy)]
struct StepTerms {
    position: f64,
}

impl Terms<1> for StepTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 1] {
        // NaN passes neither comparison, and stays.
        let offset = x - self.position;
        let after = offset.replace_where(offset.greater_than(-1.0), 1.0);
        [after.replace_where(offset.less_than(0.0), 0.0)]
    }
}

#[inline(never)]
pub fn add_step(position: f64, height: f64, x: &[f64], out: &mut [f64]) {
    add(Scaled(height, StepTerms { position }), x, out);
}

/// The derivatives by the position, which is unknown, and by the height.
#[inline(never)]
pub fn step_gradient(position: f64, x: &[f64], weights: &[f64]) -> [f64; 2] {
    let [by_height] = sums(StepTerms { position }, x, weights);
    [f64::NAN, by_height]
}

#[derive(Clone, Copy)]
struct LogisticTerms {
    centre: f64,
    inverse_width: f64,
}

impl Terms<3> for LogisticTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 3] {
        let offset = (x - self.centre) * self.inverse_width;
        // Working from the distance keeps the digits of both tails, and cannot overflow.
        let tail = exp2_decay(1.0, offset.abs() * LOG2_E);
        let upper = x.splat(1.0) / (tail + 1.0);
        let lower = tail * upper;
        let slope = lower * upper;
        [upper.replace_where(offset.less_than(0.0), lower), slope, slope * offset]
    }
}

#[inline(never)]
pub fn add_logistic(centre: f64, height: f64, width: f64, x: &[f64], out: &mut [f64]) {
    add(Scaled(height, LogisticTerms { centre, inverse_width: width.recip() }), x, out);
}

#[inline(never)]
pub fn logistic_gradient(
    [centre, height, width]: [f64; 3],
    x: &[f64],
    weights: &[f64],
) -> [f64; 3] {
    let [shape, slope, stretch] =
        sums(LogisticTerms { centre, inverse_width: width.recip() }, x, weights);
    [-slope * height / width, shape, -stretch * height / width]
}

#[derive(Clone, Copy)]
struct DecayTerms {
    onset: f64,
    rate: f64,
}

impl Terms<2> for DecayTerms {
    #[inline(always)]
    fn eval<S: Simd>(self, x: Lanes<S>) -> [Lanes<S>; 2] {
        let offset = x - self.onset;
        let age = offset.abs() * self.rate;
        let shape = exp2_decay(1.0, age * LOG2_E).replace_where(offset.less_than(0.0), 0.0);
        [shape, shape * age]
    }
}

#[inline(never)]
pub fn add_decay(onset: f64, amplitude: f64, lifetime: f64, x: &[f64], out: &mut [f64]) {
    add(Scaled(amplitude, DecayTerms { onset, rate: lifetime.recip() }), x, out);
}

#[inline(never)]
pub fn decay_gradient(
    [onset, amplitude, lifetime]: [f64; 3],
    x: &[f64],
    weights: &[f64],
) -> [f64; 3] {
    let [shape, aged] = sums(DecayTerms { onset, rate: lifetime.recip() }, x, weights);
    [shape * amplitude / lifetime, shape, aged * amplitude / lifetime]
}
