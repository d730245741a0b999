//! A region that holds the live points: ellipsoids, trimmed by networks.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::envelope::Envelope;
use super::neural_bound::{Cluster, NeuralBound};
use super::points::EvaluatedPoints;
use super::settings::NautilusSettings;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::bounds::PhaseShift;

/// The default is the whole unit cube.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Bound {
    phase_shift: PhaseShift,
    envelope: Envelope,
    /// The cluster of each ellipsoid. Those that overlap are in the same one.
    clusters: Vec<usize>,
    /// One for each cluster. A cluster without one is kept whole.
    neural_bounds: Vec<Option<NeuralBound>>,
}

/// The best points so far, to be enclosed.
pub(super) struct LivePoints<'a> {
    pub indices: &'a [usize],
    /// They are all the points above this log likelihood.
    pub threshold: f64,
    /// The approximate log volume that they fill in the unit cube.
    pub log_volume: f64,
}

impl Bound {
    /// Also returns the indices of the points inside. `None` if the live points are too few for an
    /// ellipsoid, or do not span the space.
    pub fn around(
        live: &LivePoints,
        points: &EvaluatedPoints,
        previous: &Bound,
        plan: &Plan,
        settings: &NautilusSettings,
        rng: &mut Rng,
    ) -> Option<(Self, Vec<usize>)> {
        let dim = plan.dim();
        let mut units = points.units_of(live.indices);
        let phase_shift = PhaseShift::around(plan, &units);
        units.chunks_exact_mut(dim).for_each(|point| phase_shift.apply(point));
        let envelope = Envelope::around(&units, dim, live.log_volume, settings.enlarge)?;
        let mut bound = Self { phase_shift, envelope, ..Self::default() };

        // The first few points found above a plateau are not enough to learn its edge from.
        let n_networks =
            if 2 * live.indices.len() >= settings.n_live { settings.n_networks } else { 0 };
        let mut enclosed = Vec::new();
        for cluster in bound.form_clusters(points, live.threshold) {
            let neural_bound = NeuralBound::train(
                &cluster,
                previous.neural_bounds.iter().flatten(),
                n_networks,
                rng,
            );
            let kept =
                neural_bound.as_ref().map_or(vec![true; cluster.indices.len()], |neural_bound| {
                    neural_bound.contains(&cluster.points)
                });
            enclosed.extend(
                cluster.indices.iter().zip(kept).filter(|(_, kept)| *kept).map(|(index, _)| index),
            );
            bound.neural_bounds.push(neural_bound);
        }
        Some((bound, enclosed))
    }

    /// Merges ellipsoids that share a point into clusters, and assigns each enclosed point to its
    /// cluster.
    fn form_clusters(&mut self, points: &EvaluatedPoints, threshold: f64) -> Vec<Cluster> {
        let dim = points.dim();
        let mut clusters = (0..self.envelope.ellipsoid_count()).collect_vec();
        let (mut point, mut scratch) = (vec![0.0; dim], Vec::new());
        let mut inside = Vec::new();
        for (index, unit) in points.units().chunks_exact(dim).enumerate() {
            let mut ellipsoids =
                self.envelope.ellipsoids_at(self.shifted(unit, &mut point), &mut scratch);
            let Some(first) = ellipsoids.next() else { continue };
            inside.push((points.log_likelihood(index), index, first));
            for ellipsoid in ellipsoids {
                let (kept, joined) = (clusters[first], clusters[ellipsoid]);
                if kept != joined {
                    clusters
                        .iter_mut()
                        .filter(|label| **label == joined)
                        .for_each(|label| *label = kept);
                }
            }
        }
        let mut labels = Vec::new();
        for label in clusters {
            if !labels.contains(&label) {
                labels.push(label);
            }
            self.clusters.extend(labels.iter().position(|known| *known == label));
        }

        let empty = |_| Cluster { dim, ..Cluster::default() };
        let mut clusters = labels.iter().map(empty).collect_vec();
        sort_by_number(&mut inside, |(log_likelihood, ..)| -log_likelihood);
        for (log_likelihood, index, ellipsoid) in inside {
            let cluster = &mut clusters[self.clusters[ellipsoid]];
            cluster.points.extend_from_slice(self.shifted(points.unit(index), &mut point));
            cluster.indices.push(index);
            cluster.log_likelihoods.push(log_likelihood);
            cluster.live += usize::from(log_likelihood > threshold);
        }
        clusters
    }

    #[inline]
    fn shifted<'a>(&self, unit: &[f64], point: &'a mut [f64]) -> &'a [f64] {
        point.copy_from_slice(unit);
        self.phase_shift.apply(point);
        point
    }

    /// The log of the volume that [`Self::draw`] proposes from. That volume times the acceptance
    /// rate is the bound's volume.
    pub fn log_envelope_volume(&self) -> f64 {
        self.envelope.log_volume()
    }

    /// Whether each of the points of the unit cube is inside.
    pub fn contains(&self, units: &[f64], dim: usize) -> Vec<bool> {
        let mut inside = vec![false; units.len() / dim];
        let mut waiting = vec![(Vec::new(), Vec::new()); self.neural_bounds.len()];
        let (mut point, mut scratch) = (vec![0.0; dim], Vec::new());
        for (index, unit) in units.chunks_exact(dim).enumerate() {
            let point = self.shifted(unit, &mut point);
            let Some(ellipsoid) = self.envelope.ellipsoids_at(point, &mut scratch).next() else {
                continue;
            };
            inside[index] = true;
            if let Some(&cluster) = self.clusters.get(ellipsoid) {
                waiting[cluster].0.push(index);
                waiting[cluster].1.extend_from_slice(point);
            }
        }
        for (neural_bound, (indices, points)) in self.neural_bounds.iter().zip(waiting) {
            if let Some(neural_bound) = neural_bound.as_ref().filter(|_| !indices.is_empty()) {
                indices
                    .iter()
                    .zip(neural_bound.contains(&points))
                    .for_each(|(&index, kept)| inside[index] = kept);
            }
        }
        inside
    }

    /// Makes `attempts` proposals, and returns the accepted points, which are uniform in the bound.
    pub fn draw(&self, attempts: usize, dim: usize, rng: &mut Rng) -> Vec<f64> {
        let mut units = Vec::with_capacity(attempts * dim);
        let mut point = vec![0.0; dim];
        for _ in 0..attempts {
            if self.envelope.try_draw(rng, &mut point) {
                self.phase_shift.undo(&mut point);
                units.extend_from_slice(&point);
            }
        }
        self.select(&units, dim, true)
    }

    /// Those of the points that are inside, or those that are not.
    pub fn select(&self, units: &[f64], dim: usize, inside: bool) -> Vec<f64> {
        let mut selected = Vec::with_capacity(units.len());
        for (unit, is_inside) in units.chunks_exact(dim).zip(self.contains(units, dim)) {
            if is_inside == inside {
                selected.extend_from_slice(unit);
            }
        }
        selected
    }
}
