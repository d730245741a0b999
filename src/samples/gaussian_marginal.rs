//! A parameter whose draws stand for an exact Gaussian, which then gives its quantiles.

use crate::data::kernels;
use crate::numeric::linalg::vectorised_dot;

#[derive(Clone, Copy, Debug)]
pub(super) struct GaussianMarginal {
    mean: f64,
    deviation: f64,
    /// Whether those are of its logarithm.
    is_logarithmic: bool,
}

impl GaussianMarginal {
    /// From the values of [`History::Gaussian`](super::History::Gaussian): draws, then their mirror
    /// images, then the best fit.
    pub fn new(values: &[f64], is_logarithmic: bool) -> Self {
        let mut offsets = values[..values.len() - 1].to_vec();
        if is_logarithmic {
            kernels::ln(&mut offsets);
        }
        let mean = offsets[0].midpoint(offsets[offsets.len() / 2]);
        // In units of one offset, since their squares could overflow or underflow.
        let unit = (offsets[0] - mean).abs().max(f64::EPSILON * mean.abs()).max(f64::MIN_POSITIVE);
        let inverse = unit.recip();
        offsets.iter_mut().for_each(|offset| *offset = (*offset - mean) * inverse);
        let variance = vectorised_dot(&offsets, &offsets) / (offsets.len() - 1) as f64;
        Self { mean, deviation: unit * variance.sqrt(), is_logarithmic }
    }

    pub fn value_at(self, sigmas: f64) -> f64 {
        let coordinate = self.mean + sigmas * self.deviation;
        if self.is_logarithmic { coordinate.exp() } else { coordinate }
    }

    /// The standard deviation of the parameter itself, unless its logarithm is the Gaussian.
    pub fn deviation(self) -> Option<f64> {
        (!self.is_logarithmic).then_some(self.deviation)
    }
}
