//! What the search knows of the sum of squares that it minimises.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct SumOfSquares {
    pub points: usize,
    /// The points, less the parameters of the curve.
    pub freedom: usize,
    /// Σ (datum / noise)², from which follows the rounding of χ².
    pub data_squares: f64,
    /// If not, the residuals are in the units of the data, and their variance is estimated.
    pub is_noise_known: bool,
    pub has_exact_derivatives: bool,
}

impl SumOfSquares {
    /// The χ² that rounding alone would leave.
    pub fn least(&self) -> f64 {
        (f64::EPSILON.powi(2) * self.data_squares).max(1e-280)
    }

    /// The variance of a residual, judged by their scatter.
    pub fn scatter(&self, chi_squared: f64) -> f64 {
        chi_squared.max(self.least()) / self.freedom.max(1) as f64
    }

    /// The rise of χ² at 1σ from the minimum.
    pub fn variance(&self, chi_squared: f64) -> f64 {
        if self.is_noise_known { 1.0 } else { self.scatter(chi_squared) }
    }

    /// Values of χ² that differ by less than this cannot be told apart.
    pub fn rounding(&self, chi_squared: f64) -> f64 {
        let cross_term = chi_squared.sqrt() * (self.least() / self.points as f64).sqrt();
        16.0 * (f64::EPSILON * chi_squared + cross_term + self.least())
    }

    /// A singular value of the Jacobian, with its columns scaled to 1, that is only rounding error.
    pub fn rank_tolerance(&self) -> f64 {
        if self.has_exact_derivatives { 1e-13 } else { 1e-10 }
    }
}
