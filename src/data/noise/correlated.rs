//! Gaussian noise that is correlated between points, by a matrix, by kernels or by both.

use std::sync::Arc;

use itertools::izip;
use statrs::consts::LN_SQRT_2PI;

use super::dense::DenseCovariance;
use super::kernel::NoiseKernel;
use super::state_space::{Event, StateSpaceFactor, sweep};
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::order::{argsort, sort_by_number};
use crate::numeric::random::Rng;

/// An L for which L Lᵀ is the covariance of the fitted points.
pub(in crate::data) trait CovarianceFactor {
    /// ln det L
    fn log_determinant(&self) -> f64;

    /// `values ← L⁻¹ values`, which whitens residuals.
    fn solve(&self, values: &mut [f64]);

    /// `values ← L values`
    fn multiply(&self, values: &mut [f64]);

    /// `values ← L⁻ᵀ values`
    fn solve_transposed(&self, values: &mut [f64]);

    /// The diagonal of the inverse of the covariance.
    fn precision_diagonal(&self) -> Vec<f64>;

    /// `values ← (L Lᵀ)⁻¹ values`
    fn solve_covariance(&self, values: &mut [f64]) {
        self.solve(values);
        self.solve_transposed(values);
    }

    /// ln L of the residuals, which it whitens.
    fn log_likelihood(&self, residuals: &mut [f64]) -> f64 {
        self.solve(residuals);
        let constant = residuals.len() as f64 * LN_SQRT_2PI;
        -0.5 * vectorised_dot(residuals, residuals) - self.log_determinant() - constant
    }

    /// ln L, and its derivative by a variance that is added to every point. Each residual is
    /// replaced by the derivative by the model there.
    fn differentiate(&self, residuals: &mut [f64]) -> (f64, f64) {
        let log_likelihood = self.log_likelihood(residuals);
        self.solve_transposed(residuals);
        let trace: f64 = self.precision_diagonal().iter().sum();
        (log_likelihood, 0.5 * (vectorised_dot(residuals, residuals) - trace))
    }

    /// Replaces each residual by its log density given all the others (Bürkner, Gabry and Vehtari
    /// 2021).
    fn leave_one_out(&self, residuals: &mut [f64]) {
        self.solve_covariance(residuals);
        for (value, precision) in izip!(residuals, self.precision_diagonal()) {
            *value = 0.5 * (precision.ln() - *value * *value / precision) - LN_SQRT_2PI;
        }
    }

    /// Fills `noise` with a draw.
    fn draw(&self, noise: &mut [f64], rng: &mut Rng) {
        noise.fill_with(|| rng.normal());
        self.multiply(noise);
    }
}

/// What the fitted points contribute to their covariance, apart from the model.
#[derive(Clone)]
pub(in crate::data) struct CorrelatedNoise {
    x: Vec<f64>,
    order: Vec<usize>,
    variances: Vec<f64>,
    /// If there is one, it stands in for `variances`.
    matrix: Option<Arc<DenseCovariance>>,
}

impl CorrelatedNoise {
    pub fn new(x: Vec<f64>, noise: &[f64], matrix: Option<Arc<DenseCovariance>>) -> Self {
        let variances = noise.iter().map(|sigma| sigma * sigma).collect();
        Self { order: argsort(&x), x, variances, matrix }
    }

    /// An x that two points share.
    pub fn repeated_x(&self) -> Option<f64> {
        let pair = self.order.windows(2).find(|pair| self.x[pair[0]] == self.x[pair[1]])?;
        Some(self.x[pair[0]])
    }

    /// Calls `work` with the factor for a model's noise. It returns `None` instead if that noise is
    /// impossible. Without a matrix, there must be a kernel.
    pub fn with_factor<R>(
        &self,
        kernels: &[NoiseKernel],
        extra_variance: f64,
        work: impl FnOnce(&dyn CovarianceFactor) -> R,
    ) -> Option<R> {
        (extra_variance >= 0.0).then_some(())?;
        let Some(fixed) = &self.matrix else {
            let white = |position: usize| self.variances[position] + extra_variance;
            return Some(work(&StateSpaceFactor::new(kernels, &self.x, &self.order, &white)));
        };
        if kernels.is_empty() && extra_variance == 0.0 {
            return Some(work(&**fixed));
        }
        let entry = |i: usize, j: usize| {
            let of_kernels = kernels.iter().map(|kernel| kernel.covariance(self.x[i] - self.x[j]));
            let white = if i == j { extra_variance } else { 0.0 };
            fixed.matrix[[i, j]] + white + of_kernels.sum::<f64>()
        };
        Some(work(&DenseCovariance::from_fn(self.x.len(), &entry)?))
    }

    /// Σ weight × covariance with the point, at each target.
    pub fn kernel_sums(
        &self,
        kernels: &[NoiseKernel],
        weights: &[f64],
        targets: &[f64],
    ) -> Vec<f64> {
        let points = izip!(&self.x, weights).map(|(x, &weight)| (*x, Event::Point { weight }));
        let finite = targets.iter().enumerate().filter(|(_, x)| x.is_finite());
        let mut events: Vec<_> =
            points.chain(finite.map(|(index, x)| (*x, Event::Target { index }))).collect();
        sort_by_number(&mut events, |(x, _)| *x);
        let mut sums: Vec<f64> =
            targets.iter().map(|x| if x.is_finite() { 0.0 } else { f64::NAN }).collect();
        for _ in ["rising", "falling"] {
            kernels.iter().for_each(|kernel| sweep(kernel, &events, &mut sums));
            events.reverse();
        }
        sums
    }
}
