//! An envelope of ellipsoids in the unit cube.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::model::Plan;
use crate::numeric::linalg::mean_and_cholesky;
use crate::numeric::random::Rng;
use crate::search::bounds::{EllipsoidUnion, Margin, PhaseShift};

/// If the conditional standard deviation along an axis exceeds this, an ellipsoid would be wider
/// than the cube.
const UNCONSTRAINED_STD: f64 = 0.22;

/// Ellipsoids on the axes that the likelihood constrains, times the whole range of the others.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct CubeEnvelope {
    phase_shift: PhaseShift,
    /// Without any, this is the unit cube.
    ellipsoids: Option<EllipsoidUnion>,
    constrained: Vec<usize>,
}

impl CubeEnvelope {
    /// Encloses the region, of about `log_volume`, that the points fill. `None` if they do not span
    /// the space.
    pub fn around(plan: &Plan, units: &[f64], log_volume: f64, enlarge: f64) -> Option<Self> {
        let whole = Self { phase_shift: PhaseShift::around(plan, units), ..Self::default() };
        let (dim, points) = (plan.dim(), &whole.positions(units, plan.dim()));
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
            Some(Self { ellipsoids: Some(union?), constrained, ..Self::default() })
        };
        let inverse = mean_and_cholesky(points, dim)?.1.inverse();
        let conditional_std =
            |axis| inverse.column(axis).map(|entry| entry * entry).sum::<f64>().powf(-0.5);
        let constrained =
            (0..dim).filter(|&axis| conditional_std(axis) < UNCONSTRAINED_STD).collect_vec();
        // Separate modes are widely spread too, and then ellipsoids on every axis do better.
        let on_fewer = (constrained.len() < dim).then(|| on(constrained)).flatten();
        let choices = on_fewer.into_iter().chain(on((0..dim).collect()));
        let smallest = choices.min_by(|a, b| a.log_volume().total_cmp(&b.log_volume()))?;
        Some(Self { phase_shift: whole.phase_shift, ..smallest })
    }

    pub fn log_volume(&self) -> f64 {
        self.ellipsoids.as_ref().map_or(0.0, EllipsoidUnion::log_envelope_volume)
    }

    pub fn piece_count(&self) -> usize {
        self.ellipsoids.as_ref().map_or(1, |union| union.ellipsoids().len())
    }

    pub fn positions(&self, units: &[f64], dim: usize) -> Vec<f64> {
        let mut positions = units.to_vec();
        positions.chunks_exact_mut(dim).for_each(|point| self.phase_shift.apply(point));
        positions
    }

    pub fn unit_at(&self, position: &[f64], unit: &mut [f64]) {
        unit.copy_from_slice(position);
        self.phase_shift.undo(unit);
    }

    #[inline]
    pub fn pieces_at(&self, position: &[f64], scratch: &mut [f64]) -> impl Iterator<Item = usize> {
        scratch.iter_mut().zip(&self.constrained).for_each(|(at, &axis)| *at = position[axis]);
        let projection = &scratch[..self.constrained.len()];
        let ellipsoids = self.ellipsoids.as_ref().map(EllipsoidUnion::ellipsoids);
        (0..self.piece_count())
            .filter(move |&index| ellipsoids.is_none_or(|all| all[index].contains(projection)))
    }

    pub fn try_draw(
        &self,
        rng: &mut Rng,
        position: &mut [f64],
        scratch: &mut [f64],
    ) -> Option<usize> {
        let projection = &mut scratch[..self.constrained.len()];
        if self.ellipsoids.as_ref().is_some_and(|union| !union.try_draw(rng, projection)) {
            return None;
        }
        if projection.len() < position.len() {
            position.fill_with(|| rng.uniform());
        }
        self.constrained.iter().zip(projection).for_each(|(&axis, at)| position[axis] = *at);
        if self.piece_count() == 1 { Some(0) } else { self.pieces_at(position, scratch).next() }
    }
}
