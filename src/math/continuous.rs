//! Log densities of measurements.

use statrs::consts::LN_SQRT_2PI;

use super::Real;
use super::arguments::{Number, Promote, Promoted};
use super::arrays::require_equal;
use super::gamma_ratio::{ln_gamma_ratio, ln_gamma_ratio_derivative};
use super::real::Step;
use super::scalar::Sealed;

/// The log density of a normal distribution at `x`. NaN unless `sigma` is above 0.
///
/// For many points with one sigma, [`normal_lpdf_sum`] is several times faster.
///
/// ```
/// use autofit::math::normal_lpdf;
/// use autofit::prelude::*;
///
/// assert!((normal_lpdf(0.0, 0.0, 1.0).exp() - 0.3989).abs() < 1e-4);
/// assert_eq!(Real::gradient(&[1.0], |mean| normal_lpdf(3.0, mean[0], 2.0)).1, [0.5]);
/// ```
#[inline]
pub fn normal_lpdf<X: Number, M: Number, S: Number>(x: X, mean: M, sigma: S) -> Promoted<(X, M, S)>
where
    (X, M, S): Promote,
{
    Sealed::from_real(normal(x.to_real(), mean.to_real(), sigma.to_real()))
}

#[inline(always)]
fn normal(x: Real, mean: Real, sigma: Real) -> Real {
    if sigma <= 0.0 {
        return f64::NAN.into();
    }
    let width = sigma.value();
    let z = (x.value() - mean.value()) / width;
    Step::default()
        .with_derivative(x, || -z / width)
        .with_derivative(mean, || z / width)
        .with_derivative(sigma, || (z * z - 1.0) / width)
        .finish(-0.5 * z * z - width.ln() - LN_SQRT_2PI)
}

/// The sum of [`normal_lpdf`] over `data`, where each point has its own mean and all share `sigma`.
///
/// `data` and `means` are lists or iterators. An iterator of means saves storing them.
///
/// ```
/// use autofit::math::normal_lpdf_sum;
/// use autofit::prelude::*;
///
/// let (x, y) = ([0.0, 1.0, 2.0], [1.0, 3.0, 6.0]);
/// let line = |p: &[Real]| normal_lpdf_sum(&y, x.iter().map(|x| p[0] + p[1] * x), p[2]);
/// assert_eq!(Real::gradient(&[1.0, 2.0, 1.0], line).1, [1.0, 2.0, -2.0]);
/// ```
///
/// # Panics
///
/// If `data` and `means` differ in length.
#[inline]
#[track_caller]
pub fn normal_lpdf_sum<X: Number, M: Number, S: Number>(
    data: impl IntoIterator<Item = X>,
    means: impl IntoIterator<Item = M>,
    sigma: S,
) -> Promoted<(X, M, S)>
where
    (X, M, S): Promote,
{
    let (mut data, mut means, sigma) = (data.into_iter(), means.into_iter(), sigma.to_real());
    let inverse = sigma.value().recip();
    let (mut step, mut squares, mut count) = (Step::default(), 0.0, 0);
    let (spare_data, spare_means) = loop {
        let (x, mean) = match (data.next(), means.next()) {
            (Some(x), Some(mean)) => (x.to_real(), mean.to_real()),
            (x, mean) => break (x.map(|_| 1 + data.count()), mean.map(|_| 1 + means.count())),
        };
        let z = (x.value() - mean.value()) * inverse;
        step = step.with_input(x, -z * inverse).with_input(mean, z * inverse);
        squares += z * z;
        count += 1;
    };
    require_equal(
        ("data", count + spare_data.unwrap_or(0)),
        ("means", count + spare_means.unwrap_or(0)),
    );
    let (count, width) = (count as f64, if sigma > 0.0 { sigma.value() } else { f64::NAN });
    let step = step.with_input(sigma, (squares - count) * inverse);
    Sealed::from_real(step.finish(-0.5 * squares - count * (width.ln() + LN_SQRT_2PI)))
}

/// The log density at `x` of Student's t with these degrees of `freedom`, whose heavy tails allow
/// for outliers. NaN unless `freedom` and `scale` are above 0.
///
/// One degree of freedom gives the Cauchy distribution, and infinitely many the normal.
#[inline]
pub fn student_t_lpdf<X: Number, F: Number, L: Number, S: Number>(
    x: X,
    freedom: F,
    location: L,
    scale: S,
) -> Promoted<(X, F, L, S)>
where
    (X, F, L, S): Promote,
{
    let (x, location) = (x.to_real(), location.to_real());
    Sealed::from_real(student_t(x, freedom.to_real(), location, scale.to_real()))
}

fn student_t(x: Real, freedom: Real, location: Real, scale: Real) -> Real {
    let (nu, width) = (freedom.value(), scale.value());
    if nu <= 0.0 || width <= 0.0 {
        return f64::NAN.into();
    } else if nu == f64::INFINITY {
        return normal(x, location, scale);
    }
    let z = (x.value() - location.value()) / width;
    // ln(1 + z²/ν) and (ν + 1) z/(ν + z²), written so that z² may overflow.
    let spread = z * z / nu;
    let log_spread = if spread.is_finite() { spread.ln_1p() } else { 2.0 * z.abs().ln() - nu.ln() };
    let score = (nu + 1.0) / (nu / z + z);
    let log_peak = ln_gamma_ratio(0.5 * nu, 0.5) - LN_SQRT_2PI - width.ln();
    Step::default()
        .with_derivative(x, || -score / width)
        .with_derivative(location, || score / width)
        .with_derivative(scale, || (score * z - 1.0) / width)
        .with_derivative(freedom, || {
            0.5 * (ln_gamma_ratio_derivative(0.5 * nu, 0.5) - log_spread + score * z / nu)
        })
        .finish(log_peak - 0.5 * (nu + 1.0) * log_spread)
}
