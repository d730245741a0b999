//! Sums of weights, which are often so large or small that only their logarithms can be stored.

/// ln(eᵃ + eᵇ)
pub(crate) fn log_add_exp(a: f64, b: f64) -> f64 {
    // The difference of two −∞ is NaN.
    if a == f64::NEG_INFINITY { b } else { a.max(b) + (-(a - b).abs()).exp().ln_1p() }
}

/// ln Σ eˣ, which is −∞ for no terms.
pub(crate) fn log_sum_exp(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let peak = logs.clone().fold(f64::MIN, f64::max);
    peak + logs.map(|log| (log - peak).exp()).sum::<f64>().ln()
}

/// A running ln Σ weight × eˣ, at no more than one exponential a term.
#[derive(Clone, Copy)]
pub(crate) struct LogSum {
    peak: f64,
    sum: f64,
}

impl LogSum {
    pub const EMPTY: Self = Self { peak: f64::MIN, sum: 0.0 };

    #[inline]
    pub fn add(&mut self, log: f64) {
        self.add_weighted(1.0, log);
    }

    #[inline]
    pub fn add_weighted(&mut self, weight: f64, log: f64) {
        /// A term this far below the largest is lost in rounding.
        const NEGLIGIBLE: f64 = 40.0;
        if log > self.peak {
            (self.sum, self.peak) = (self.sum * (self.peak - log).exp() + weight, log);
        } else if log > self.peak - NEGLIGIBLE || log.is_nan() {
            self.sum += weight * (log - self.peak).exp();
        }
    }

    pub fn log(&self) -> f64 {
        self.peak + self.sum.ln()
    }
}

/// Weights that add up to 1, from logs on any scale.
pub(crate) fn weights_from_logs(logs: &[f64]) -> Vec<f64> {
    let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let total: f64 = logs.iter().map(|log| (log - peak).exp()).sum();
    logs.iter().map(|log| (log - peak).exp() / total).collect()
}

/// Kish's effective sample size.
pub(crate) fn kish_size(weights: impl Iterator<Item = f64>) -> f64 {
    let (sum, squares) = weights.fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
    sum * sum / squares
}

/// Resampling: the index of the sample at each of these shares of the total weight, from 0 to 1.
pub(crate) fn inverse_cdf(weights: &[f64], shares: impl Iterator<Item = f64>) -> Vec<usize> {
    let mut total = 0.0;
    let running = weights.iter().map(|weight| {
        total += weight;
        total
    });
    let cumulative: Vec<f64> = running.collect();
    shares.map(|share| cumulative.partition_point(|sum| *sum < share * total)).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use super::*;

    const NONE: f64 = f64::NEG_INFINITY;

    #[test]
    fn logs_add_without_overflow() {
        assert!((log_add_exp(1e3, 1e3) - 1e3 - LN_2).abs() < 1e-12);
        assert!((log_sum_exp([-1e3, NONE, -1e3].into_iter()) + 1e3 - LN_2).abs() < 1e-12);
        assert_eq!(weights_from_logs(&[1e3, NONE, 1e3]), [0.5, 0.0, 0.5]);
    }

    #[test]
    fn no_weight_adds_nothing() {
        assert_eq!(
            [log_add_exp(NONE, 2.0), log_add_exp(2.0, NONE), log_add_exp(NONE, NONE)],
            [2.0, 2.0, NONE]
        );
        assert_eq!([log_sum_exp([NONE; 2].into_iter()), log_sum_exp([].into_iter())], [NONE; 2]);
    }

    #[test]
    fn equal_weights_count_in_full_on_any_scale() {
        assert_eq!(kish_size([3.0, 0.0, 3.0].into_iter()), 2.0);
        assert_eq!(kish_size([3.0, 1.0].into_iter()), 1.6);
    }
}
