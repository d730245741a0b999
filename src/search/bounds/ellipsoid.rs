//! One ellipsoid, intersected with the unit cube.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};
use statrs::function::gamma::ln_gamma;

use crate::numeric::linalg::{Cholesky, dot, mean_and_cholesky};
use crate::numeric::random::Rng;

/// How many of the outermost points are used to estimate the tail length.
const TAIL_POINTS: usize = 10;

/// How far an ellipsoid is enlarged beyond the outermost point.
#[derive(Clone, Copy)]
pub(crate) struct Margin {
    /// A factor on the volume.
    pub factor: f64,
    /// An extension in units of the distance over which the outermost points thin out. Each unit
    /// reduces the share left outside by a factor of e.
    ///
    /// A region that is not an ellipsoid has corners or spikes, which show as a long tail.
    pub tail_lengths: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Ellipsoid {
    centre: Vec<f64>,
    /// Maps the unit ball onto the ellipsoid.
    axes: Cholesky,
    inverse_axes: Cholesky,
    /// The limits on each axis of its bounding box within the cube, if that has the smaller volume.
    smaller_box: Option<Vec<(f64, f64)>>,
    log_envelope_volume: f64,
}

impl Ellipsoid {
    /// Encloses the region that uniformly drawn `points` came from.
    ///
    /// It is wide enough to hold each point even if that point were left out of the fit, which
    /// guards against overfitting. Its volume is then raised to at least `log_min_volume`, and
    /// enlarged by `margin`. `None` if the points are too few or do not span the space.
    pub fn enclosing(
        points: &[f64],
        dim: usize,
        log_min_volume: f64,
        margin: Margin,
    ) -> Option<Self> {
        let (centre, mut axes) = mean_and_cholesky(points, dim)?;
        let mut inverse_axes = axes.inverse();
        let distance = |point| squared_distance(&centre, &inverse_axes, point, f64::INFINITY);
        let mut distances: Vec<f64> = points.chunks_exact(dim).map(distance).collect();
        let outer = TAIL_POINTS.min(distances.len() / 4).max(1);
        let (tail, &mut inner, _) = distances.select_nth_unstable_by(outer, |a, b| b.total_cmp(a));
        let farthest = tail.iter().copied().fold(0.0, f64::max);
        // The Sherman–Morrison formula gives the distance from the fit without that point.
        let count = (points.len() / dim) as f64;
        let left_out = count * farthest / (count - 1.0 - farthest);
        if !(left_out > 0.0 && left_out.is_finite()) {
            return None;
        }

        let half_dim = dim as f64 / 2.0;
        let log_unscaled = half_dim * PI.ln() - ln_gamma(half_dim + 1.0) + axes.log_determinant();
        let log_tail_length = tail.iter().map(|far| (far / inner).ln()).sum::<f64>() / outer as f64;
        let log_squared_radius = left_out.ln() + margin.tail_lengths * log_tail_length.min(1.0);
        let log_volume =
            (log_unscaled + half_dim * log_squared_radius).max(log_min_volume) + margin.factor.ln();
        let radius = ((log_volume - log_unscaled) / dim as f64).exp();
        axes.scale(radius);
        inverse_axes.scale(radius.recip());

        let ends = |(axis, centre): (usize, &f64)| {
            let half_width = dot(axes.row(axis), axes.row(axis)).sqrt();
            ((centre - half_width).max(0.0), (centre + half_width).min(1.0))
        };
        let bounding_box: Vec<_> = centre.iter().enumerate().map(ends).collect();
        let log_box: f64 = bounding_box.iter().map(|(low, high)| (high - low).ln()).sum();
        let smaller_box = (log_box < log_volume).then_some(bounding_box);
        let log_envelope_volume = log_box.min(log_volume);
        Some(Self { centre, axes, inverse_axes, smaller_box, log_envelope_volume })
    }

    /// The log of the volume that [`Self::try_draw`] proposes from. That volume times the
    /// acceptance rate is the volume of the ellipsoid within the cube.
    pub fn log_envelope_volume(&self) -> f64 {
        self.log_envelope_volume
    }

    /// The point must be in the unit cube.
    #[inline]
    pub fn contains(&self, point: &[f64]) -> bool {
        squared_distance(&self.centre, &self.inverse_axes, point, 1.0) <= 1.0
    }

    /// One attempt at a uniform point that lies in both the ellipsoid and the unit cube.
    pub fn try_draw(&self, rng: &mut Rng, point: &mut [f64]) -> bool {
        if let Some(ends) = &self.smaller_box {
            for (x, (low, high)) in point.iter_mut().zip(ends) {
                *x = low + (high - low) * rng.uniform();
            }
            return self.contains(point);
        }
        // Dropping two coordinates of a uniform point on a sphere gives a uniform point in the
        // ball.
        point.fill_with(|| rng.normal());
        let shrink =
            (dot(point, point) + rng.normal().powi(2) + rng.normal().powi(2)).sqrt().recip();
        self.axes.multiply(point);
        for (x, centre) in point.iter_mut().zip(&self.centre) {
            *x = centre + *x * shrink;
        }
        point.iter().all(|&x| x > 0.0 && x < 1.0)
    }
}

/// The squared Mahalanobis distance. Returns the partial sum as soon as that exceeds `limit`.
#[inline]
fn squared_distance(centre: &[f64], inverse_axes: &Cholesky, point: &[f64], limit: f64) -> f64 {
    let mut sum = 0.0;
    for axis in 0..centre.len() {
        let terms = inverse_axes.row(axis).iter().zip(point).zip(centre);
        sum += terms.map(|((weight, x), centre)| weight * (x - centre)).sum::<f64>().powi(2);
        if sum > limit {
            break;
        }
    }
    sum
}
