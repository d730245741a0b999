//! The Cholesky factor, with its solves and products.

use std::fmt;
use std::marker::PhantomData;

use ndarray::{Array1, Array2};

use super::arguments::{Promote, Promoted};
use super::arrays::{Matrix, Vector, require_equal};
use super::real::Step;
use super::reductions::sum_of_products;
use super::{Real, Scalar};
use crate::numeric::linalg;

/// How far the two halves of a symmetric matrix may differ, as a share of the diagonal.
const SYMMETRY_TOLERANCE: f64 = 1e-8;

/// The Cholesky factor of a matrix, such as a covariance: the lower triangular L for which L Lᵀ is
/// that matrix. It solves linear systems and gives the determinant.
///
/// If the matrix is not symmetric and positive definite, all that is computed from it is NaN.
///
/// ```
/// use autofit::math::Cholesky;
/// use autofit::prelude::*;
///
/// let factor = Cholesky::new(array![[4.0, 2.0], [2.0, 10.0]]);
/// assert_eq!(factor.lower(), array![[2.0, 0.0], [1.0, 3.0]]);
/// assert_eq!(factor.solve([6.0, 12.0]), array![1.0, 1.0]);
/// assert!((factor.log_determinant().exp() - 36.0).abs() < 1e-12);
/// ```
#[derive(Clone)]
pub struct Cholesky<S = f64> {
    pub(super) factor: Factor,
    scalar: PhantomData<S>,
}

impl<S: Scalar> Cholesky<S> {
    /// Factors a matrix.
    ///
    /// # Panics
    ///
    /// If it is not square.
    #[track_caller]
    pub fn new(matrix: impl Matrix<Element = S>) -> Self {
        let (side, entries) = matrix.to_square();
        Self { factor: Factor::recorded(side, &entries), scalar: PhantomData }
    }

    /// Whether the matrix was symmetric and positive definite.
    pub fn is_positive_definite(&self) -> bool {
        self.factor.values.is_some()
    }

    /// L, with zeros above its diagonal.
    pub fn lower(&self) -> Array2<S> {
        let entry = |(i, j)| if j <= i { self.factor.entry(i, j) } else { Real::from(0.0) };
        Array2::from_shape_fn((self.factor.side, self.factor.side), |at| S::from_real(entry(at)))
    }

    /// The log of the determinant of the matrix, which is twice that of L.
    pub fn log_determinant(&self) -> S {
        S::from_real(self.factor.log_determinant())
    }

    /// The x for which the matrix times x is `vector`.
    ///
    /// # Panics
    ///
    /// If the vector's length is not the side of the matrix.
    #[track_caller]
    pub fn solve<B: Scalar>(&self, vector: impl Vector<Element = B>) -> Array1<Promoted<(S, B)>>
    where
        (S, B): Promote,
    {
        to_array(self.factor.solve(vector.to_reals()))
    }

    /// L times `vector`. It turns independent standard normal values into ones that have the matrix
    /// as their covariance.
    ///
    /// # Panics
    ///
    /// If the vector's length is not the side of the matrix.
    #[track_caller]
    pub fn multiply<B: Scalar>(&self, vector: impl Vector<Element = B>) -> Array1<Promoted<(S, B)>>
    where
        (S, B): Promote,
    {
        to_array(self.factor.multiply(&vector.to_reals()))
    }
}

impl<S: Scalar> fmt::Debug for Cholesky<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cholesky").field(&self.lower()).finish()
    }
}

fn to_array<S: Scalar>(reals: Vec<Real>) -> Array1<S> {
    reals.into_iter().map(S::from_real).collect()
}

/// A factor of either scalar type, so that a notebook cell does not compile it again.
#[derive(Clone)]
pub(super) struct Factor {
    pub side: usize,
    /// `None` unless the matrix is symmetric and positive definite.
    pub values: Option<linalg::Cholesky>,
    /// The lower triangle on the tape, row after row. Empty if it is constant.
    pub recorded: Vec<Real>,
}

impl Factor {
    /// The factor of a row-major matrix, without its derivatives.
    pub fn constant(side: usize, matrix: &[Real]) -> Self {
        let plain = Vec::from_iter(matrix.iter().map(|entry| entry.value()));
        let at = |i: usize, j: usize| plain[i * side + j];
        let agree = |i: usize, j: usize| {
            (at(i, j) - at(j, i)).abs() <= SYMMETRY_TOLERANCE * at(i, i).sqrt() * at(j, j).sqrt()
        };
        let is_symmetric = (0..side).all(|i| (0..i).all(|j| agree(i, j)));
        let values = is_symmetric.then(|| linalg::Cholesky::new(&plain, side)).flatten();
        Self { side, values, recorded: Vec::new() }
    }

    fn recorded(side: usize, matrix: &[Real]) -> Self {
        let mut factor = Self::constant(side, matrix);
        let is_constant = matrix.iter().all(|entry| entry.is_constant());
        let Some(values) = factor.values.as_ref().filter(|_| !is_constant) else { return factor };
        let lower = &mut factor.recorded;
        for i in 0..side {
            for (j, &value) in values.row(i).iter().enumerate() {
                let (source, own) = (matrix[i * side + j], &lower[row_start(i)..]);
                let entry = if j < i {
                    let above = &lower[row_start(j)..];
                    let products = own.iter().zip(above).map(|(a, b)| (*a, *b));
                    substitution(value, source, products, above[j])
                } else {
                    let squares = own.iter().map(|entry| (*entry, -entry.value() / value));
                    Real::from_partials(value, squares.chain([(source, 0.5 / value)]))
                };
                lower.push(entry);
            }
        }
        factor
    }

    /// An entry on or below the diagonal.
    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> Real {
        match &self.values {
            None => f64::NAN.into(),
            Some(values) if self.recorded.is_empty() => values.row(i)[j].into(),
            Some(_) => self.recorded[row_start(i) + j],
        }
    }

    fn log_determinant(&self) -> Real {
        let Some(values) = &self.values else { return f64::NAN.into() };
        let diagonal = (0..self.side).map(|i| (self.entry(i, i), 2.0 / values.row(i)[i]));
        Real::from_partials(2.0 * values.log_determinant(), diagonal)
    }

    #[track_caller]
    fn multiply(&self, vector: &[Real]) -> Vec<Real> {
        require_equal(("side of the matrix", self.side), ("vector", vector.len()));
        let row = |i| sum_of_products((0..=i).map(|j| (self.entry(i, j), vector[j])));
        (0..self.side).map(row).collect()
    }

    /// Forward and then back substitution. Recording both takes far fewer derivatives than giving
    /// each result its derivative by every entry would.
    #[track_caller]
    fn solve(&self, mut x: Vec<Real>) -> Vec<Real> {
        require_equal(("side of the matrix", self.side), ("vector", x.len()));
        let Some(values) = &self.values else { return vec![f64::NAN.into(); self.side] };
        let mut plain = Vec::from_iter(x.iter().map(|x| x.value()));
        values.solve(&mut plain);
        for i in 0..self.side {
            let products = (0..i).map(|j| (self.entry(i, j), x[j]));
            x[i] = substitution(plain[i], x[i], products, self.entry(i, i));
        }
        values.solve_transposed(&mut plain);
        for i in (0..self.side).rev() {
            let products = (i + 1..self.side).map(|j| (self.entry(j, i), x[j]));
            x[i] = substitution(plain[i], x[i], products, self.entry(i, i));
        }
        x
    }
}

fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

/// Records a `value` that is (`source` − Σ products) / `pivot`.
#[inline]
fn substitution(
    value: f64,
    source: Real,
    products: impl Iterator<Item = (Real, Real)>,
    pivot: Real,
) -> Real {
    let inverse = pivot.value().recip();
    let mut step = Step::default().with_input(source, inverse).with_input(pivot, -value * inverse);
    for (a, b) in products {
        step = step.with_input(a, -b.value() * inverse).with_input(b, -a.value() * inverse);
    }
    step.finish(value)
}
