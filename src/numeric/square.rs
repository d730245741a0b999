//! A small square matrix. ndarray's operations would take longer to compile than all the rest here.

use std::ops::{Index, IndexMut};

use itertools::izip;

use crate::numeric::linalg::Cholesky;

#[derive(Clone)]
pub(crate) struct SquareMatrix {
    dim: usize,
    /// Row after row.
    entries: Vec<f64>,
}

impl SquareMatrix {
    pub fn from_fn(dim: usize, entry: &dyn Fn(usize, usize) -> f64) -> Self {
        Self { dim, entries: (0..dim * dim).map(|at| entry(at / dim, at % dim)).collect() }
    }

    pub fn zeros(dim: usize) -> Self {
        Self { dim, entries: vec![0.0; dim * dim] }
    }

    /// The inverse of the matrix that has this Cholesky factor.
    pub fn inverse_from(factor: &Cholesky, dim: usize) -> Self {
        let inverse = factor.inverse();
        Self::from_fn(dim, &|i, j| {
            izip!(inverse.column(i), inverse.column(j)).map(|(a, b)| a * b).sum()
        })
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.dim..][..self.dim]
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    /// The first `count` rows and columns.
    pub fn corner(&self, count: usize) -> Self {
        Self::from_fn(count, &|i, j| self[[i, j]])
    }

    /// Adds a multiple of a matrix that is no larger to its first rows and columns.
    pub fn add(&mut self, multiple: f64, other: &Self) {
        for i in 0..other.dim {
            (0..other.dim).for_each(|j| self[[i, j]] += multiple * other[[i, j]]);
        }
    }

    /// The Cholesky factor. `None` unless the matrix is positive definite.
    pub fn factor(&self) -> Option<Cholesky> {
        Cholesky::new(&self.entries, self.dim)
    }
}

impl Index<[usize; 2]> for SquareMatrix {
    type Output = f64;

    fn index(&self, [i, j]: [usize; 2]) -> &f64 {
        &self.entries[i * self.dim + j]
    }
}

impl IndexMut<[usize; 2]> for SquareMatrix {
    fn index_mut(&mut self, [i, j]: [usize; 2]) -> &mut f64 {
        &mut self.entries[i * self.dim + j]
    }
}
