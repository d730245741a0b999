//! A covariance matrix that is given in full.

use std::fmt;
use std::sync::OnceLock;

use ndarray::Array2;

use super::correlated::CovarianceFactor;
use crate::error::{Error, Result};
use crate::numeric::linalg::Cholesky;
use crate::text::grouped;

/// The matrix and its factor then take 400 MB, and factoring takes many seconds.
const MAX_POINTS: usize = 5_000;
/// How far mirrored correlations may differ. It allows for a matrix written to six digits.
const ASYMMETRY: f64 = 1e-5;
/// A point whose variance given the earlier ones is below this share of its own is, to within
/// rounding, a combination of them.
const SINGULAR: f64 = 1e-13;

pub(in crate::data) struct DenseCovariance {
    pub matrix: Array2<f64>,
    factor: Cholesky,
    log_determinant: f64,
    precision_diagonal: OnceLock<Vec<f64>>,
}

impl DenseCovariance {
    /// Validates a user's matrix for so many `points`.
    pub fn checked(matrix: &Array2<f64>, points: usize) -> Result<Self> {
        if matrix.dim() != (points, points) {
            let (rows, columns) = matrix.dim();
            return Err(Error::data(format!(
                "the covariance is {rows} × {columns} but y has {points} values"
            )));
        }
        if points > MAX_POINTS {
            return Err(Error::data(format!(
                "a covariance matrix may have at most {} rows, not {}; for more points, put \
                 correlated noise such as an ExponentialNoise in the model",
                grouped(MAX_POINTS as u64),
                grouped(points as u64)
            )));
        }
        for ((row, column), &value) in matrix.indexed_iter() {
            let (mirror, diagonal) = (matrix[[column, row]], [row, column].map(|i| matrix[[i, i]]));
            let expected = if !value.is_finite() {
                "a finite number".into()
            } else if row == column && value <= 0.0 {
                "above 0, as it is a variance".into()
            } else if (value - mirror).abs() > ASYMMETRY * diagonal[0].sqrt() * diagonal[1].sqrt() {
                format!("the same as covariance[{column}, {row}], which is {mirror}")
            } else {
                continue;
            };
            return Err(Error::data(format!(
                "covariance[{row}, {column}] is {value}, but it must be {expected}"
            )));
        }
        Self::from_fn(points, &|i, j| matrix[[i, j]].midpoint(matrix[[j, i]]))
            .ok_or_else(Self::singular)
    }

    /// `None` unless the matrix is positive definite.
    pub(super) fn from_fn(points: usize, entry: &dyn Fn(usize, usize) -> f64) -> Option<Self> {
        let matrix = Array2::from_shape_fn((points, points), |(i, j)| entry(i, j));
        let factor = Cholesky::new(matrix.as_slice()?, points)?;
        let log_determinant = factor.log_determinant();
        (0..points).all(|i| factor.row(i)[i].powi(2) > SINGULAR * matrix[[i, i]]).then(|| Self {
            matrix,
            factor,
            log_determinant,
            precision_diagonal: OnceLock::new(),
        })
    }

    /// The covariance of these points alone.
    pub fn select(&self, indices: &[usize]) -> Result<Self> {
        Self::from_fn(indices.len(), &|i, j| self.matrix[[indices[i], indices[j]]])
            .ok_or_else(Self::singular)
    }

    fn singular() -> Error {
        Error::data(
            "the covariance is not positive definite: it gives some combination of the points no \
             variance, or less. Give it with all its digits, leave out points that follow from \
             the others, or add the independent noise to its diagonal",
        )
    }
}

impl CovarianceFactor for DenseCovariance {
    fn log_determinant(&self) -> f64 {
        self.log_determinant
    }

    fn solve(&self, values: &mut [f64]) {
        self.factor.solve(values);
    }

    fn multiply(&self, values: &mut [f64]) {
        self.factor.multiply(values);
    }

    fn solve_transposed(&self, values: &mut [f64]) {
        self.factor.solve_transposed(values);
    }

    fn precision_diagonal(&self) -> Vec<f64> {
        let stride = self.matrix.nrows() + 1;
        let diagonal = || self.factor.inverse_matrix().into_iter().step_by(stride).collect();
        self.precision_diagonal.get_or_init(diagonal).clone()
    }
}

impl PartialEq for DenseCovariance {
    fn eq(&self, other: &Self) -> bool {
        self.matrix == other.matrix
    }
}

impl fmt::Debug for DenseCovariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.matrix.fmt(f)
    }
}
