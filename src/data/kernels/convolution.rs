//! Direct convolution.

use pulp::{Arch, Simd, WithSimd};

/// Adds the convolution of `signal` and `kernel` to `out`, wherever the kernel lies wholly inside
/// the signal (NumPy's "valid" mode).
///
/// # Panics
///
/// If the kernel is empty, or `signal.len()` is not `out.len() + kernel.len() - 1`.
#[inline(never)]
pub fn add_convolution(signal: &[f64], kernel: &[f64], out: &mut [f64]) {
    assert!(
        !kernel.is_empty() && signal.len() + 1 == out.len() + kernel.len(),
        "the kernel must have a value, and the signal out.len() + kernel.len() - 1 values"
    );
    Arch::new().dispatch(Convolution { signal, kernel, out });
}

pub(super) struct Convolution<'a> {
    pub signal: &'a [f64],
    pub kernel: &'a [f64],
    pub out: &'a mut [f64],
}

impl WithSimd for Convolution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { signal, kernel, out } = self;
        let (registers, rest) = S::as_mut_simd_f64s(out);
        // Several sums at once hide the latency of the multiply-add.
        let (blocks, singles) = registers.as_chunks_mut::<4>();
        let signal = convolve_blocks(simd, signal, kernel, blocks);
        let signal = convolve_blocks(simd, signal, kernel, singles.as_chunks_mut::<1>().0);
        for (out, window) in rest.iter_mut().zip(signal.windows(kernel.len())) {
            *out += window.iter().zip(kernel.iter().rev()).map(|(a, b)| a * b).sum::<f64>();
        }
    }
}

/// Adds the convolution to `blocks`, and returns the signal from the first position not covered.
#[inline(always)]
fn convolve_blocks<'a, S: Simd, const REGISTERS: usize>(
    simd: S,
    mut signal: &'a [f64],
    kernel: &[f64],
    blocks: &mut [[S::f64s; REGISTERS]],
) -> &'a [f64] {
    let width = REGISTERS * S::F64_LANES;
    for block in blocks {
        let mut sums = *block;
        for (window, &weight) in signal.windows(width).zip(kernel.iter().rev()) {
            let weight = simd.splat_f64s(weight);
            for (sum, &values) in sums.iter_mut().zip(S::as_simd_f64s(window).0) {
                *sum = simd.mul_add_e_f64s(values, weight, *sum);
            }
        }
        *block = sums;
        signal = &signal[width..];
    }
    signal
}
