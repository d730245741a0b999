//! The vector arithmetic of the networks' layers.
//!
//! No sum depends on the width of a vector, so AVX2, AVX-512 and NEON give the same bits. A
//! processor without fused multiply-add rounds differently, and so draws other samples.

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use serde::{Deserialize, Serialize};

/// The units in every layer.
pub(super) const WIDTH: usize = 32;
/// The rows of a product that are summed together in registers. Row counts are multiples of it.
pub(super) const TILE: usize = 4;

/// One number for each unit of a layer.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[repr(align(64))]
pub(super) struct Row(pub [f32; WIDTH]);

impl Row {
    /// Replaces each number by a function of it and of its partner in `other`.
    #[inline(always)]
    pub fn update(&mut self, other: &Row, rule: impl Fn(f32, f32) -> f32) {
        for unit in 0..WIDTH {
            self.0[unit] = rule(self.0[unit], other.0[unit]);
        }
    }

    #[inline(always)]
    pub fn dot(&self, other: &Row) -> f32 {
        let mut products = *self;
        products.update(other, |a, b| a * b);
        let mut sums = [0.0; 8];
        for (lane, sum) in sums.iter_mut().enumerate() {
            let at = &products.0;
            *sum = (at[lane] + at[lane + 8]) + (at[lane + 16] + at[lane + 24]);
        }
        ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
    }
}

impl AsRef<[f32]> for Row {
    #[inline(always)]
    fn as_ref(&self) -> &[f32] {
        &self.0
    }
}

/// `out = left × right`, where `left` has a row for each row of `out`.
#[inline(always)]
pub(super) fn multiply<S: Simd>(
    simd: S,
    left: &[impl AsRef<[f32]>],
    right: &[Row],
    out: &mut [Row],
) {
    for ([a, b, c, d], out) in left.as_chunks::<TILE>().0.iter().zip(out.as_chunks_mut().0) {
        let count = right.len();
        let (a, b) = (&a.as_ref()[..count], &b.as_ref()[..count]);
        let (c, d) = (&c.as_ref()[..count], &d.as_ref()[..count]);
        combine(simd, |k| [a[k], b[k], c[k], d[k]], right, out);
    }
}

/// `out = leftᵀ × right`, where `left` has a row for each row of `right`.
#[inline(always)]
pub(super) fn multiply_transposed<S: Simd>(
    simd: S,
    left: &[impl AsRef<[f32]>],
    right: &[Row],
    out: &mut [Row],
) {
    let left = &left[..right.len()];
    for (tile, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
        combine(simd, |k| left[k].as_ref().as_chunks().0[tile], right, out);
    }
}

/// Makes each row of `out` a weighted sum of `rows`.
#[inline(always)]
fn combine<S: Simd>(
    simd: S,
    factors: impl Fn(usize) -> [f32; TILE],
    rows: &[Row],
    out: &mut [Row; TILE],
) {
    for pair in 0..WIDTH / (2 * S::F32_LANES) {
        let mut sums = [[simd.splat_f32s(0.0); 2]; TILE];
        for (index, row) in rows.iter().enumerate() {
            let [low, high] = cast_slice::<f32, [S::f32s; 2]>(&row.0)[pair];
            let factors = factors(index);
            for line in 0..TILE {
                let factor = simd.splat_f32s(factors[line]);
                sums[line][0] = simd.mul_add_e_f32s(factor, low, sums[line][0]);
                sums[line][1] = simd.mul_add_e_f32s(factor, high, sums[line][1]);
            }
        }
        for line in 0..TILE {
            cast_slice_mut::<f32, [S::f32s; 2]>(&mut out[line].0)[pair] = sums[line];
        }
    }
}
