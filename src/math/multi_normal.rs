//! The log density of a multivariate normal distribution.

use statrs::consts::LN_SQRT_2PI;

use super::arguments::{Promote, Promoted};
use super::arrays::{Matrix, Vector, require_equal};
use super::cholesky::{Cholesky, Factor};
use super::real::Step;
use super::scalar::Sealed;
use super::{Real, Scalar};
use crate::numeric::linalg::dot;
use crate::numeric::square::SquareMatrix;

/// The log density of a multivariate normal distribution at `x`. NaN unless the covariance is
/// symmetric and positive definite.
///
/// It factors the covariance at every call. If that is fixed, or serves many points, use
/// [`multi_normal_cholesky_lpdf`].
///
/// ```
/// use autofit::math::{multi_normal_lpdf, normal_lpdf};
///
/// let both = multi_normal_lpdf([1.0, 2.0], [0.0, 0.0], [[1.0, 0.0], [0.0, 9.0]]);
/// assert!((both - normal_lpdf(1.0, 0.0, 1.0) - normal_lpdf(2.0, 0.0, 3.0)).abs() < 1e-14);
/// ```
///
/// # Panics
///
/// If the covariance is not square, or its side is not the length of `x` and of `mean`.
#[track_caller]
pub fn multi_normal_lpdf<X: Scalar, M: Scalar, C: Scalar>(
    x: impl Vector<Element = X>,
    mean: impl Vector<Element = M>,
    covariance: impl Matrix<Element = C>,
) -> Promoted<(X, M, C)>
where
    (X, M, C): Promote,
{
    let (side, entries) = covariance.to_square();
    let factor = Factor::constant(side, &entries);
    Sealed::from_real(multi_normal(&x.to_reals(), &mean.to_reals(), &factor, &entries))
}

/// As [`multi_normal_lpdf`], from the Cholesky factor of the covariance.
///
/// # Panics
///
/// If the side of the factor is not the length of `x` and of `mean`.
#[track_caller]
pub fn multi_normal_cholesky_lpdf<X: Scalar, M: Scalar, C: Scalar>(
    x: impl Vector<Element = X>,
    mean: impl Vector<Element = M>,
    factor: &Cholesky<C>,
) -> Promoted<(X, M, C)>
where
    (X, M, C): Promote,
{
    Sealed::from_real(multi_normal(&x.to_reals(), &mean.to_reals(), &factor.factor, &[]))
}

/// The derivatives pass through the factor if that is recorded. Otherwise they go straight to the
/// entries of `covariance`, which may be empty.
#[track_caller]
fn multi_normal(x: &[Real], mean: &[Real], factor: &Factor, covariance: &[Real]) -> Real {
    let side = factor.side;
    require_equal(("data", x.len()), ("mean", mean.len()));
    require_equal(("data", x.len()), ("side of the covariance", side));
    let Some(lower) = &factor.values else { return f64::NAN.into() };

    // z = L⁻¹ (x − mean), and the score is L⁻ᵀ z.
    let mut z = Vec::from_iter(x.iter().zip(mean).map(|(x, mean)| x.value() - mean.value()));
    if z.iter().any(|offset| !offset.is_finite()) {
        return (-dot(&z, &z)).into();
    }
    lower.solve(&mut z);
    let value = -0.5 * dot(&z, &z) - lower.log_determinant() - side as f64 * LN_SQRT_2PI;
    let varies = |reals: &[Real]| reals.iter().any(|real| !real.is_constant());
    if ![x, mean, &factor.recorded, covariance].into_iter().any(varies) {
        return value.into();
    }
    let mut score = z.clone();
    lower.solve_transposed(&mut score);

    let mut step = Step::default();
    for i in 0..side {
        step = step.with_input(x[i], -score[i]).with_input(mean[i], score[i]);
    }
    if varies(&factor.recorded) {
        for (i, score) in score.iter().enumerate() {
            for (j, z) in z[..=i].iter().enumerate() {
                let entry = factor.entry(i, j);
                let by_determinant = if i == j { entry.value().recip() } else { 0.0 };
                step = step.with_input(entry, score * z - by_determinant);
            }
        }
    } else if varies(covariance) {
        // Only the lower triangle was read, so an entry below the diagonal stands for two.
        let precision = SquareMatrix::inverse_from(lower, side);
        for i in 0..side {
            for j in 0..=i {
                let partial = score[i] * score[j] - precision[[i, j]];
                let share = if i == j { 0.5 } else { 1.0 };
                step = step.with_input(covariance[i * side + j], share * partial);
            }
        }
    }
    step.finish(value)
}
