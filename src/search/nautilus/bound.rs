//! A region that holds the live points: ellipsoids, trimmed by networks.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::NautilusSettings;
use super::cut::{Cluster, Cut};
use super::envelope::Envelope;
use super::points::Points;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::bounds::Chart;

/// The default is the whole unit cube.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Bound {
    chart: Chart,
    envelope: Envelope,
    /// The cluster of each ellipsoid. Those that overlap are in the same one.
    clusters: Vec<usize>,
    /// For each cluster. One without a cut is kept whole.
    cuts: Vec<Option<Cut>>,
}

/// The best points so far, to be enclosed.
pub(super) struct Live<'a> {
    pub indices: &'a [usize],
    /// They are all the points above this log likelihood.
    pub floor: f64,
    /// About the volume that they fill in the unit cube.
    pub log_volume: f64,
}

impl Bound {
    /// Also gives the indices of the points that it holds. `None` if the live points are too few
    /// or too flat for an ellipsoid.
    pub fn around(
        live: &Live,
        points: &Points,
        previous: &Bound,
        plan: &Plan,
        settings: &NautilusSettings,
        rng: &mut Rng,
    ) -> Option<(Self, Vec<usize>)> {
        let dim = plan.dim();
        let mut units = points.units_of(live.indices);
        let chart = Chart::around(plan, &units);
        units.chunks_exact_mut(dim).for_each(|point| chart.enter(point));
        let envelope = Envelope::around(&units, dim, live.log_volume, settings.enlarge)?;
        let mut bound = Self { chart, envelope, ..Self::default() };

        // The few points that first rise above a plateau do not show where its edge runs.
        let n_networks =
            if 2 * live.indices.len() >= settings.n_live { settings.n_networks } else { 0 };
        let mut held = Vec::new();
        for cluster in bound.form_clusters(points, live.floor) {
            let cut = Cut::train(&cluster, previous.cuts.iter().flatten(), n_networks, rng);
            let kept = cut
                .as_ref()
                .map_or(vec![true; cluster.indices.len()], |cut| cut.keeps(&cluster.points));
            held.extend(
                cluster.indices.iter().zip(kept).filter(|(_, kept)| *kept).map(|(index, _)| index),
            );
            bound.cuts.push(cut);
        }
        Some((bound, held))
    }

    /// Joins the ellipsoids that share a point, and sorts the points inside among the clusters.
    fn form_clusters(&mut self, points: &Points, floor: f64) -> Vec<Cluster> {
        let dim = points.dim();
        let mut clusters = (0..self.envelope.piece_count()).collect_vec();
        let (mut point, mut scratch) = (vec![0.0; dim], Vec::new());
        let mut inside = Vec::new();
        for (index, unit) in points.units().chunks_exact(dim).enumerate() {
            let mut pieces = self.envelope.pieces_at(self.charted(unit, &mut point), &mut scratch);
            let Some(first) = pieces.next() else { continue };
            inside.push((points.log_likelihood(index), index, first));
            for piece in pieces {
                let (kept, joined) = (clusters[first], clusters[piece]);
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
        for (log_likelihood, index, piece) in inside {
            let cluster = &mut clusters[self.clusters[piece]];
            cluster.points.extend_from_slice(self.charted(points.unit(index), &mut point));
            cluster.indices.push(index);
            cluster.log_likelihoods.push(log_likelihood);
            cluster.live += usize::from(log_likelihood > floor);
        }
        clusters
    }

    #[inline]
    fn charted<'a>(&self, unit: &[f64], point: &'a mut [f64]) -> &'a [f64] {
        point.copy_from_slice(unit);
        self.chart.enter(point);
        point
    }

    /// The log volume that [`Self::draw`] draws from. Times its success rate, it is ours.
    pub fn log_envelope_volume(&self) -> f64 {
        self.envelope.log_volume()
    }

    /// Whether each of the points of the unit cube is inside.
    pub fn contains(&self, units: &[f64], dim: usize) -> Vec<bool> {
        let mut inside = vec![false; units.len() / dim];
        let mut waiting = vec![(Vec::new(), Vec::new()); self.cuts.len()];
        let (mut point, mut scratch) = (vec![0.0; dim], Vec::new());
        for (index, unit) in units.chunks_exact(dim).enumerate() {
            let point = self.charted(unit, &mut point);
            let Some(piece) = self.envelope.pieces_at(point, &mut scratch).next() else { continue };
            inside[index] = true;
            if let Some(&cluster) = self.clusters.get(piece) {
                waiting[cluster].0.push(index);
                waiting[cluster].1.extend_from_slice(point);
            }
        }
        for (cut, (indices, points)) in self.cuts.iter().zip(waiting) {
            if let Some(cut) = cut.as_ref().filter(|_| !indices.is_empty()) {
                indices
                    .iter()
                    .zip(cut.keeps(&points))
                    .for_each(|(&index, kept)| inside[index] = kept);
            }
        }
        inside
    }

    /// The uniform points that so many attempts yield.
    pub fn draw(&self, attempts: usize, dim: usize, rng: &mut Rng) -> Vec<f64> {
        let mut units = Vec::with_capacity(attempts * dim);
        let mut point = vec![0.0; dim];
        for _ in 0..attempts {
            if self.envelope.try_draw(rng, &mut point) {
                self.chart.leave(&mut point);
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
