//! One vector register of `f64`, with the operators of a scalar.
//!
//! Everything here must inline into the function that `pulp` compiles for the chosen instruction
//! set. Otherwise each operation becomes a call.

use std::ops::{Add, Div, Mul, Sub};
use std::slice;

use pulp::{Simd, bytemuck};

#[derive(Clone, Copy)]
pub(super) struct Lanes<S: Simd> {
    pub simd: S,
    pub values: S::f64s,
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn with(self, values: S::f64s) -> Self {
        Self { values, ..self }
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        self.with(self.simd.splat_f64s(value))
    }

    /// `self * factor + addend`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, addend: impl Operand<S>) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.values, factor.beside(self), addend.beside(self)))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(self.simd.abs_f64s(self.values))
    }

    /// False for NaN, as are the other comparisons.
    #[inline(always)]
    pub fn below(self, limit: f64) -> S::m64s {
        self.simd.less_than_f64s(self.values, limit.beside(self))
    }

    #[inline(always)]
    pub fn above(self, limit: f64) -> S::m64s {
        self.simd.greater_than_f64s(self.values, limit.beside(self))
    }

    #[inline(always)]
    pub fn equals(self, value: f64) -> S::m64s {
        self.simd.equal_f64s(self.values, value.beside(self))
    }

    /// Takes `replacement` in the lanes where `mask` is set.
    #[inline(always)]
    pub fn except(self, mask: S::m64s, replacement: impl Operand<S>) -> Self {
        self.with(self.simd.select_f64s(mask, replacement.beside(self), self.values))
    }

    /// Changes the bits of each lane. `pulp` has no 64-bit shifts; the compiler makes them of this.
    #[inline(always)]
    pub fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for bits in bytemuck::cast_slice_mut::<_, u64>(slice::from_mut(&mut self.values)) {
            *bits = change(*bits);
        }
        self
    }

    /// The polynomial with these coefficients, the constant first.
    #[inline(always)]
    pub fn polynomial(self, coefficients: &[f64]) -> Self {
        let Some((&highest, lower)) = coefficients.split_last() else {
            return self.splat(0.0);
        };
        let mut sum = self.splat(highest);
        for &coefficient in lower.iter().rev() {
            sum = sum.mul_add(self, coefficient);
        }
        sum
    }
}

/// A register, or a scalar that stands for itself in every lane.
pub(super) trait Operand<S: Simd> {
    fn beside(self, other: Lanes<S>) -> S::f64s;
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn beside(self, _: Lanes<S>) -> S::f64s {
        self.values
    }
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn beside(self, other: Lanes<S>) -> S::f64s {
        other.simd.splat_f64s(self)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, R: Operand<S>> $operator<R> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, right: R) -> Self {
                self.with(self.simd.$instruction(self.values, right.beside(self)))
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
