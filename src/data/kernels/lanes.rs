//! One vector register of `f64`, with the operators of a scalar.
//!
//! Everything here must inline into the function that `pulp` compiles for the chosen instruction
//! set, or each operation becomes a call. Its `select_f64s` and `abs_f64s` do not at opt-level 2,
//! so their integer forms are used.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;
use pulp::bytemuck::cast;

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
    pub fn mul_add(self, factor: impl SimdOperand<S>, addend: impl SimdOperand<S>) -> Self {
        self.with(self.simd.mul_add_e_f64s(
            self.values,
            factor.broadcast(self),
            addend.broadcast(self),
        ))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.and_bits(u64::MAX >> 1)
    }

    /// False for NaN, as are the other comparisons.
    #[inline(always)]
    pub fn less_than(self, limit: f64) -> S::m64s {
        self.simd.less_than_f64s(self.values, limit.broadcast(self))
    }

    #[inline(always)]
    pub fn greater_than(self, limit: f64) -> S::m64s {
        self.simd.greater_than_f64s(self.values, limit.broadcast(self))
    }

    #[inline(always)]
    pub fn equals(self, value: f64) -> S::m64s {
        self.simd.equal_f64s(self.values, value.broadcast(self))
    }

    /// Takes `replacement` in the lanes where `mask` is set.
    #[inline(always)]
    pub fn replace_where(self, mask: S::m64s, replacement: impl SimdOperand<S>) -> Self {
        self.with(cast(self.simd.select_u64s(
            mask,
            cast(replacement.broadcast(self)),
            cast(self.values),
        )))
    }

    #[inline(always)]
    pub fn and_bits(self, bits: u64) -> Self {
        self.with(cast(self.simd.and_u64s(cast(self.values), self.simd.splat_u64s(bits))))
    }

    #[inline(always)]
    pub fn add_bits(self, bits: u64) -> Self {
        self.with(cast(self.simd.add_u64s(cast(self.values), self.simd.splat_u64s(bits))))
    }

    /// Shifts each lane left. Its low 32 bits must be 0, since `pulp` has no 64-bit shifts.
    #[inline(always)]
    pub fn shift_high_left(self, places: u32) -> Self {
        let simd = self.simd;
        self.with(match S::F64_LANES {
            1 => cast(cast::<_, u64>(self.values) << places),
            _ => cast(simd.wrapping_dyn_shl_u32s(cast(self.values), simd.splat_u32s(places))),
        })
    }

    /// Shifts each lane right. Its low 32 bits must be 0 before and after.
    #[inline(always)]
    pub fn shift_high_right(self, places: u32) -> Self {
        let simd = self.simd;
        self.with(match S::F64_LANES {
            1 => cast(cast::<_, u64>(self.values) >> places),
            _ => cast(simd.wrapping_dyn_shr_u32s(cast(self.values), simd.splat_u32s(places))),
        })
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

/// A register, or a scalar that is broadcast to every lane.
pub(super) trait SimdOperand<S: Simd> {
    fn broadcast(self, other: Lanes<S>) -> S::f64s;
}

impl<S: Simd> SimdOperand<S> for Lanes<S> {
    #[inline(always)]
    fn broadcast(self, _: Lanes<S>) -> S::f64s {
        self.values
    }
}

impl<S: Simd> SimdOperand<S> for f64 {
    #[inline(always)]
    fn broadcast(self, other: Lanes<S>) -> S::f64s {
        other.simd.splat_f64s(self)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, R: SimdOperand<S>> $operator<R> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, right: R) -> Self {
                self.with(self.simd.$instruction(self.values, right.broadcast(self)))
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);
