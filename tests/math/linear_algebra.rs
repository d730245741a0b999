//! Products, the Cholesky factor and the multivariate normal.

use std::f64::consts::TAU;
use std::panic::catch_unwind;

use autofit::math::*;
use autofit::prelude::*;
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{assert_close, check, seeded};

/// A positive definite matrix, from up to 16 numbers between −1 and 1.
fn covariance<S: Scalar>(side: usize, x: &[S]) -> Array2<S> {
    let entry = |i: usize, j: usize| x[4 * i.max(j) + i.min(j)] + if i == j { 5.0 } else { 0.0 };
    Array2::from_shape_fn((side, side), |(i, j)| entry(i, j))
}

/// A sum in which every entry has its own weight.
fn weighted<'a, S: Scalar>(entries: impl IntoIterator<Item = &'a S>) -> S {
    entries.into_iter().zip(1..).map(|(entry, place)| *entry * f64::from(place).sqrt()).sum()
}

#[track_caller]
fn assert_all_close<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
) {
    itertools::zip_eq(found, expected).for_each(|(a, b)| assert_close(*a, *b, 1e-13));
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn products(point in vec(-1.0..1.0_f64, 20), side in 0..5_usize) {
        let matrix = Array2::from_shape_fn((3, side), |(i, j)| point[4 * i + j]);
        let vector = Array1::from(point[16..][..side].to_vec());
        assert_all_close(&mat_vec(&matrix, &vector), &matrix.dot(&vector));
        assert_close(dot(matrix.row(1), &vector), matrix.row(1).dot(&vector), 1e-14);
        check!(point, |x| dot(&x[..side], &x[2..][..side]) + dot(&vector, &x[..side]));
        check!(point, |x| weighted(&mat_vec(&matrix, &x[..side])));
        check!(point, |x| weighted(&mat_vec([&x[..side], &x[4..][..side]], &x[16..][..side])));
    }

    #[test]
    fn cholesky(point in vec(-1.0..1.0_f64, 20), side in 0..5_usize) {
        let (matrix, vector) = (covariance(side, &point), Array1::from(point[16..][..side].to_vec()));
        let (factor, lower) = (Cholesky::new(&matrix), Cholesky::new(&matrix).lower());
        assert!(factor.is_positive_definite());
        assert!(lower.indexed_iter().all(|((i, j), entry)| j <= i || *entry == 0.0));
        assert_all_close(&lower.dot(&lower.t()), &matrix);
        assert_all_close(&matrix.dot(&factor.solve(&vector)), &vector);
        assert_all_close(&factor.multiply(&vector), &lower.dot(&vector));
        assert_close(factor.log_determinant(), lower.diag().product().powi(2).ln(), 1e-13);

        check!(point, |x| weighted(&Cholesky::new(covariance(side, x)).lower()));
        check!(point, |x| Cholesky::new(covariance(side, x)).log_determinant());
        check!(point, |x| weighted(&Cholesky::new(covariance(side, x)).solve(&x[16..][..side])));
        check!(point, |x| weighted(&Cholesky::new(covariance(side, x)).multiply(&x[16..][..side])));
        check!(point[..side], |x| weighted(&factor.solve(x)) * weighted(&factor.multiply(x)));
    }

    #[test]
    fn multi_normal(point in vec(-1.0..1.0_f64, 24), side in 0..5_usize) {
        let (matrix, y, mean) = (covariance(side, &point), &point[16..][..side], &point[20..][..side]);
        let factor = Cholesky::new(&matrix);
        let offset = Array1::from_shape_fn(side, |i| y[i] - mean[i]);
        let misfit = offset.dot(&factor.solve(&offset)) + factor.log_determinant();
        let expected = -0.5 * (misfit + side as f64 * TAU.ln());
        assert_close(multi_normal_lpdf(y, mean, &matrix), expected, 1e-13);
        assert_close(multi_normal_cholesky_lpdf(y, mean, &factor), expected, 1e-13);

        check!(point, |x| multi_normal_lpdf(&x[16..][..side], &x[20..][..side], covariance(side, x)));
        check!(point, |x| {
            multi_normal_cholesky_lpdf(y, &x[20..][..side], &Cholesky::new(covariance(side, x)))
        });
        check!(point[..side], |x| multi_normal_cholesky_lpdf(x, mean, &factor));
    }

    #[test]
    fn two_dimensions_are_a_marginal_and_a_conditional(a in -3.0..3.0_f64, b in -3.0..3.0_f64, rho in -0.9..0.9_f64) {
        let expected = normal_lpdf(a, 1.0, 1.0) + normal_lpdf(b, 2.0 * rho * (a - 1.0), 2.0 * (1.0 - rho * rho).sqrt());
        let found = multi_normal_lpdf([a, b], [1.0, 0.0], [[1.0, 2.0 * rho], [2.0 * rho, 4.0]]);
        assert_close(found, expected, 1e-13);
    }
}

#[test]
fn a_matrix_that_is_no_covariance_gives_nan() {
    let (indefinite, singular) = ([[1.0, 2.0], [2.0, 1.0]], [[1.0; 2]; 2]);
    for matrix in [indefinite, singular, [[1.0, 0.0], [0.5, 1.0]], [[1.0, f64::NAN], [0.0, 1.0]]] {
        let (factor, zeros) = (Cholesky::new(matrix), [0.0; 2]);
        assert!(!factor.is_positive_definite());
        let found = [
            factor.log_determinant(),
            factor.lower()[[0, 0]],
            factor.solve(zeros)[0],
            factor.multiply(zeros)[0],
            multi_normal_lpdf(zeros, zeros, matrix),
            multi_normal_cholesky_lpdf(zeros, zeros, &factor),
        ];
        assert!(found.iter().all(|value| value.is_nan()), "{matrix:?}: {found:?}");
    }
    let far = multi_normal_lpdf([f64::INFINITY, 0.0], [0.0; 2], Array2::<f64>::eye(2));
    assert_eq!(far, f64::NEG_INFINITY);
}

#[test]
fn lengths_that_differ_are_never_truncated() {
    const TWO: [f64; 2] = [1.0; 2];
    const THREE: [f64; 3] = [1.0; 3];
    const UNIT: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];
    let mistakes: [fn() -> f64; 11] = [
        || dot(TWO, THREE),
        || mat_vec(UNIT, THREE)[0],
        || mat_vec([&TWO[..], &THREE[..]], TWO)[0],
        || normal_lpdf_sum(TWO, THREE, 1.0),
        || normal_lpdf_sum(THREE, TWO, 1.0),
        || Cholesky::new([THREE; 2]).log_determinant(),
        || Cholesky::new(UNIT).solve(THREE)[0],
        || Cholesky::new(UNIT).multiply(THREE)[0],
        || multi_normal_lpdf(TWO, THREE, UNIT),
        || multi_normal_lpdf(THREE, THREE, UNIT),
        || multi_normal_cholesky_lpdf(THREE, THREE, &Cholesky::new(UNIT)),
    ];
    for mistake in mistakes {
        let message = *catch_unwind(mistake).unwrap_err().downcast::<String>().unwrap();
        assert!(message.contains("2 for the") && message.contains("3 for the"), "{message}");
    }
}
