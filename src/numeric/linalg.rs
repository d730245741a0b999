//! The little linear algebra that the library needs, on flat slices. Products and solves work in
//! place.

use serde::{Deserialize, Serialize};

/// The lower triangular `L` with `L Lᵀ` equal to a symmetric positive definite matrix.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Cholesky {
    dim: usize,
    /// Row after row, with zeros above the diagonal.
    lower: Vec<f64>,
}

impl Cholesky {
    /// Reads the lower triangle of a row-major matrix. `None` unless it is positive definite.
    pub fn new(matrix: &[f64], dim: usize) -> Option<Self> {
        let mut factor = Self::default();
        factor.refactor(matrix, dim).then_some(factor)
    }

    pub fn identity(dim: usize) -> Self {
        Self { dim, lower: (0..dim * dim).map(|at| f64::from(at % (dim + 1) == 0)).collect() }
    }

    /// As `new`, but reuses the allocation. If it returns false, the contents are meaningless.
    pub fn refactor(&mut self, matrix: &[f64], dim: usize) -> bool {
        self.factor(matrix, dim, |_, rest| (rest > 0.0 && rest.is_finite()).then(|| rest.sqrt()))
    }

    /// A modified factorisation, for a matrix that need not be positive definite: each diagonal
    /// entry of `L` is raised to its floor.
    pub fn with_min_diagonal(matrix: &[f64], floors: &[f64]) -> Self {
        let mut factor = Self::default();
        factor.factor(matrix, floors.len(), |i, rest| Some(rest.sqrt().max(floors[i])));
        factor
    }

    fn factor(
        &mut self,
        matrix: &[f64],
        dim: usize,
        pivot: impl Fn(usize, f64) -> Option<f64>,
    ) -> bool {
        let lower = &mut self.lower;
        self.dim = dim;
        lower.clear();
        lower.resize(dim * dim, 0.0);
        for i in 0..dim {
            for j in 0..=i {
                let rest =
                    matrix[i * dim + j] - dot(&lower[i * dim..][..j], &lower[j * dim..][..j]);
                lower[i * dim + j] = if i > j {
                    rest / lower[j * dim + j]
                } else if let Some(pivot) = pivot(i, rest) {
                    pivot
                } else {
                    return false;
                };
            }
        }
        true
    }

    /// Row `i` of `L`, up to the diagonal.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.lower[i * self.dim..][..=i]
    }

    /// Column `j` of `L`.
    pub fn column(&self, j: usize) -> impl Iterator<Item = f64> {
        self.lower[j..].iter().step_by(self.dim).copied()
    }

    /// ln det L: half that of the matrix.
    pub fn log_determinant(&self) -> f64 {
        (0..self.dim).map(|i| self.row(i)[i].ln()).sum()
    }

    pub fn scale(&mut self, factor: f64) {
        self.lower.iter_mut().for_each(|entry| *entry *= factor);
    }

    pub fn scale_rows(&mut self, factors: &[f64]) {
        for (row, factor) in self.lower.chunks_exact_mut(self.dim).zip(factors) {
            row.iter_mut().for_each(|entry| *entry *= factor);
        }
    }

    /// The product with another factor on the right, which is lower triangular too.
    pub fn times(&self, other: &Self) -> Self {
        let mut lower = self.lower.clone();
        lower.chunks_exact_mut(self.dim).for_each(|row| other.multiply_transposed(row));
        Self { dim: self.dim, lower }
    }

    /// `x ← Lᵀ x`
    #[inline]
    pub fn multiply_transposed(&self, x: &mut [f64]) {
        for i in 0..self.dim {
            let own = std::mem::take(&mut x[i]);
            x.iter_mut().zip(self.row(i)).for_each(|(sum, entry)| *sum += own * entry);
        }
    }

    /// The lower triangle of the inverse of the matrix.
    pub fn inverse_matrix(&self) -> Vec<f64> {
        let (dim, mut matrix) = (self.dim, vec![0.0; self.dim * self.dim]);
        // Row after row of L⁻¹, each of which adds its outer product.
        let mut inverse = Self::identity(dim).lower;
        for i in 0..dim {
            let (earlier, own) = inverse.split_at_mut(i * dim);
            let (own, row) = (&mut own[..=i], self.row(i));
            for (k, other) in earlier.chunks_exact(dim).enumerate() {
                own.iter_mut().zip(&other[..=k]).for_each(|(sum, other)| *sum -= row[k] * other);
            }
            own.iter_mut().for_each(|entry| *entry /= row[i]);
            for (j, sums) in matrix.chunks_exact_mut(dim).enumerate().take(i + 1) {
                sums.iter_mut().zip(&own[..=j]).for_each(|(sum, other)| *sum += own[j] * other);
            }
        }
        matrix
    }

    /// `x ← L x`
    #[inline]
    pub fn multiply(&self, x: &mut [f64]) {
        for i in (0..self.dim).rev() {
            x[i] = if i < 8 { dot(self.row(i), x) } else { vectorised_dot(self.row(i), &x[..=i]) };
        }
    }

    /// `x ← L⁻¹ x`
    pub fn solve(&self, x: &mut [f64]) {
        for i in 0..self.dim {
            let row = self.row(i);
            x[i] = (x[i] - dot(&row[..i], x)) / row[i];
        }
    }

    /// `x ← L⁻ᵀ x`
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for i in (0..self.dim).rev() {
            let row = self.row(i);
            x[i] /= row[i];
            (0..i).for_each(|j| x[j] -= row[j] * x[i]);
        }
    }

    /// `L⁻¹`, which is lower triangular too.
    pub fn inverse(&self) -> Self {
        let dim = self.dim;
        let mut lower = vec![0.0; dim * dim];
        let mut column = vec![0.0; dim];
        for j in 0..dim {
            column.fill(0.0);
            column[j] = 1.0;
            self.solve(&mut column);
            (j..dim).for_each(|i| lower[i * dim + j] = column[i]);
        }
        Self { dim, lower }
    }
}

/// The dot product, over the length of the shorter slice.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The mean of points stored one after another, and the Cholesky factor of their covariance.
///
/// `None` if they do not span every dimension.
pub(crate) fn mean_and_cholesky(points: &[f64], dim: usize) -> Option<(Vec<f64>, Cholesky)> {
    if points.len() / dim <= dim {
        return None;
    }
    let (mean, covariance) = covariance(points, dim);
    Some((mean, Cholesky::new(&covariance, dim)?))
}

/// The mean of at least one point, and the lower triangle of the points' covariance.
pub(crate) fn covariance(points: &[f64], dim: usize) -> (Vec<f64>, Vec<f64>) {
    let count = points.len() / dim;
    // One axis after another, so that the sums below run over contiguous numbers.
    let mut offsets = Vec::with_capacity(points.len());
    let mut mean = Vec::with_capacity(dim);
    for axis in 0..dim {
        let origin = points[axis];
        offsets.extend(points.chunks_exact(dim).map(|point| point[axis] - origin));
        let column = &mut offsets[axis * count..];
        let shift = column.iter().sum::<f64>() / count as f64;
        column.iter_mut().for_each(|offset| *offset -= shift);
        mean.push(origin + shift);
    }
    let mut covariance = vec![0.0; dim * dim];
    for (i, a) in offsets.chunks_exact(count).enumerate() {
        for (j, b) in offsets.chunks_exact(count).enumerate().take(i + 1) {
            covariance[i * dim + j] = vectorised_dot(a, b) / count as f64;
        }
        // Keeps the factor real when a correlation is 1 to within rounding.
        covariance[i * dim + i] *= 1.0 + 1e-13;
    }
    (mean, covariance)
}

/// The approximate unit eigenvector with the greatest eigenvalue of a symmetric matrix, by power
/// iteration.
pub(crate) fn leading_eigenvector(matrix: &[f64], dim: usize) -> Vec<f64> {
    const ITERATIONS: usize = 30;
    let mut vector: Vec<f64> = (0..dim).map(|axis| 1.0 / (1.0 + axis as f64).sqrt()).collect();
    // A shift by a typical eigenvalue's size keeps a negative one from winning.
    let shift = (vectorised_dot(matrix, matrix) / dim as f64).sqrt();
    for _ in 0..ITERATIONS {
        let rows = matrix.chunks_exact(dim).zip(&vector);
        let next: Vec<f64> =
            rows.map(|(row, own)| vectorised_dot(row, &vector) + shift * own).collect();
        let length = dot(&next, &next).sqrt().max(f64::MIN_POSITIVE);
        vector = next.into_iter().map(|entry| entry / length).collect();
    }
    vector
}

/// The dot product of slices of equal length. It keeps eight partial sums, so that it vectorises.
#[inline]
pub(crate) fn vectorised_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + dot(a_rest, b_rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_a_known_matrix_and_refuses_an_indefinite_one() {
        let factor = Cholesky::new(&[4.0, 2.0, 2.0, 10.0], 2).unwrap();
        assert_eq!((factor.row(0), factor.row(1)), (&[2.0][..], &[1.0, 3.0][..]));
        assert!((factor.log_determinant() - 6f64.ln()).abs() < 1e-15);
        let mut x = [1.0, -2.0];
        factor.multiply(&mut x);
        assert_eq!(x, [2.0, -5.0]);
        factor.inverse().multiply(&mut x);
        assert!((x[0] - 1.0).abs() + (x[1] + 2.0).abs() < 1e-15);
        let mut squared = [1.0, 0.0];
        factor.times(&factor).multiply_transposed(&mut squared);
        assert_eq!((squared, factor.times(&factor).row(1)), ([4.0, 0.0], &[5.0, 9.0][..]));
        let inverse = factor.inverse_matrix().into_iter().zip([10.0, 0.0, -2.0, 4.0]);
        assert!(inverse.into_iter().all(|(found, known)| (36.0 * found - known).abs() < 1e-13));
        assert!(Cholesky::new(&[1.0, 2.0, 2.0, 1.0], 2).is_none());
    }
}
