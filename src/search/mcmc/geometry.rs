//! A model of the target's shape for the chains: coordinates, and a Gaussian mixture in them.
//!
//! A move fitted to the point that it starts from is biased, and in 50 dimensions that would shift
//! ln Z by many times its error. So the points are divided into folds, as in cross-validation, and
//! a chain uses only what was fitted to the folds other than its own.

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use statrs::consts::LN_SQRT_2PI;

use super::coordinates::Coordinates;
use super::mixture::{GaussianComponent, assign, components, min_group_size, rows};
use super::shear::Refit;
use crate::model::Plan;
use crate::numeric::linalg::vectorised_dot;
use crate::numeric::random::Rng;
use crate::numeric::weights::log_add_exp;

pub(in crate::search) const FOLDS: usize = 4;
/// A new point inherits its parent's fold, so that no move is fitted to a close relative of the
/// point it starts from. This share gets a random fold instead, to keep the folds' sizes even.
const FOLD_CHANGE_RATE: f64 = 0.1;

/// The fold of the point at which a chain ends.
pub(in crate::search) fn next_fold(parent: u8, rng: &mut Rng) -> u8 {
    if rng.uniform() < FOLD_CHANGE_RATE { rng.below(FOLDS) as u8 } else { parent }
}

/// Points that follow the target, as free parameters, each with its fold.
#[derive(Default)]
pub(in crate::search) struct TrainingSet {
    pub points: Vec<f64>,
    pub folds: Vec<u8>,
}

impl TrainingSet {
    pub fn push(&mut self, point: &[f64], fold: u8) {
        self.points.extend_from_slice(point);
        self.folds.push(fold);
    }
}

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct Geometry {
    pub coordinates: Coordinates,
    /// The positions of the training points.
    pub(super) positions: Vec<f64>,
    /// For each fold, the mixture fitted to the other folds.
    pub(super) mixtures: Vec<FoldMixture>,
    /// Fitted to all the points: one Gaussian for each group, and one unsheared Gaussian overall.
    components: Vec<GaussianComponent>,
    whole: GaussianComponent,
}

#[derive(Serialize, Deserialize)]
pub(super) struct FoldMixture {
    pub components: Vec<GaussianComponent>,
    /// For each component, its rows among the positions.
    pub members: Vec<Vec<usize>>,
}

impl FoldMixture {
    /// Whitens a position by the component that is densest there, and returns that component.
    pub fn whiten_locally(&self, position: &[f64], whitened: &mut [f64]) -> usize {
        whiten_locally(&self.components, position, whitened)
    }
}

fn whiten_locally(
    components: &[GaussianComponent],
    position: &[f64],
    whitened: &mut [f64],
) -> usize {
    let densities = components.iter().map(|one| one.whiten(position, whitened));
    let densest = densities.position_max_by(f64::total_cmp).unwrap_or(0);
    if densest + 1 < components.len() {
        components[densest].whiten(position, whitened);
    }
    densest
}

impl Geometry {
    /// Chooses the groups and the coordinates afresh. `None` if the points do not span the space.
    pub fn fit(plan: &Plan, training: &TrainingSet, earlier: Option<&Self>) -> Option<Self> {
        let (dim, points) = (plan.dim(), &training.points);
        let divided = |coordinates: Coordinates| {
            let positions = coordinates.positions(plan, points);
            let (components, score) = components(&positions, dim)?;
            let score = score + coordinates.log_jacobian(plan, points);
            Some((
                score,
                drop_small_components(&positions, dim, components),
                positions,
                coordinates,
            ))
        };
        let first = match earlier {
            Some(earlier) => earlier.coordinates.with_new_seams(plan, points),
            None => Coordinates::natural(plan, points),
        };
        let mut best = divided(first.clone())?;
        // Short segments of a curve say little about which coordinates would straighten all of it.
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

    /// Keeps the coordinates, and refits the existing groups. This is much cheaper than `fit`.
    pub fn updated(&self, plan: &Plan, training: &TrainingSet) -> Option<Self> {
        let positions = self.coordinates.positions(plan, &training.points);
        let groups = drop_small_components(&positions, plan.dim(), self.components.clone());
        Self::of_groups(self.coordinates.clone(), positions, &groups, &training.folds)
    }

    fn of_groups(
        coordinates: Coordinates,
        positions: Vec<f64>,
        groups: &[(GaussianComponent, Vec<usize>)],
        folds: &[u8],
    ) -> Option<Self> {
        let dim = positions.len() / folds.len();
        let fitted = |earlier: &GaussianComponent, group: &[usize]| {
            earlier.refitted(&positions, group, Refit::Adjust)
        };
        let refitted = groups.iter().map(|(earlier, group)| Some((fitted(earlier, group)?, group)));
        let (components, groups): (Vec<_>, Vec<_>) = refitted.flatten().unzip();
        components.first()?;
        let whole = GaussianComponent::of(&positions, dim, &(0..folds.len()).collect_vec())?;
        let mixture = |fold: usize| {
            let without_fold = |(component, group): (&GaussianComponent, &&Vec<usize>)| {
                let is_other = |row: &usize| usize::from(folds[*row]) != fold;
                let others = group.iter().copied().filter(is_other).collect_vec();
                match (others.len() > dim + 3).then(|| fitted(component, &others)).flatten() {
                    Some(component) => (component, others),
                    None => (component.clone(), group.to_vec()),
                }
            };
            let (components, members) = components.iter().zip(&groups).map(without_fold).unzip();
            FoldMixture { components, members }
        };
        let mixtures = (0..FOLDS).map(mixture).collect();
        Some(Self { coordinates, positions, mixtures, components, whole })
    }

    /// The mixture that was fitted to all the points.
    pub fn components(&self) -> &[GaussianComponent] {
        &self.components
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

    /// Whether a position is within a plausible Mahalanobis distance of its densest component.
    pub fn covers(&self, position: &[f64]) -> bool {
        let (whitened, dim) = (self.whitened_locally(position), position.len() as f64);
        vectorised_dot(&whitened, &whitened) < dim + 5.0 * (2.0 * dim).sqrt() + 10.0
    }

    /// The normalised log density of the mixture that leaves out this fold.
    pub fn log_density(&self, fold: u8, position: &[f64]) -> f64 {
        let components = &self.mixtures[usize::from(fold)].components;
        let mut whitened = position.to_vec();
        let logs = components.iter().map(|one| one.whiten(position, &mut whitened));
        let total: f64 = components.iter().map(|one| one.weight).sum();
        logs.fold(f64::NEG_INFINITY, log_add_exp) - total.ln() - LN_SQRT_2PI * position.len() as f64
    }

    /// A position whitened by the component that is densest there.
    pub fn whitened_locally(&self, position: &[f64]) -> Vec<f64> {
        let mut whitened = position.to_vec();
        whiten_locally(&self.components, position, &mut whitened);
        whitened
    }

    /// A position whitened by the covariance of all the points.
    pub fn whitened(&self, position: &[f64]) -> Vec<f64> {
        let mut whitened = position.to_vec();
        self.whole.whiten(position, &mut whitened);
        whitened
    }

    /// A position standardised along each axis.
    pub fn standardised(&self, position: &[f64]) -> Vec<f64> {
        let GaussianComponent { mean, factor, .. } = &self.whole;
        let spread = |axis| vectorised_dot(factor.row(axis), factor.row(axis)).sqrt();
        (0..mean.len()).map(|axis| (position[axis] - mean[axis]) / spread(axis)).collect()
    }
}

/// Each component with its rows. Components with too few rows are dropped, and their rows
/// reassigned.
fn drop_small_components(
    positions: &[f64],
    dim: usize,
    mut components: Vec<GaussianComponent>,
) -> Vec<(GaussianComponent, Vec<usize>)> {
    let all = (0..positions.len() / dim).collect_vec();
    while components.len() > 1 {
        let groups = assign(positions, &components, &all);
        let largest = groups.iter().map(Vec::len).position_max();
        let mut is_kept = (0..groups.len()).map(|index| {
            4 * groups[index].len() >= 3 * min_group_size(dim) || Some(index) == largest
        });
        components.retain(|_| is_kept.next() == Some(true));
        if components.len() == groups.len() {
            return components.into_iter().zip(groups).collect();
        }
    }
    components.into_iter().zip([all]).collect()
}
