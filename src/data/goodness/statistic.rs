//! The test of the residuals' size: χ², or the deviance of counts.

use std::ops::Add;

use super::{counts, tails};

/// A sum over points, with the first three cumulants that it has if the model is right.
#[derive(Clone, Copy, Default)]
pub(super) struct FitStatistic {
    pub value: f64,
    cumulants: [f64; 3],
}

impl FitStatistic {
    pub fn of_square(value: f64) -> Self {
        Self { value, cumulants: [1.0, 2.0, 8.0] }
    }

    pub fn of_count(count: f64, mean: f64) -> Self {
        Self { value: counts::deviance(count, mean), cumulants: counts::deviance_cumulants(mean) }
    }

    /// The p-value with this many fitted parameters, or `None` if they leave no degrees of freedom.
    ///
    /// It is that of the shifted and scaled χ² with these cumulants (Pearson 1959), and so is exact
    /// for Gaussian noise.
    pub fn p_value(&self, parameters: usize) -> Option<f64> {
        let [mean, variance, third] = self.cumulants;
        let remaining = mean - parameters as f64;
        if remaining < 0.5 {
            return None;
        }
        // Near a mean count of 1 the deviance is less skewed than χ². Assuming more skew is
        // conservative.
        let scale = (third / (4.0 * variance)).max(0.5 * variance / mean);
        let freedom = variance * (remaining / mean) / (2.0 * scale * scale);
        Some(tails::chi_squared_sf(freedom + (self.value - remaining) / scale, freedom))
    }
}

impl Add for FitStatistic {
    type Output = Self;

    /// The value stays finite, so that JSON can hold it.
    fn add(self, other: Self) -> Self {
        let cumulants = std::array::from_fn(|at| self.cumulants[at] + other.cumulants[at]);
        Self { value: (self.value + other.value).min(f64::MAX), cumulants }
    }
}
