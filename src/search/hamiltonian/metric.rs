//! The metric: a linear map under which the posterior is nearly a unit Gaussian.
//!
//! It is fitted to the points and to the gradients at them, by least Fisher divergence (Seyboldt et
//! al., "Preconditioning Hamiltonian Monte Carlo by minimizing Fisher divergence"). That is exact for
//! a Gaussian, even from a few points that do not yet follow it.

use itertools::{Itertools, izip};
use serde::{Deserialize, Serialize};

use super::space::Point;
use crate::numeric::linalg::{Cholesky, covariance, dot, vectorised_dot};

/// A dense estimate is shrunk towards the present metric by this times the dimension over the number
/// of points. It bounds the change in directions that the points do not span.
const SHRINKAGE: f64 = 0.01;
const MAX_ITERATIONS: usize = 40;
/// The most reflections in one step, beyond one for each limited axis.
const MAX_REFLECTIONS: usize = 20;

/// A factor of the inverse mass matrix.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::search) struct Metric {
    scales: Vec<f64>,
    /// Applied before the scales. `None` if the metric is diagonal.
    dense: Option<Cholesky>,
}

#[derive(Clone, Copy)]
pub(in crate::search) struct MetricFit {
    pub is_dense: bool,
    /// The most by which a width may exceed the points' own. Where a limit confines the points, their
    /// gradients alone would give an infinite width.
    pub max_extrapolation: f64,
}

impl Metric {
    pub fn diagonal(scales: Vec<f64>) -> Self {
        Self { scales, dense: None }
    }

    pub fn is_dense(&self) -> bool {
        self.dense.is_some()
    }

    /// Carries it over to coordinates that are stretched by these factors.
    pub fn stretch(&mut self, factors: &[f64]) {
        self.scales.iter_mut().zip(factors).for_each(|(scale, factor)| *scale *= factor);
    }

    /// Moves at a steady velocity, and is reflected at any of the `limits` (Afshar and Domke 2015).
    /// Returns the number of reflections, or `None` if they are too many. `velocity` is overwritten.
    #[inline]
    pub(super) fn drift(
        &self,
        (position, momentum, velocity): (&mut [f64], &mut [f64], &mut [f64]),
        mut time: f64,
        limits: &[(usize, [f64; 2])],
    ) -> Option<usize> {
        for reflections in 0..MAX_REFLECTIONS + limits.len() {
            velocity.copy_from_slice(momentum);
            self.dense.iter().for_each(|dense| dense.multiply(velocity));
            velocity.iter_mut().zip(&self.scales).for_each(|(v, scale)| *v *= scale);
            let (mut until, mut hit) = (time, None);
            for &(axis, ends) in limits {
                let room = (ends[usize::from(velocity[axis] > 0.0)] - position[axis]).abs();
                if room < until * velocity[axis].abs() {
                    (until, hit) = (room / velocity[axis].abs(), Some(axis));
                }
            }
            position.iter_mut().zip(&*velocity).for_each(|(at, v)| *at += until * v);
            time -= until;
            match (hit, &self.dense) {
                (None, _) => return Some(reflections),
                (Some(axis), None) => momentum[axis] = -momentum[axis],
                (Some(axis), Some(dense)) => {
                    let normal = dense.row(axis);
                    let along = 2.0 * dot(normal, momentum) / dot(normal, normal);
                    momentum.iter_mut().zip(normal).for_each(|(p, normal)| *p -= along * normal);
                }
            }
        }
        None
    }

    /// Writes the whitened gradient.
    #[inline]
    pub(super) fn force(&self, gradient: &[f64], force: &mut [f64]) {
        izip!(&mut *force, gradient, &self.scales).for_each(|(out, g, scale)| *out = g * scale);
        self.dense.iter().for_each(|dense| dense.multiply_transposed(force));
    }

    /// The root mean square of the whitened gradient at a point.
    pub fn steepness(&self, point: &Point) -> f64 {
        let mut force = point.gradient.clone();
        self.force(&point.gradient, &mut force);
        root_mean_square(&force)
    }

    /// The root mean square of the whitened gradients about their mean. A step size should be in
    /// inverse proportion to it.
    pub fn stiffness(&self, points: &[Point]) -> f64 {
        root_mean_square(&self.whitened(points)[1])
    }

    /// Refits it to groups of points, each taken about its own mean. Returns the root mean square of
    /// the log of the factor by which each whitened axis changed, apart from a common factor.
    pub fn refit(&mut self, groups: &[&[Point]], fit: MetricFit) -> f64 {
        let dim = self.scales.len();
        let Some([mut offsets, mut forces]) = self.pooled(groups) else { return f64::INFINITY };
        let (count, floor) = (offsets.len() / dim, fit.max_extrapolation.powi(-4));
        let variances = |rows: &[f64]| {
            let mut sums = vec![0.0; dim];
            for row in rows.chunks_exact(dim) {
                sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x * x / count as f64);
            }
            sums
        };
        let width = |(offset, force): (f64, f64)| {
            Some((offset / (force + floor / offset)).powf(0.25))
                .filter(|w| w.is_normal())
                .unwrap_or(1.0)
        };
        let widths =
            variances(&offsets).into_iter().zip(variances(&forces)).map(width).collect_vec();
        offsets.iter_mut().zip(widths.iter().cycle()).for_each(|(x, width)| *x /= width);
        forces.iter_mut().zip(widths.iter().cycle()).for_each(|(g, width)| *g *= width);

        let correction =
            fit.is_dense.then(|| dense_correction(&offsets, &forces, dim, floor)).flatten();
        let diagonal =
            |axis: usize| correction.as_ref().map_or(1.0, |factor| factor.row(axis)[axis]);
        let logs = (0..dim).map(|axis| (widths[axis] * diagonal(axis)).ln()).collect_vec();
        if correction.is_none() && self.dense.is_none() {
            self.stretch(&widths);
        } else {
            let mut factor = correction.unwrap_or_else(|| Cholesky::identity(dim));
            factor.scale_rows(&widths);
            self.dense = Some(self.dense.as_ref().map_or(factor.clone(), |old| old.times(&factor)));
        }
        covariance(&logs, 1).1[0].sqrt()
    }

    /// The whitened positions and gradients, each about their mean.
    fn whitened(&self, points: &[Point]) -> [Vec<f64>; 2] {
        let dim = self.scales.len();
        let mut tables = [(); 2].map(|()| vec![0.0; points.len() * dim]);
        let [offsets, forces] = tables.each_mut().map(|table| table.chunks_exact_mut(dim));
        for (point, offset, force) in izip!(points, offsets, forces) {
            for (out, at, first, scale) in
                izip!(&mut *offset, &point.position, &points[0].position, &self.scales)
            {
                *out = (at - first) / scale;
            }
            self.dense.iter().for_each(|dense| dense.solve(offset));
            self.force(&point.gradient, force);
        }
        for table in &mut tables {
            let mut mean = vec![0.0; dim];
            for row in table.chunks_exact(dim) {
                mean.iter_mut().zip(row).for_each(|(mean, x)| *mean += x / points.len() as f64);
            }
            table.iter_mut().zip(mean.iter().cycle()).for_each(|(x, mean)| *x -= mean);
        }
        tables
    }

    /// The groups' whitened tables, brought to a common size so that no group outweighs the others.
    fn pooled(&self, groups: &[&[Point]]) -> Option<[Vec<f64>; 2]> {
        let size = |table: &Vec<f64>| root_mean_square(table).max(1e-100);
        let has_moved = |[offsets, forces]: &[Vec<f64>; 2]| {
            root_mean_square(offsets).is_normal() && root_mean_square(forces).is_finite()
        };
        let tables =
            groups.iter().map(|group| self.whitened(group)).filter(has_moved).collect_vec();
        tables.first()?;
        Some([0, 1].map(|kind| {
            let logs = tables.iter().map(|pair| size(&pair[kind]).ln());
            let common = (logs.sum::<f64>() / tables.len() as f64).exp();
            let mut pooled = Vec::new();
            for table in tables.iter().map(|pair| &pair[kind]) {
                let factor = common / size(table);
                pooled.extend(table.iter().map(|x| x * factor));
            }
            pooled
        }))
    }
}

fn root_mean_square(values: &[f64]) -> f64 {
    (vectorised_dot(values, values) / values.len() as f64).sqrt()
}

/// The Cholesky factor of the geometric mean of the offsets' covariance and the inverse of the forces'.
fn dense_correction(offsets: &[f64], forces: &[f64], dim: usize, floor: f64) -> Option<Cholesky> {
    let count = offsets.len() / dim;
    let shrunk = |rows: &[f64]| {
        let mut matrix = covariance(rows, dim).1;
        let added = SHRINKAGE * dim as f64 / count as f64 * root_mean_square(rows).powi(2);
        matrix.iter_mut().step_by(dim + 1).for_each(|entry| *entry += added);
        matrix
    };
    let (mut spread, mut stiffness) = (shrunk(offsets), shrunk(forces));
    // With few points, that inverse is mostly noise.
    if count > 2 * dim || root_mean_square(forces) == 0.0 {
        let inverse = Cholesky::new(&spread, dim)?.inverse_matrix();
        stiffness.iter_mut().zip(inverse).for_each(|(entry, inverse)| *entry += floor * inverse);
    }
    // The arithmetic and harmonic means of two matrices converge to their geometric mean. Scaling by
    // the determinants hastens that (Higham 2008, section 6.5).
    for _ in 0..MAX_ITERATIONS {
        let [a, b] = [Cholesky::new(&spread, dim)?, Cholesky::new(&stiffness, dim)?];
        let scale = (-(a.log_determinant() + b.log_determinant()) / dim as f64).exp();
        let before = a.log_determinant();
        for (matrix, other) in [(&mut spread, &b), (&mut stiffness, &a)] {
            let terms = matrix.iter_mut().zip(other.inverse_matrix());
            terms.for_each(|(entry, inverse)| *entry = 0.5 * (*entry * scale + inverse / scale));
        }
        let factor = Cholesky::new(&spread, dim)?;
        if (factor.log_determinant() - before).abs() < 0.01 && (scale.ln() * dim as f64).abs() < 0.1
        {
            return Some(factor);
        }
    }
    None
}
