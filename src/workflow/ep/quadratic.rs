//! Gaussians, by their moments and by their logarithms.

use itertools::{Itertools, izip};
use statrs::consts::LN_SQRT_2PI;

use crate::numeric::linalg::dot;
use crate::numeric::square::Square;
use crate::samples::Samples;

/// The samples that weigh more than `least`, one after another, and their weights, which sum to 1.
pub(super) fn weighty(samples: &Samples, least: f64) -> (Vec<f64>, Vec<f64>) {
    let (mut points, mut weights) = (Vec::new(), Vec::new());
    let rows = samples.draws().parameters.chunks_exact(samples.plan().dim());
    for (point, &weight) in izip!(rows, &samples.weights()) {
        if weight > least {
            points.extend_from_slice(point);
            weights.push(weight);
        }
    }
    let total: f64 = weights.iter().sum();
    (points, weights.into_iter().map(|weight| weight / total).collect())
}

pub(super) struct Moments {
    pub mean: Vec<f64>,
    pub covariance: Square,
}

impl Moments {
    /// Of points stored one after another. Their weights sum to 1.
    pub fn of(points: &[f64], weights: &[f64]) -> Self {
        let dim = points.len() / weights.len();
        let weighted = || izip!(points.chunks_exact(dim), weights);
        // About one of the points, so that a large offset costs no digits.
        let shift = |i: usize| weighted().map(|(at, w)| w * (at[i] - points[i])).sum::<f64>();
        let mean = (0..dim).map(|i| points[i] + shift(i)).collect_vec();
        let covariance = Square::from_fn(dim, &|i, j| {
            weighted().map(|(at, w)| w * ((at[i] - mean[i]) * (at[j] - mean[j]))).sum()
        });
        Self { mean, covariance }
    }

    pub fn sigmas(&self) -> Vec<f64> {
        (0..self.mean.len()).map(|i| self.covariance[[i, i]].sqrt()).collect()
    }

    pub fn select(&self, axes: &[usize]) -> Self {
        let covariance = Square::from_fn(axes.len(), &|i, j| self.covariance[[axes[i], axes[j]]]);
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
    pub fn log_density(&self) -> Option<Quadratic> {
        let (factor, dim) = (self.covariance.factor()?, self.mean.len());
        Some(Quadratic {
            value: -factor.log_determinant() - dim as f64 * LN_SQRT_2PI,
            precision: Square::inverse_from(&factor, dim),
            ..Quadratic::flat(self.mean.clone())
        })
    }
}

/// `value + gradient·d − ½ dᵀ precision d`, where `d` is the offset from the origin.
///
/// It is the logarithm of a Gaussian that need not be normalisable, as a site need not be.
#[derive(Clone)]
pub(super) struct Quadratic {
    pub origin: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    pub precision: Square,
}

impl Quadratic {
    pub fn flat(origin: Vec<f64>) -> Self {
        let dim = origin.len();
        Self { origin, value: 0.0, gradient: vec![0.0; dim], precision: Square::zeros(dim) }
    }

    pub fn dim(&self) -> usize {
        self.origin.len()
    }

    #[inline]
    pub fn at_offset(&self, offset: &[f64]) -> f64 {
        let slope = |i: usize| self.gradient[i] - 0.5 * dot(self.precision.row(i), offset);
        self.value + offset.iter().enumerate().map(|(i, d)| d * slope(i)).sum::<f64>()
    }

    /// `own` times this plus `share` times the other, about this one's origin.
    pub fn mix(&self, own: f64, other: &Self, share: f64) -> Self {
        let offset = izip!(&self.origin, &other.origin).map(|(a, b)| a - b).collect_vec();
        let slope = |i: usize| other.gradient[i] - dot(other.precision.row(i), &offset);
        Self {
            origin: self.origin.clone(),
            value: own * self.value + share * other.at_offset(&offset),
            gradient: (0..self.dim()).map(|i| own * self.gradient[i] + share * slope(i)).collect(),
            precision: Square::from_fn(self.dim(), &|i, j| {
                own * self.precision[[i, j]] + share * other.precision[[i, j]]
            }),
        }
    }

    /// The quotient of the two Gaussians.
    pub fn over(&self, other: &Self) -> Self {
        self.mix(1.0, other, -1.0)
    }

    /// Adds the least multiple of `1/scale²` to the precision of the first axes, to within a factor
    /// of 2, that makes it acceptable. The slope at the origin stays. Returns that multiple too.
    pub fn stiffened(&self, scales: &[f64], accept: &dyn Fn(&Self) -> bool) -> Option<(Self, f64)> {
        let multiples = [0.0].into_iter().chain((-14..200).map(|power| 2f64.powi(power)));
        let stiffer = |multiple: f64| {
            let mut stiffer = self.clone();
            for (axis, scale) in scales.iter().enumerate() {
                stiffer.precision[[axis, axis]] += multiple / (scale * scale);
            }
            (stiffer, multiple)
        };
        multiples.map(stiffer).find(|(stiffer, _)| accept(stiffer))
    }

    pub fn numbers(&self) -> Vec<f64> {
        [&self.origin[..], &self.gradient, self.precision.entries(), &[self.value]].concat()
    }
}
