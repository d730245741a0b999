//! The mean autocovariance of several chains, at as many lags as are asked for.

use std::f64::consts::TAU;

use itertools::izip;

use crate::numeric::linalg::vectorised_dot;

/// This many lags, one at a time, cost about as much as all of them by Fourier transform.
const MAX_DIRECT_LAG: usize = 100;

pub(super) struct Autocovariances<'a> {
    deviations: &'a [f64],
    length: usize,
    /// The sums of products at every lag, once a long one has been asked for.
    sums: Vec<f64>,
}

impl<'a> Autocovariances<'a> {
    /// `deviations` holds an even number of chains of this length, each of mean 0.
    pub fn new(deviations: &'a [f64], length: usize) -> Self {
        Self { deviations, length, sums: Vec::new() }
    }

    pub fn at(&mut self, lag: usize) -> f64 {
        let Self { deviations, length, .. } = *self;
        let sum = if lag <= MAX_DIRECT_LAG {
            let products = |chain: &[f64]| vectorised_dot(&chain[..length - lag], &chain[lag..]);
            deviations.chunks_exact(length).map(products).sum()
        } else {
            if self.sums.is_empty() {
                self.sums = sums_at_all_lags(deviations, length);
            }
            self.sums[lag]
        };
        sum / deviations.len() as f64
    }
}

/// By the Wiener–Khinchin theorem. Two chains are transformed at once, as real and imaginary parts:
/// the real part of that series' autocovariance is the sum of theirs.
fn sums_at_all_lags(deviations: &[f64], length: usize) -> Vec<f64> {
    let size = (2 * length).next_power_of_two();
    let twiddles = Vec::from_iter((0..size / 2).map(|k| (-TAU * k as f64 / size as f64).sin_cos()));
    let mut power = vec![0.0; size];
    for pair in deviations.chunks_exact(2 * length) {
        let (mut real, mut imaginary) = (pair[..length].to_vec(), pair[length..].to_vec());
        real.resize(size, 0.0);
        imaginary.resize(size, 0.0);
        fourier_transform(&mut real, &mut imaginary, &twiddles);
        for (power, real, imaginary) in izip!(&mut power, real, imaginary) {
            *power += (real * real + imaginary * imaginary) / size as f64;
        }
    }
    // The power is real, so its forward and inverse transforms have the same real part.
    fourier_transform(&mut power, &mut vec![0.0; size], &twiddles);
    power
}

/// The radix-2 transform of Cooley and Tukey, in place.
fn fourier_transform(real: &mut [f64], imaginary: &mut [f64], twiddles: &[(f64, f64)]) {
    let (size, bits) = (real.len(), real.len().ilog2());
    for index in 0..size {
        let reversed = index.reverse_bits() >> (usize::BITS - bits);
        if index < reversed {
            real.swap(index, reversed);
            imaginary.swap(index, reversed);
        }
    }
    for level in 0..bits {
        let (half, stride) = (1 << level, size >> (level + 1));
        for start in (0..size).step_by(2 * half) {
            for k in 0..half {
                let (a, b, (sin, cos)) = (start + k, start + k + half, twiddles[k * stride]);
                let (x, y) =
                    (real[b] * cos - imaginary[b] * sin, real[b] * sin + imaginary[b] * cos);
                (real[b], imaginary[b]) = (real[a] - x, imaginary[a] - y);
                (real[a], imaginary[a]) = (real[a] + x, imaginary[a] + y);
            }
        }
    }
}
