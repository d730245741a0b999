//! Linear least squares: the triangle of a QR factorisation, built a block of rows at a time, and
//! its singular value decomposition.

use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::linalg::dot;

/// A column with a smaller sum of squares counts as 0, since dividing by that could overflow.
const NEGLIGIBLE_SQUARES: f64 = 1e-280;

/// The upper triangular R, with no negative diagonal entry, for which RᵀR is AᵀA. It keeps all the
/// digits that forming AᵀA would lose.
///
/// For a fit, A is the Jacobian with the residuals as one more column. The last column of R then
/// holds the part of the residuals that a step can remove, and below it the norm of the rest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Triangle {
    size: usize,
    /// Row after row, with zeros below the diagonal.
    entries: Vec<f64>,
}

impl Triangle {
    /// That of a matrix with this many columns, and no row yet.
    pub fn new(size: usize) -> Self {
        Self { size, entries: vec![0.0; size * size] }
    }

    pub fn from_entries(entries: &[f64]) -> Self {
        Self { size: entries.len().isqrt(), entries: entries.to_vec() }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = f64> {
        self.entries[column..].iter().step_by(self.size).copied()
    }

    /// The sum of squares of a column of A.
    pub fn squares(&self, column: usize) -> f64 {
        self.column(column).map(|entry| entry * entry).sum()
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    pub fn scale_column(&mut self, column: usize, factor: f64) {
        self.entries[column..].iter_mut().step_by(self.size).for_each(|entry| *entry *= factor);
    }

    /// That of the later columns, once the first `count` have been projected out of them.
    pub fn without_first(&self, count: usize) -> Self {
        let rows = self.entries.chunks(self.size).skip(count);
        Self {
            size: self.size - count,
            entries: rows.flat_map(|row| &row[count..]).copied().collect(),
        }
    }

    /// Adds rows to A, by Householder reflections. `columns` holds them one column after another,
    /// and is overwritten.
    pub fn add_rows(&mut self, columns: &mut [f64]) {
        Arch::new().dispatch(Reflections { triangle: self, columns, weights: None });
    }

    /// The same, with each row times its weight.
    pub fn add_weighted_rows(&mut self, columns: &mut [f64], weights: &[f64]) {
        Arch::new().dispatch(Reflections { triangle: self, columns, weights: Some(weights) });
    }

    /// Solves the leading rows and columns, as many as `x` has, in place. An unknown whose column is
    /// a combination of the earlier ones, to within rounding, is set to 0.
    pub fn solve(&self, x: &mut [f64]) {
        for k in (0..x.len()).rev() {
            let row = &self.entries[k * self.size..][..x.len()];
            let is_independent = row[k] * row[k] > 1e-30 * self.squares(k);
            x[k] = if is_independent {
                (x[k] - dot(&row[k + 1..], &x[k + 1..])) / row[k]
            } else {
                0.0
            };
        }
    }
}

struct Reflections<'a> {
    triangle: &'a mut Triangle,
    columns: &'a mut [f64],
    weights: Option<&'a [f64]>,
}

// Plain loops, since only what inlines here is compiled for the processor's vector instructions.
impl WithSimd for Reflections<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { triangle: Triangle { size, entries }, mut columns, weights } = self;
        let rows = columns.len() / *size;
        if let Some(weights) = weights {
            for column in columns.chunks_exact_mut(rows) {
                for (entry, weight) in column.iter_mut().zip(weights) {
                    *entry *= weight;
                }
            }
        }
        for k in 0..*size {
            let (row, own);
            (row, (own, columns)) =
                (&mut entries[k * *size..][..*size], columns.split_at_mut(rows));
            let squares = simd_dot(simd, own, own);
            if squares < NEGLIGIBLE_SQUARES {
                continue;
            }
            let norm = (row[k] * row[k] + squares).sqrt();
            let lead = row[k] + norm;
            for j in k + 1..*size {
                let column = &mut columns[(j - k - 1) * rows..][..rows];
                let factor = (lead * row[j] + simd_dot(simd, own, column)) / (norm * lead);
                row[j] = factor * lead - row[j];
                for index in 0..rows {
                    column[index] -= factor * own[index];
                }
            }
            row[k] = norm;
        }
    }
}

#[inline(always)]
fn simd_dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (S::as_simd_f64s(a), S::as_simd_f64s(b));
    // Four sums take turns, so that an addition need not wait for the one before it.
    let mut sums = [simd.splat_f64s(0.0); 4];
    for index in 0..a.len().min(b.len()) {
        sums = [sums[1], sums[2], sums[3], simd.mul_add_e_f64s(a[index], b[index], sums[0])];
    }
    let sum = simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3]));
    simd.reduce_sum_f64s(sum) + dot(a_rest, b_rest)
}

/// The singular value decomposition of a square matrix, by one-sided Jacobi rotations.
pub(crate) struct Svd {
    dim: usize,
    /// For each singular value, its left vector times that value, and then its right vector.
    vectors: Vec<f64>,
}

impl Svd {
    /// Of the leading part of a triangle, with each column times its factor.
    pub fn new(triangle: &Triangle, factors: &[f64]) -> Self {
        const MAX_SWEEPS: usize = 40;
        let dim = factors.len();
        let mut vectors = Vec::with_capacity(2 * dim * dim);
        for (j, factor) in factors.iter().enumerate() {
            vectors.extend(triangle.column(j).take(dim).map(|entry| entry * factor));
            vectors.extend((0..dim).map(|i| f64::from(i == j)));
        }
        for _ in 0..MAX_SWEEPS {
            let mut has_rotated = false;
            for j in 1..dim {
                let (earlier, later) = vectors.split_at_mut(2 * dim * j);
                for a in earlier.chunks_exact_mut(2 * dim) {
                    has_rotated |= orthogonalise(a, &mut later[..2 * dim]);
                }
            }
            if !has_rotated {
                break;
            }
        }
        Self { dim, vectors }
    }

    /// Each singular value, its left vector times that value, and its right vector, in no order.
    pub fn triples(&self) -> impl Iterator<Item = (f64, &[f64], &[f64])> {
        self.vectors.chunks_exact(2 * self.dim).map(|pair| {
            let (left, right) = pair.split_at(self.dim);
            (dot(left, left).sqrt(), left, right)
        })
    }
}

/// Rotates two vectors so that their first halves are orthogonal. False if they were already.
fn orthogonalise(a: &mut [f64], b: &mut [f64]) -> bool {
    let half = a.len() / 2;
    let (aa, bb, ab) = (dot(&a[..half], a), dot(&b[..half], b), dot(&a[..half], b));
    if ab * ab <= 1e-30 * aa * bb || ab.abs() < NEGLIGIBLE_SQUARES.sqrt() {
        return false;
    }
    let cotangent = (bb - aa) / (2.0 * ab);
    let tangent = cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
    let cosine = (1.0 + tangent * tangent).sqrt().recip();
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) = (cosine * (*a - tangent * *b), cosine * (*b + tangent * *a));
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_rows_give_the_least_squares_line() {
        // y = 1 + 2x, plus residuals that are orthogonal to both columns.
        let (x, residuals) = ([1e8, 1e8 + 1.0, 1e8 + 2.0, 1e8 + 3.0], [1.0, -1.0, -1.0, 1.0]);
        let y: [f64; 4] = std::array::from_fn(|i| 1.0 + 2.0 * (x[i] - 1e8) + residuals[i]);
        let mut triangle = Triangle::new(3);
        for rows in [0..1, 1..4] {
            let columns = [&[1.0; 4], &x, &y].map(|column| &column[rows.clone()]);
            triangle.add_rows(&mut columns.concat());
        }
        let mut line = Vec::from_iter(triangle.column(2));
        triangle.solve(&mut line[..2]);
        assert!((line[1] - 2.0).abs() < 1e-7 && (line[2] - 2.0).abs() < 1e-7);
    }

    #[test]
    fn singular_values_of_a_known_matrix() {
        let svd = Svd::new(&Triangle::from_entries(&[3.0, 8.0, 0.0, 3.0]), &[1.0, 1.0]);
        let values = Vec::from_iter(svd.triples().map(|(value, ..)| value));
        assert!((values[0] - 1.0).abs() < 1e-14 && (values[1] - 9.0).abs() < 1e-14, "{values:?}");
    }
}
