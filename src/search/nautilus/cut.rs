//! An ensemble of networks that trims one cluster of ellipsoids to the live points' contour.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::network::{Examples, Network};
use crate::random::Rng;
use crate::search::linalg::{Cholesky, dot, mean_and_factor};

/// The share of the live points that may be cut off, from among the worst of them.
const LEAK: f64 = 0.02;
/// Live points with at least this score are always kept, with a margin round them.
const PROTECTED_SCORE: f32 = 0.125;
const MARGIN: f32 = 0.05;
/// Training goes on while the cut keeps more dead points than this for each live one.
const TOLERABLE_WASTE: f64 = 0.25;
/// How often each live point is shown in each bout of training.
const SHOWINGS: [usize; 2] = [3, 9];

/// The points inside a cluster of ellipsoids, from the highest likelihood to the lowest.
pub(super) struct Cluster {
    pub dim: usize,
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// How many of them, at the front, are live.
    pub live: usize,
}

impl Cluster {
    /// Ranks, from ½ to 0 among the live points and from 0 to −½ among the dead.
    fn scores(&self) -> Vec<f32> {
        let (live, dead) = self.log_likelihoods.split_at(self.live);
        let mut scores = Vec::with_capacity(self.log_likelihoods.len());
        for (class, top) in [(live, 0.5), (dead, 0.0)] {
            let mut better = 0;
            for ties in class.chunk_by(|a, b| a == b) {
                let rank = (better as f32 + ties.len() as f32 / 2.0) / class.len() as f32;
                scores.extend(std::iter::repeat_n(top - rank / 2.0, ties.len()));
                better += ties.len();
            }
        }
        scores
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cut {
    centre: Vec<f64>,
    /// Gives the live points a unit covariance.
    whitening: Cholesky,
    networks: Vec<Network>,
    /// The lowest mean prediction that is inside.
    threshold: f32,
}

impl Cut {
    /// `None` if there is too little to learn from, or too little to cut.
    ///
    /// Successive contours look alike once whitened, so the networks of the nearest of the
    /// `earlier` cuts are trained on, at a fraction of the cost of new ones.
    pub fn train<'a>(
        cluster: &Cluster,
        earlier: impl Iterator<Item = &'a Cut>,
        n_networks: usize,
        rng: &mut Rng,
    ) -> Option<Self> {
        let &Cluster { dim, live, .. } = cluster;
        let dead = cluster.log_likelihoods.len() - live;
        if n_networks == 0 || live < 4 * dim + 16 || dead * 10 < live {
            return None;
        }
        let (centre, factor) = mean_and_factor(&cluster.points[..live * dim], dim)?;
        let distance = |cut: &Cut| cut.whiten(&centre).iter().map(|z| z * z).sum::<f32>();
        let networks = match earlier.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(nearest) => nearest.networks.clone(),
            None => (0..n_networks).map(|_| Network::new(dim, rng)).collect(),
        };
        let mut cut = Self { centre, whitening: factor.inverse(), networks, threshold: 0.0 };

        let examples =
            Examples { points: cut.whiten(&cluster.points), scores: cluster.scores(), live };
        for showings in SHOWINGS {
            for network in &mut cut.networks {
                network.train(&examples, (showings * live / 32).max(10 * showings), rng);
            }
            let predictions = cut.predict(&examples.points);
            cut.threshold = threshold(&predictions[..live], &examples.scores);
            let wasted =
                predictions[live..].iter().filter(|&&score| score >= cut.threshold).count();
            if wasted as f64 <= TOLERABLE_WASTE * live as f64 {
                break;
            }
        }
        cut.threshold.is_finite().then_some(cut)
    }

    /// Whether each of `points` is inside.
    pub fn keeps(&self, points: &[f64]) -> impl Iterator<Item = bool> {
        self.predict(&self.whiten(points)).into_iter().map(|score| score >= self.threshold)
    }

    fn whiten(&self, points: &[f64]) -> Vec<f32> {
        let dim = self.centre.len();
        let mut offset = vec![0.0; dim];
        let mut whitened = Vec::with_capacity(points.len());
        for point in points.chunks_exact(dim) {
            for ((offset, x), centre) in offset.iter_mut().zip(point).zip(&self.centre) {
                *offset = x - centre;
            }
            whitened.extend((0..dim).map(|axis| dot(self.whitening.row(axis), &offset) as f32));
        }
        whitened
    }

    fn predict(&self, whitened: &[f32]) -> Vec<f32> {
        let mut scores = vec![0.0; whitened.len() / self.centre.len()];
        self.networks.iter().for_each(|network| network.add_predictions(whitened, &mut scores));
        scores.iter_mut().for_each(|score| *score /= self.networks.len() as f32);
        scores
    }
}

/// A good point that the networks misjudge may be all there is of a mode, so none is cut off.
fn threshold(live_predictions: &[f32], scores: &[f32]) -> f32 {
    let mut sorted = live_predictions.iter().copied().collect_vec();
    let leaked = (LEAK * sorted.len() as f64) as usize;
    let lowest_kept = *sorted.select_nth_unstable_by(leaked, f32::total_cmp).1;
    let protected = live_predictions.iter().zip(scores).filter(|(_, s)| **s >= PROTECTED_SCORE);
    protected.map(|(prediction, _)| prediction - MARGIN).fold(lowest_kept, f32::min)
}
