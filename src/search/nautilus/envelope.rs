//! The ellipsoids from which a bound's points are proposed.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::numeric::linalg::mean_and_cholesky;
use crate::numeric::random::Rng;
use crate::search::bounds::{EllipsoidUnion, Margin};

/// If the conditional standard deviation along an axis exceeds this, an ellipsoid would be wider
/// than the cube.
const UNCONSTRAINED_STD: f64 = 0.22;

/// Ellipsoids on the axes that the likelihood constrains, times the whole range of the others.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Envelope {
    /// Without any, this is the unit cube.
    ellipsoids: Option<EllipsoidUnion>,
    constrained: Vec<usize>,
}

impl Envelope {
    /// Encloses the region, of about `log_volume`, that `points` fill. `None` if they do not span
    /// the space.
    pub fn around(points: &[f64], dim: usize, log_volume: f64, enlarge: f64) -> Option<Self> {
        let on = |constrained: Vec<usize>| {
            if constrained.is_empty() {
                return Some(Self::default());
            }
            let projection =
                points.chunks_exact(dim).flat_map(|at| constrained.iter().map(|&i| at[i]));
            let union = EllipsoidUnion::around(
                &projection.collect_vec(),
                constrained.len(),
                log_volume,
                Margin { factor: enlarge, tail_lengths: 0.0 },
            );
            Some(Self { ellipsoids: Some(union?), constrained })
        };
        let inverse = mean_and_cholesky(points, dim)?.1.inverse();
        let conditional_std =
            |axis| inverse.column(axis).map(|entry| entry * entry).sum::<f64>().powf(-0.5);
        let constrained =
            (0..dim).filter(|&axis| conditional_std(axis) < UNCONSTRAINED_STD).collect_vec();
        // Separate modes are widely spread too, and then ellipsoids on every axis do better.
        let on_fewer = (constrained.len() < dim).then(|| on(constrained)).flatten();
        let choices = on_fewer.into_iter().chain(on((0..dim).collect()));
        choices.min_by(|a, b| a.log_volume().total_cmp(&b.log_volume()))
    }

    /// The log of the volume that [`Self::try_draw`] proposes from. That volume times the
    /// acceptance rate is the envelope's volume.
    pub fn log_volume(&self) -> f64 {
        self.ellipsoids.as_ref().map_or(0.0, EllipsoidUnion::log_envelope_volume)
    }

    pub fn ellipsoid_count(&self) -> usize {
        self.ellipsoids.as_ref().map_or(1, |union| union.ellipsoids().len())
    }

    /// The indices of the ellipsoids that contain a point.
    #[inline]
    pub fn ellipsoids_at<'a>(
        &'a self,
        point: &'a [f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = usize> {
        let projection = if self.constrained.len() == point.len() {
            point
        } else {
            scratch.clear();
            scratch.extend(self.constrained.iter().map(|&axis| point[axis]));
            scratch
        };
        let ellipsoids = self.ellipsoids.as_ref().map(EllipsoidUnion::ellipsoids);
        (0..self.ellipsoid_count())
            .filter(move |&index| ellipsoids.is_none_or(|all| all[index].contains(projection)))
    }

    /// One attempt at a uniform point.
    pub fn try_draw(&self, rng: &mut Rng, point: &mut [f64]) -> bool {
        let count = self.constrained.len();
        if self.ellipsoids.as_ref().is_some_and(|union| !union.try_draw(rng, &mut point[..count])) {
            return false;
        }
        // Moves the coordinates just drawn to their axes, last first so that none is overwritten.
        let mut drawn = self.constrained.iter().enumerate().rev().peekable();
        for axis in (0..point.len()).rev() {
            point[axis] = match drawn.next_if(|(_, to)| **to == axis) {
                Some((from, _)) => point[from],
                None => rng.uniform(),
            };
        }
        true
    }
}
