//! A region that holds the live points: an envelope, trimmed by networks.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::envelope::Envelope;
use super::locations::Locations;
use super::neural_bound::{Cluster, NeuralBound, Trainer};
use super::points::EvaluatedPoints;
use crate::model::Plan;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::Rng;
use crate::search::prior_draws::is_in_prior;

#[derive(Serialize, Deserialize)]
pub(super) struct Bound {
    pub envelope: Envelope,
    /// The cluster of each piece of the envelope. Those that overlap are in the same one.
    pub clusters: Vec<usize>,
    /// One for each cluster. A cluster without one is kept whole.
    pub neural_bounds: Vec<Option<NeuralBound>>,
}

impl Bound {
    /// Trims an envelope to the contour at `threshold`, as learned from the `nearby` points. Also
    /// returns the indices of those that are inside.
    pub fn trimmed(
        envelope: Envelope,
        threshold: f64,
        nearby: &[usize],
        points: &EvaluatedPoints,
        plan: &Plan,
        trainer: &mut Trainer,
    ) -> (Self, Vec<usize>) {
        let mut bound = Self { envelope, clusters: Vec::new(), neural_bounds: Vec::new() };
        let mut enclosed = Vec::new();
        for cluster in bound.form_clusters(threshold, nearby, points, plan) {
            let (neural_bound, kept) = NeuralBound::train(&cluster, trainer).unzip();
            let kept = kept.unwrap_or_else(|| vec![true; cluster.indices.len()]);
            enclosed.extend(kept.iter().positions(|kept| *kept).map(|row| cluster.indices[row]));
            bound.neural_bounds.push(neural_bound);
        }
        (bound, enclosed)
    }

    /// Merges pieces that share a point into clusters, and assigns each enclosed point to its
    /// cluster.
    fn form_clusters(
        &mut self,
        threshold: f64,
        nearby: &[usize],
        points: &EvaluatedPoints,
        plan: &Plan,
    ) -> Vec<Cluster> {
        let dim = plan.dim();
        let positions = self.envelope.positions(plan, &points.locations_of(nearby));
        let mut clusters = (0..self.envelope.piece_count()).collect_vec();
        let (mut inside, mut scratch) = (Vec::new(), vec![0.0; dim]);
        for (&index, position) in nearby.iter().zip(positions.chunks_exact(dim)) {
            let mut pieces = self.envelope.pieces_at(plan, position, &mut scratch);
            let Some(first) = pieces.next() else { continue };
            inside.push((points.log_likelihood(index), index, position, first));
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
        for (log_likelihood, index, position, piece) in inside {
            let cluster = &mut clusters[self.clusters[piece]];
            cluster.points.extend_from_slice(position);
            cluster.indices.push(index);
            cluster.log_likelihoods.push(log_likelihood);
            cluster.live += usize::from(log_likelihood > threshold);
        }
        for (number, cluster) in clusters.iter_mut().enumerate() {
            self.straighten(number, &mut cluster.points, dim);
        }
        clusters
    }

    /// A cluster's networks see positions without the curve of its first piece.
    fn straighten(&self, cluster: usize, positions: &mut [f64], dim: usize) {
        let first = self.clusters.iter().position(|own| *own == cluster).unwrap_or(0);
        positions.chunks_exact_mut(dim).for_each(|at| self.envelope.straighten(first, at));
    }

    /// Of these rows of the positions, each with the piece that holds it, those that the networks
    /// keep, in order.
    fn kept(&self, positions: &[f64], mut members: Vec<(usize, usize)>, dim: usize) -> Vec<usize> {
        if self.neural_bounds.len() > 1 {
            sort_by_number(&mut members, |(_, piece)| self.clusters[*piece] as f64);
        }
        let mut kept = Vec::with_capacity(members.len());
        for members in members.chunk_by(|a, b| self.clusters[a.1] == self.clusters[b.1]) {
            let (cluster, rows) = (self.clusters[members[0].1], members.iter().map(|(row, _)| row));
            let Some(networks) = &self.neural_bounds[cluster] else {
                kept.extend(rows);
                continue;
            };
            let mut points = Vec::with_capacity(members.len() * dim);
            rows.clone().for_each(|row| points.extend_from_slice(&positions[row * dim..][..dim]));
            self.straighten(cluster, &mut points, dim);
            kept.extend(
                rows.zip(networks.contains(&points)).filter(|(_, is)| *is).map(|(row, _)| row),
            );
        }
        // The order of draws must not depend on their cluster.
        kept.sort_unstable();
        kept
    }

    /// The rows of the points that are inside, in order.
    pub fn rows_inside(&self, points: &Locations, plan: &Plan) -> Vec<usize> {
        let (positions, mut scratch) =
            (self.envelope.positions(plan, points), vec![0.0; plan.dim()]);
        let member = |(row, position)| {
            Some((row, self.envelope.pieces_at(plan, position, &mut scratch).next()?))
        };
        let members =
            positions.chunks_exact(plan.dim()).enumerate().filter_map(member).collect_vec();
        self.kept(&positions, members, plan.dim())
    }

    /// Removes the points that are inside.
    pub fn exclude_from(&self, points: &mut Locations, plan: &Plan) {
        points.remove(&self.rows_inside(points, plan), plan.dim());
    }

    /// Makes `attempts` proposals, and returns the accepted points, which follow the prior within
    /// the bound.
    pub fn draw(&self, attempts: usize, plan: &Plan, rng: &mut Rng) -> Locations {
        let dim = plan.dim();
        let (mut positions, mut members) = (Vec::with_capacity(attempts * dim), Vec::new());
        let (mut point, mut scratch) = (vec![0.0; dim], vec![0.0; dim]);
        for _ in 0..attempts {
            if let Some(piece) = self.envelope.try_draw(plan, rng, &mut point, &mut scratch) {
                positions.extend_from_slice(&point);
                members.push((members.len(), piece));
            }
        }
        let mut drawn = Locations::default();
        for row in self.kept(&positions, members, dim) {
            self.envelope.unit_at(plan, &positions[row * dim..][..dim], &mut point);
            if is_in_prior(plan, &point, &mut scratch) {
                drawn.push(&point, &scratch);
            }
        }
        drawn
    }
}
