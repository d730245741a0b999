//! Sums that compare a model with data. A misfit is −2 ln L without its constant.

use pulp::{Arch, Simd};

use super::elementary::Ln;
use super::lanes::Lanes;
use super::loops::{Formula, Sum, SumTerm};

#[derive(Clone, Copy)]
struct ChiSquaredTerm;

impl SumTerm for ChiSquaredTerm {
    #[inline(always)]
    fn eval<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S> {
        let residual = (data - model) / noise;
        residual * residual
    }
}

/// χ² = Σ ((data − model)/noise)².
///
/// # Panics
///
/// If the three slices differ in length.
#[inline(never)]
pub fn chi_squared(data: &[f64], model: &[f64], noise: &[f64]) -> f64 {
    Arch::new().dispatch(Sum { term: ChiSquaredTerm, data, model, noise })
}

#[derive(Clone, Copy)]
struct WeightedChiSquaredTerm;

impl SumTerm for WeightedChiSquaredTerm {
    #[inline(always)]
    fn eval<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, inverse_noise: Lanes<S>) -> Lanes<S> {
        let residual = (data - model) * inverse_noise;
        residual * residual
    }
}

/// χ² without its divisions, for a caller that keeps 1/noise.
#[inline(never)]
pub fn weighted_chi_squared(data: &[f64], model: &[f64], inverse_noise: &[f64]) -> f64 {
    Arch::new().dispatch(Sum { term: WeightedChiSquaredTerm, data, model, noise: inverse_noise })
}

#[derive(Clone, Copy)]
pub(super) struct GaussianTerm {
    pub extra_variance: f64,
}

impl SumTerm for GaussianTerm {
    #[inline(always)]
    fn eval<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S> {
        let (residual, variance) = (data - model, noise.mul_add(noise, self.extra_variance));
        residual * residual / variance + Ln.eval(variance)
    }
}

/// Σ [r²/v + ln v], where v = noise² + `extra_variance`.
#[inline(never)]
pub fn gaussian_misfit(data: &[f64], model: &[f64], noise: &[f64], extra_variance: f64) -> f64 {
    Arch::new().dispatch(Sum { term: GaussianTerm { extra_variance }, data, model, noise })
}

#[derive(Clone, Copy)]
struct StudentTTerm {
    extra_variance: f64,
    freedom: f64,
}

impl SumTerm for StudentTTerm {
    #[inline(always)]
    fn eval<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S> {
        let (residual, variance) = (data - model, noise.mul_add(noise, self.extra_variance));
        let spread = residual * residual / (variance * self.freedom) + 1.0;
        Ln.eval(spread).mul_add(self.freedom + 1.0, Ln.eval(variance))
    }
}

/// Σ [(ν + 1) ln(1 + r²/νv) + ln v], for ν degrees of `freedom`.
#[inline(never)]
pub fn student_misfit(
    data: &[f64],
    model: &[f64],
    noise: &[f64],
    extra_variance: f64,
    freedom: f64,
) -> f64 {
    Arch::new().dispatch(Sum { term: StudentTTerm { extra_variance, freedom }, data, model, noise })
}

#[derive(Clone, Copy)]
struct PoissonTerm;

impl SumTerm for PoissonTerm {
    #[inline(always)]
    fn eval<S: Simd>(self, counts: Lanes<S>, mean: Lanes<S>, _: Lanes<S>) -> Lanes<S> {
        let log_term = (counts * Ln.eval(mean)).replace_where(counts.equals(0.0), 0.0);
        (mean - log_term).replace_where(mean.less_than(0.0), f64::INFINITY)
    }
}

/// 2 Σ [mean − counts ln mean]. A mean below 0 is impossible, and gives ∞.
#[inline(never)]
pub fn poisson_misfit(counts: &[f64], mean: &[f64]) -> f64 {
    2.0 * Arch::new().dispatch(Sum { term: PoissonTerm, data: counts, model: mean, noise: counts })
}
