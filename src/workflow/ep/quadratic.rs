//! Gaussians, by their moments and by their logarithms.

use itertools::izip;
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, Axis};
use statrs::consts::LN_SQRT_2PI;

use crate::search::{Cholesky, dot};

pub(super) fn factor(matrix: &ArrayRef2<f64>) -> Option<Cholesky> {
    Cholesky::new(&matrix.iter().copied().collect::<Vec<_>>(), matrix.nrows())
}

/// The inverse of the matrix that has this factor.
pub(super) fn inverse(factor: &Cholesky, dim: usize) -> Array2<f64> {
    let inverse = factor.inverse();
    Array2::from_shape_fn((dim, dim), |(i, j)| {
        izip!(inverse.column(i), inverse.column(j)).map(|(a, b)| a * b).sum()
    })
}

#[derive(Clone, Debug)]
pub(super) struct Moments {
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

impl Moments {
    /// Of the rows of `points`, whose weights sum to 1.
    pub fn of(points: &ArrayRef2<f64>, weights: &[f64]) -> Self {
        let weights = ArrayView1::from(weights);
        // About one of the points, so that a large offset costs no digits.
        let mut deviations = points.to_owned() - points.row(0);
        let shift = weights.dot(&deviations);
        deviations -= &shift;
        deviations *= &weights.mapv(f64::sqrt).insert_axis(Axis(1));
        Self { mean: shift + points.row(0), covariance: deviations.t().dot(&deviations) }
    }

    pub fn sigmas(&self) -> Array1<f64> {
        self.covariance.diag().mapv(f64::sqrt)
    }

    pub fn select(&self, axes: &[usize]) -> Self {
        let covariance = self.covariance.select(Axis(0), axes).select(Axis(1), axes);
        Self { mean: self.mean.select(Axis(0), axes), covariance }
    }

    /// The largest difference in a mean, in units of this one's sigma, or in a log sigma.
    pub fn distance(&self, other: &Self) -> f64 {
        let axes = izip!(&self.mean, self.sigmas(), &other.mean, other.sigmas());
        let gaps = axes.flat_map(|(a, sigma, b, other)| [(a - b) / sigma, (other / sigma).ln()]);
        gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap.abs() }).fold(0.0, f64::max)
    }

    /// The normalised Gaussian. `None` if the points spanned too few dimensions.
    pub fn log_density(&self) -> Option<Quadratic> {
        let (factor, dim) = (factor(&self.covariance)?, self.mean.len());
        Some(Quadratic {
            value: -factor.log_determinant() - dim as f64 * LN_SQRT_2PI,
            precision: inverse(&factor, dim),
            ..Quadratic::flat(self.mean.clone())
        })
    }
}

/// `value + gradient·d − ½ dᵀ precision d`, where `d` is the offset from the origin.
///
/// It is the logarithm of a Gaussian that need not be normalisable, as a site need not be.
#[derive(Clone, Debug)]
pub(super) struct Quadratic {
    pub origin: Array1<f64>,
    pub value: f64,
    pub gradient: Array1<f64>,
    pub precision: Array2<f64>,
}

impl Quadratic {
    pub fn flat(origin: Array1<f64>) -> Self {
        let dim = origin.len();
        Self {
            origin,
            value: 0.0,
            gradient: Array1::zeros(dim),
            precision: Array2::zeros((dim, dim)),
        }
    }

    pub fn dim(&self) -> usize {
        self.origin.len()
    }

    /// Row `i` of the precision.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        let entries = self.precision.as_slice().expect("a precision is stored row by row");
        &entries[i * self.dim()..][..self.dim()]
    }

    #[inline]
    pub fn at_offset(&self, offset: &[f64]) -> f64 {
        let term = |(i, d): (usize, &f64)| d * (self.gradient[i] - 0.5 * dot(self.row(i), offset));
        self.value + offset.iter().enumerate().map(term).sum::<f64>()
    }

    /// `own` times this plus `share` times the other, about this one's origin.
    pub fn mix(&self, own: f64, other: &Self, share: f64) -> Self {
        let offset = &self.origin - &other.origin;
        Self {
            origin: self.origin.clone(),
            value: own * self.value + share * other.at_offset(&offset.to_vec()),
            gradient: own * &self.gradient
                + share * (&other.gradient - other.precision.dot(&offset)),
            precision: own * &self.precision + share * &other.precision,
        }
    }

    /// The quotient of the two Gaussians.
    pub fn over(&self, other: &Self) -> Self {
        self.mix(1.0, other, -1.0)
    }

    /// Adds the least multiple of `1/scale²` to the precision of the first axes, to within a factor
    /// of 2, that makes it acceptable. The slope at the origin stays. Returns that multiple too.
    pub fn stiffened(&self, scales: &[f64], accept: impl Fn(&Self) -> bool) -> Option<(Self, f64)> {
        let multiples = [0.0].into_iter().chain((-14..200).map(|power| 2f64.powi(power)));
        let stiffer = |multiple: f64| {
            let mut stiffer = self.clone();
            for (entry, scale) in izip!(stiffer.precision.diag_mut(), scales) {
                *entry += multiple / (scale * scale);
            }
            (stiffer, multiple)
        };
        multiples.map(stiffer).find(|(stiffer, _)| accept(stiffer))
    }

    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        let arrays = self.origin.iter().chain(&self.gradient).chain(&self.precision);
        arrays.copied().chain([self.value])
    }
}
