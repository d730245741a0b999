//! Dot products, matrix-vector products and log-sum-exp.

use ndarray::Array1;

use super::arguments::{Number, Promote, Promoted};
use super::arrays::{Matrix, Vector, require_equal};
use super::real::Step;
use super::scalar::Sealed;
use super::{Real, Scalar};

/// The dot product Σ aᵢ bᵢ.
///
/// # Panics
///
/// If the vectors differ in length.
#[inline]
#[track_caller]
pub fn dot<A: Scalar, B: Scalar>(
    a: impl Vector<Element = A>,
    b: impl Vector<Element = B>,
) -> Promoted<(A, B)>
where
    (A, B): Promote,
{
    let (a, b) = (a.elements(), b.elements());
    require_equal(("first vector", a.len()), ("second", b.len()));
    Sealed::from_real(dot_of_slices(&a, &b))
}

/// The product of a matrix and a vector, such as the predictions of a linear regression.
///
/// ```
/// use autofit::math::{mat_vec, normal_lpdf_sum};
/// use autofit::prelude::*;
///
/// let (design, y) = (array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]], [1.0, 3.0, 6.0]);
/// let regression = |slopes: &[Real]| normal_lpdf_sum(&y, &mat_vec(&design, slopes), 1.0);
/// assert_eq!(Real::gradient(&[1.0, 2.0], regression).1, [1.0, 2.0]);
/// ```
///
/// # Panics
///
/// If a row of the matrix differs in length from the vector.
#[track_caller]
pub fn mat_vec<A: Scalar, B: Scalar>(
    matrix: impl Matrix<Element = A>,
    vector: impl Vector<Element = B>,
) -> Array1<Promoted<(A, B)>>
where
    (A, B): Promote,
{
    let vector = vector.elements();
    let mut product = Vec::with_capacity(matrix.row_count());
    for index in 0..matrix.row_count() {
        let row = matrix.row_elements(index);
        require_equal(("rows of the matrix", row.len()), ("vector", vector.len()));
        product.push(Sealed::from_real(dot_of_slices(&row, &vector)));
    }
    Array1::from_vec(product)
}

#[inline]
fn dot_of_slices<A: Scalar, B: Scalar>(a: &[A], b: &[B]) -> Real {
    sum_of_products(a.iter().zip(b).map(|(a, b)| (a.to_real(), b.to_real())))
}

#[inline]
pub(super) fn sum_of_products(pairs: impl Iterator<Item = (Real, Real)>) -> Real {
    let (mut sum, mut step) = (0.0, Step::default());
    for (a, b) in pairs {
        sum += a.value() * b.value();
        step = step.with_input(a, b.value()).with_input(b, a.value());
    }
    step.finish(sum)
}

/// ln Σ exp(term), without overflow or underflow. It adds probabilities that are given as
/// logarithms, such as those of a mixture.
///
/// `terms` is a list or an iterator. A term of −∞ adds nothing, and no terms at all give −∞.
#[inline]
pub fn log_sum_exp<T: Number>(terms: impl IntoIterator<Item = T>) -> T::Scalar {
    // A mixture calls this for every point, so a few terms must need no allocation.
    let mut terms = terms.into_iter().map(T::to_real).fuse();
    let (mut few, mut count) = ([Real::default(); 8], 0);
    for (place, term) in few.iter_mut().zip(&mut terms) {
        *place = term;
        count += 1;
    }
    Sealed::from_real(match terms.next() {
        None => log_sum_exp_of_slice(&few[..count]),
        Some(next) => {
            let mut all = [&few[..], &[next]].concat();
            all.extend(terms);
            log_sum_exp_of_slice(&all)
        }
    })
}

fn log_sum_exp_of_slice(terms: &[Real]) -> Real {
    let (mut place, mut peak) = (0, f64::NEG_INFINITY);
    for (index, term) in terms.iter().enumerate() {
        if term.is_nan() {
            return *term;
        } else if *term > peak {
            (place, peak) = (index, term.value());
        }
    }
    if peak.is_infinite() {
        return peak.into();
    }
    // The greatest term is kept out of the sum, so that the others are not lost beside its 1.
    let (mut rest, mut step) = (0.0, Step::default().with_input(terms[place], 1.0));
    for (index, term) in terms.iter().enumerate() {
        // A term of −∞ may have an infinite derivative, which a weight of 0 would make NaN.
        if index != place && term.is_finite() {
            let weight = (term.value() - peak).exp();
            rest += weight;
            step = step.with_input(*term, weight);
        }
    }
    let value = peak + rest.ln_1p();
    step.finish(value).map(value, || (1.0 + rest).recip())
}
