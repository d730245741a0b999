//! What chains know of their target's shape: coordinates, and a mixture of Gaussians in them.
//!
//! A move fitted to the very point that it starts from is biased, and in 50 dimensions that would
//! shift ln Z by many times its error. So the points are dealt into folds, and a chain uses only
//! what was fitted to the folds other than its own.

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use statrs::consts::LN_SQRT_2PI;

use super::Coordinates;
use super::mixture::{Component, assign, components, fewest, rows};
use super::shear::Refit;
use crate::model::Plan;
use crate::numeric::linalg::long_dot;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_add;

pub(in crate::search) const FOLDS: usize = 4;

/// Points that follow the target, as free parameters, each with its fold.
#[derive(Default)]
pub(in crate::search) struct Training {
    pub points: Vec<f64>,
    pub folds: Vec<u8>,
}

impl Training {
    pub fn push(&mut self, point: &[f64], fold: u8) {
        self.points.extend_from_slice(point);
        self.folds.push(fold);
    }
}

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct Geometry {
    pub coordinates: Coordinates,
    /// Of the training points.
    pub(super) positions: Vec<f64>,
    /// For each fold, the mixture of the others.
    pub(super) mixtures: Vec<Mixture>,
    /// Of all the points: one Gaussian for each group, and one with no shear for the whole.
    components: Vec<Component>,
    whole: Component,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Mixture {
    pub components: Vec<Component>,
    /// For each component, its rows among the positions.
    pub members: Vec<Vec<usize>>,
}

impl Geometry {
    /// Chooses the groups and the coordinates afresh. `None` if the points do not span the space.
    pub fn fit(plan: &Plan, training: &Training, earlier: Option<&Self>) -> Option<Self> {
        let (dim, points) = (plan.dim(), &training.points);
        let divided = |coordinates: Coordinates| {
            let positions = coordinates.positions(plan, points);
            let (components, score) = components(&positions, dim)?;
            let score = score + coordinates.log_jacobian(plan, points);
            Some((score, settle(&positions, dim, components), positions, coordinates))
        };
        let first = match earlier {
            Some(earlier) => earlier.coordinates.recut(plan, points),
            None => Coordinates::natural(plan, points),
        };
        let mut best = divided(first.clone())?;
        // Short stretches of a curve hardly tell which coordinates would straighten the whole.
        let grouped = best.1.iter().map(|(_, group)| rows(points, dim, group)).collect_vec();
        let mut others = vec![first.improved(plan, &grouped)];
        others.extend(
            (grouped.len() > 1).then(|| first.improved(plan, std::slice::from_ref(points))),
        );
        others.dedup();
        for other in others.into_iter().filter(|other| *other != first).filter_map(divided) {
            if other.0 > best.0 || grouped.len() == 1 {
                best = other;
            }
        }
        let (_, groups, positions, coordinates) = best;
        Self::of_groups(coordinates, positions, &groups, &training.folds)
    }

    /// Keeps the coordinates, and lets the groups follow the points. This is much the cheaper.
    pub fn updated(&self, plan: &Plan, training: &Training) -> Option<Self> {
        let positions = self.coordinates.positions(plan, &training.points);
        let groups = settle(&positions, plan.dim(), self.components.clone());
        Self::of_groups(self.coordinates.clone(), positions, &groups, &training.folds)
    }

    fn of_groups(
        coordinates: Coordinates,
        positions: Vec<f64>,
        groups: &[(Component, Vec<usize>)],
        folds: &[u8],
    ) -> Option<Self> {
        let dim = positions.len() / folds.len();
        let fitted = |earlier: &Component, group: &[usize]| {
            earlier.refitted(&positions, group, Refit::Adjust)
        };
        let refitted = groups.iter().map(|(earlier, group)| Some((fitted(earlier, group)?, group)));
        let (components, groups): (Vec<_>, Vec<_>) = refitted.flatten().unzip();
        components.first()?;
        let whole = Component::of(&positions, dim, &(0..folds.len()).collect_vec())?;
        let mixture = |fold: usize| {
            let without_fold = |(component, group): (&Component, &&Vec<usize>)| {
                let is_other = |row: &usize| usize::from(folds[*row]) != fold;
                let others = group.iter().copied().filter(is_other).collect_vec();
                match (others.len() > dim + 3).then(|| fitted(component, &others)).flatten() {
                    Some(component) => (component, others),
                    None => (component.clone(), group.to_vec()),
                }
            };
            let (components, members) = components.iter().zip(&groups).map(without_fold).unzip();
            Mixture { components, members }
        };
        let mixtures = (0..FOLDS).map(mixture).collect();
        Some(Self { coordinates, positions, mixtures, components, whole })
    }

    pub fn component_count(&self) -> usize {
        self.components.len()
    }

    /// A position from the mixture that leaves out this fold.
    pub fn draw(&self, fold: u8, rng: &mut Rng) -> Vec<f64> {
        let components = &self.mixtures[usize::from(fold)].components;
        let component = &components[rng.weighted(components.iter().map(|one| one.weight))];
        let mut position = component.mean.iter().map(|_| rng.normal()).collect_vec();
        component.factor.multiply(&mut position);
        position.iter_mut().zip(&component.mean).for_each(|(at, mean)| *at += mean);
        component.bend(&mut position);
        position
    }

    /// Whether a position lies among the points, or so near that it would be no surprise.
    pub fn covers(&self, position: &[f64]) -> bool {
        let (whitened, dim) = (self.whitened_locally(position), position.len() as f64);
        long_dot(&whitened, &whitened) < dim + 5.0 * (2.0 * dim).sqrt() + 10.0
    }

    /// The normalised log density of that mixture.
    pub fn log_density(&self, fold: u8, position: &[f64]) -> f64 {
        let components = &self.mixtures[usize::from(fold)].components;
        let mut whitened = position.to_vec();
        let logs = components.iter().map(|one| one.whiten(position, &mut whitened));
        let total: f64 = components.iter().map(|one| one.weight).sum();
        logs.fold(f64::NEG_INFINITY, log_add) - total.ln() - LN_SQRT_2PI * position.len() as f64
    }

    /// A position in the standard deviations of the component that is densest there.
    pub fn whitened_locally(&self, position: &[f64]) -> Vec<f64> {
        let mut whitened = position.to_vec();
        let densities = self.components.iter().map(|one| one.whiten(position, &mut whitened));
        let densest = densities.position_max_by(f64::total_cmp).unwrap_or(0);
        self.components[densest].whiten(position, &mut whitened);
        whitened
    }

    /// A position in uncorrelated standard deviations of all the points.
    pub fn whitened(&self, position: &[f64]) -> Vec<f64> {
        let mut whitened = position.to_vec();
        self.whole.whiten(position, &mut whitened);
        whitened
    }

    /// A position in the standard deviation of each coordinate.
    pub fn standardised(&self, position: &[f64]) -> Vec<f64> {
        let Component { mean, factor, .. } = &self.whole;
        let spread = |axis| long_dot(factor.row(axis), factor.row(axis)).sqrt();
        (0..mean.len()).map(|axis| (position[axis] - mean[axis]) / spread(axis)).collect()
    }
}

/// Each component with its rows, once those with too few have given theirs up.
fn settle(
    positions: &[f64],
    dim: usize,
    mut components: Vec<Component>,
) -> Vec<(Component, Vec<usize>)> {
    let all = (0..positions.len() / dim).collect_vec();
    while components.len() > 1 {
        let groups = assign(positions, &components, &all);
        let largest = groups.iter().map(Vec::len).position_max();
        let mut is_kept = (0..groups.len())
            .map(|index| 4 * groups[index].len() >= 3 * fewest(dim) || Some(index) == largest);
        components.retain(|_| is_kept.next() == Some(true));
        if components.len() == groups.len() {
            return components.into_iter().zip(groups).collect();
        }
    }
    components.into_iter().zip([all]).collect()
}
