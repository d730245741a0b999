//! Gaussians, as moments and as natural parameters.

use itertools::{Itertools, izip};
use statrs::consts::LN_SQRT_2PI;

use crate::numeric::linalg::dot;
use crate::numeric::square::SquareMatrix;
use crate::samples::Samples;

/// The samples whose weight exceeds `min_weight`, row-major, and their weights, normalised to 1.
pub(super) fn samples_above_weight(samples: &Samples, min_weight: f64) -> (Vec<f64>, Vec<f64>) {
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    let rows = samples.draws().parameters.chunks_exact(samples.plan().dim());
    for (point, &weight) in izip!(rows, &samples.weights()) {
        if weight > min_weight {
            points.extend_from_slice(point);
            weights.push(weight);
        }
    }
    let total: f64 = weights.iter().sum();
    (points, weights.into_iter().map(|weight| weight / total).collect())
}

pub(super) struct GaussianMoments {
    pub mean: Vec<f64>,
    pub covariance: SquareMatrix,
}

impl GaussianMoments {
    /// The weighted moments of a row-major array of points. The weights must sum to 1.
    pub fn of(points: &[f64], weights: &[f64]) -> Self {
        let dim = points.len() / weights.len();
        let weighted = || izip!(points.chunks_exact(dim), weights);
        // Sum the offsets from the first point, so that a large mean loses no precision.
        let shift = |i: usize| weighted().map(|(at, w)| w * (at[i] - points[i])).sum::<f64>();
        let mean = (0..dim).map(|i| points[i] + shift(i)).collect_vec();
        let covariance = SquareMatrix::from_fn(dim, &|i, j| {
            weighted().map(|(at, w)| w * ((at[i] - mean[i]) * (at[j] - mean[j]))).sum()
        });
        Self { mean, covariance }
    }

    pub fn sigmas(&self) -> Vec<f64> {
        (0..self.mean.len()).map(|i| self.covariance[[i, i]].sqrt()).collect()
    }

    pub fn select(&self, axes: &[usize]) -> Self {
        let covariance =
            SquareMatrix::from_fn(axes.len(), &|i, j| self.covariance[[axes[i], axes[j]]]);
        Self { mean: axes.iter().map(|axis| self.mean[*axis]).collect(), covariance }
    }

    /// The largest difference in a mean, in units of this one's sigma, or in a log sigma.
    pub fn distance(&self, other: &Self) -> f64 {
        let size = |gap: f64| if gap.is_nan() { f64::INFINITY } else { gap.abs() };
        izip!(&self.mean, self.sigmas(), &other.mean, other.sigmas())
            .map(|(a, sigma, b, other)| size((a - b) / sigma).max(size((other / sigma).ln())))
            .fold(0.0, f64::max)
    }

    /// The normalised Gaussian. `None` if the points spanned too few dimensions.
    pub fn log_density(&self) -> Option<NaturalGaussian> {
        let (factor, dim) = (self.covariance.factor()?, self.mean.len());
        Some(NaturalGaussian {
            value: -factor.log_determinant() - dim as f64 * LN_SQRT_2PI,
            precision: SquareMatrix::inverse_from(&factor, dim),
            ..NaturalGaussian::flat(self.mean.clone())
        })
    }
}

/// A Gaussian in natural parameters. Its logarithm is `value + gradient·d − ½ dᵀ precision d`,
/// where `d` is the offset from the origin.
///
/// It need not be normalisable, since a site need not be.
#[derive(Clone)]
pub(super) struct NaturalGaussian {
    pub origin: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    pub precision: SquareMatrix,
}

impl NaturalGaussian {
    pub fn flat(origin: Vec<f64>) -> Self {
        let dim = origin.len();
        Self { origin, value: 0.0, gradient: vec![0.0; dim], precision: SquareMatrix::zeros(dim) }
    }

    pub fn dim(&self) -> usize {
        self.origin.len()
    }

    #[inline]
    pub fn at_offset(&self, offset: &[f64]) -> f64 {
        let slope = |i: usize| self.gradient[i] - 0.5 * dot(self.precision.row(i), offset);
        self.value + offset.iter().enumerate().map(|(i, d)| d * slope(i)).sum::<f64>()
    }

    /// The derivative of [`Self::at_offset`] along one axis.
    pub fn derivative(&self, axis: usize, offset: &[f64]) -> f64 {
        self.gradient[axis] - dot(self.precision.row(axis), offset)
    }

    /// The log density `weight * self + other_weight * other`, expanded about the origin of `self`.
    pub fn weighted_sum(&self, weight: f64, other: &Self, other_weight: f64) -> Self {
        let offset = izip!(&self.origin, &other.origin).map(|(a, b)| a - b).collect_vec();
        let slope = |i: usize| other.gradient[i] - dot(other.precision.row(i), &offset);
        Self {
            origin: self.origin.clone(),
            value: weight * self.value + other_weight * other.at_offset(&offset),
            gradient: (0..self.dim())
                .map(|i| weight * self.gradient[i] + other_weight * slope(i))
                .collect(),
            precision: SquareMatrix::from_fn(self.dim(), &|i, j| {
                weight * self.precision[[i, j]] + other_weight * other.precision[[i, j]]
            }),
        }
    }

    /// The quotient of the two Gaussians.
    pub fn divided_by(&self, other: &Self) -> Self {
        self.weighted_sum(1.0, other, -1.0)
    }

    /// Adds a multiple of `1/scale²` to the diagonal of the precision, on the first `scales.len()`
    /// axes. The multiple is the smallest that `accept` allows, to within a factor of 2, and is
    /// returned too. The gradient at the origin is unchanged.
    pub fn with_added_precision(
        &self,
        scales: &[f64],
        accept: &dyn Fn(&Self) -> bool,
    ) -> Option<(Self, f64)> {
        let multiples = [0.0].into_iter().chain((-14..200).map(|power| 2f64.powi(power)));
        let candidate = |multiple: f64| {
            let mut candidate = self.clone();
            for (axis, scale) in scales.iter().enumerate() {
                candidate.precision[[axis, axis]] += multiple / (scale * scale);
            }
            (candidate, multiple)
        };
        multiples.map(candidate).find(|(candidate, _)| accept(candidate))
    }

    pub fn to_vec(&self) -> Vec<f64> {
        [&self.origin[..], &self.gradient, self.precision.entries(), &[self.value]].concat()
    }
}
