//! Sums that compare a model with data. A misfit is −2 ln L without its constant.

use pulp::{Arch, Simd};

use super::elementary::Ln;
use super::lanes::Lanes;
use super::loops::{Formula, Sum, Term};

#[derive(Clone, Copy)]
struct Normalised;

impl Term for Normalised {
    #[inline(always)]
    fn at<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S> {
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
    Arch::new().dispatch(Sum { term: Normalised, data, model, noise })
}

#[derive(Clone, Copy)]
struct Weighted;

impl Term for Weighted {
    #[inline(always)]
    fn at<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, inverse_noise: Lanes<S>) -> Lanes<S> {
        let residual = (data - model) * inverse_noise;
        residual * residual
    }
}

/// χ² without its divisions, for a caller that keeps 1/noise.
#[inline(never)]
pub fn weighted_chi_squared(data: &[f64], model: &[f64], inverse_noise: &[f64]) -> f64 {
    Arch::new().dispatch(Sum { term: Weighted, data, model, noise: inverse_noise })
}

#[derive(Clone, Copy)]
pub(super) struct Normal {
    pub extra_variance: f64,
}

impl Term for Normal {
    #[inline(always)]
    fn at<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S> {
        let (residual, variance) = (data - model, noise.mul_add(noise, self.extra_variance));
        residual * residual / variance + Ln.at(variance)
    }
}

/// Σ [r²/v + ln v], where v = noise² + `extra_variance`.
#[inline(never)]
pub fn gaussian_misfit(data: &[f64], model: &[f64], noise: &[f64], extra_variance: f64) -> f64 {
    Arch::new().dispatch(Sum { term: Normal { extra_variance }, data, model, noise })
}

#[derive(Clone, Copy)]
struct Student {
    extra_variance: f64,
    freedom: f64,
}

impl Term for Student {
    #[inline(always)]
    fn at<S: Simd>(self, data: Lanes<S>, model: Lanes<S>, noise: Lanes<S>) -> Lanes<S> {
        let (residual, variance) = (data - model, noise.mul_add(noise, self.extra_variance));
        let spread = residual * residual / (variance * self.freedom) + 1.0;
        Ln.at(spread).mul_add(self.freedom + 1.0, Ln.at(variance))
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
    Arch::new().dispatch(Sum { term: Student { extra_variance, freedom }, data, model, noise })
}

#[derive(Clone, Copy)]
struct Counts;

impl Term for Counts {
    #[inline(always)]
    fn at<S: Simd>(self, counts: Lanes<S>, mean: Lanes<S>, _: Lanes<S>) -> Lanes<S> {
        let gain = (counts * Ln.at(mean)).except(counts.equals(0.0), 0.0);
        (mean - gain).except(mean.below(0.0), f64::INFINITY)
    }
}

/// 2 Σ [mean − counts ln mean]. A mean below 0 is impossible, and gives ∞.
#[inline(never)]
pub fn poisson_misfit(counts: &[f64], mean: &[f64]) -> f64 {
    2.0 * Arch::new().dispatch(Sum { term: Counts, data: counts, model: mean, noise: counts })
}
