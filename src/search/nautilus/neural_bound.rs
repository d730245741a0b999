//! An ensemble of networks that trims one cluster of ellipsoids to the live points' contour.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::network::{Network, TrainingExamples};
use crate::numeric::linalg::{Cholesky, dot, mean_and_cholesky};
use crate::numeric::order::argsort;
use crate::numeric::random::Rng;

/// The share of the live points that may be excluded, from among the worst of them.
const MAX_EXCLUDED_SHARE: f64 = 0.02;
/// Live points with at least this score are always kept, with a margin around them.
const PROTECTED_SCORE: f32 = 0.125;
const PROTECTION_MARGIN: f32 = 0.05;
/// Widens the range in which the first network was seen to disagree with the ensemble.
const AMBIGUITY_MARGIN: f32 = 0.01;
/// Training continues while the bound holds more dead points than this for each live one.
const MAX_DEAD_PER_LIVE: f64 = 0.25;
/// Training epochs over the live points, for each successive round of training.
const EPOCHS: [usize; 3] = [1, 3, 6];

/// The points inside a cluster of ellipsoids, from the highest likelihood to the lowest.
#[derive(Default)]
pub(super) struct Cluster {
    pub dim: usize,
    pub indices: Vec<usize>,
    pub points: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// How many of them, at the front, are live.
    pub live: usize,
}

impl Cluster {
    /// The training targets: ranks, from ½ to 0 among the live points and from 0 to −½ among the
    /// dead.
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

#[derive(Serialize, Deserialize)]
pub(super) struct NeuralBound {
    centre: Vec<f64>,
    /// Gives the live points a unit covariance.
    whitening: Cholesky,
    networks: Vec<Network>,
    /// The lowest mean prediction that is inside.
    threshold: f32,
    /// The whole ensemble is evaluated only if the first network's prediction is in this range.
    ambiguous_range: [f32; 2],
}

impl NeuralBound {
    /// `None` if there are too few live points to learn from, or too few dead points to exclude.
    ///
    /// Successive contours look alike once whitened, so training starts from the networks of the
    /// nearest of the `earlier` bounds, at a fraction of the cost of new ones.
    pub fn train<'a>(
        cluster: &Cluster,
        earlier: impl Iterator<Item = &'a NeuralBound>,
        n_networks: usize,
        rng: &mut Rng,
    ) -> Option<Self> {
        let &Cluster { dim, live, .. } = cluster;
        let dead = cluster.log_likelihoods.len() - live;
        if n_networks == 0 || live < 4 * dim + 16 || dead * 10 < live {
            return None;
        }
        let (centre, factor) = mean_and_cholesky(&cluster.points[..live * dim], dim)?;
        let distance = |neural_bound: &NeuralBound| {
            neural_bound.whiten(&centre).iter().map(|z| z * z).sum::<f32>()
        };
        let networks = match earlier.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            Some(nearest) => nearest.networks.clone(),
            None => (0..n_networks).map(|_| Network::new(dim, rng)).collect(),
        };
        let mut neural_bound = Self {
            centre,
            whitening: factor.inverse(),
            networks,
            threshold: 0.0,
            ambiguous_range: [0.0; 2],
        };

        let examples = TrainingExamples {
            points: neural_bound.whiten(&cluster.points),
            scores: cluster.scores(),
            live,
        };
        for epochs in EPOCHS {
            for network in &mut neural_bound.networks {
                network.train(&examples, epochs * (live / 32).max(10), rng);
            }
            if neural_bound.calibrate(&examples) as f64 <= MAX_DEAD_PER_LIVE * live as f64 {
                break;
            }
        }
        neural_bound.threshold.is_finite().then_some(neural_bound)
    }

    /// Sets the threshold and the ambiguous range. Returns how many dead points are then inside.
    fn calibrate(&mut self, examples: &TrainingExamples) -> usize {
        let first = self.first_predictions(&examples.points);
        let means = self.mean_predictions(&examples.points, first.clone());
        self.threshold = threshold(&means[..examples.live], &examples.scores);
        self.ambiguous_range =
            [self.threshold - AMBIGUITY_MARGIN, self.threshold + AMBIGUITY_MARGIN];
        for (first, mean) in first.iter().zip(&means) {
            match *mean >= self.threshold {
                true => {
                    self.ambiguous_range[0] = self.ambiguous_range[0].min(first - AMBIGUITY_MARGIN)
                }
                false => {
                    self.ambiguous_range[1] = self.ambiguous_range[1].max(first + AMBIGUITY_MARGIN)
                }
            }
        }
        means[examples.live..].iter().filter(|&&mean| mean >= self.threshold).count()
    }

    /// Whether each of `points` is inside.
    pub fn contains(&self, points: &[f64]) -> Vec<bool> {
        let (whitened, dim) = (self.whiten(points), self.centre.len());
        let first = self.first_predictions(&whitened);
        let mut kept = first.iter().map(|&score| score >= self.threshold).collect_vec();

        let ambiguous = first
            .iter()
            .positions(|score| (self.ambiguous_range[0]..self.ambiguous_range[1]).contains(score))
            .collect_vec();
        let points = ambiguous
            .iter()
            .flat_map(|index| &whitened[index * dim..][..dim])
            .copied()
            .collect_vec();
        let means =
            self.mean_predictions(&points, ambiguous.iter().map(|&index| first[index]).collect());
        ambiguous.iter().zip(means).for_each(|(&index, mean)| kept[index] = mean >= self.threshold);
        kept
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

    fn first_predictions(&self, whitened: &[f32]) -> Vec<f32> {
        let mut scores = vec![0.0; whitened.len() / self.centre.len()];
        self.networks[0].add_predictions(whitened, &mut scores);
        scores
    }

    fn mean_predictions(&self, whitened: &[f32], first_predictions: Vec<f32>) -> Vec<f32> {
        let mut scores = first_predictions;
        self.networks[1..]
            .iter()
            .for_each(|network| network.add_predictions(whitened, &mut scores));
        scores.iter_mut().for_each(|score| *score /= self.networks.len() as f32);
        scores
    }
}

/// A good point that the networks misjudge may be the only one in its mode, so none is excluded.
fn threshold(live_predictions: &[f32], scores: &[f32]) -> f32 {
    let order = argsort(&live_predictions.iter().copied().map(f64::from).collect_vec());
    let lowest_kept = live_predictions[order[(MAX_EXCLUDED_SHARE * order.len() as f64) as usize]];
    let protected = live_predictions.iter().zip(scores).filter(|(_, s)| **s >= PROTECTED_SCORE);
    protected.map(|(prediction, _)| prediction - PROTECTION_MARGIN).fold(lowest_kept, f32::min)
}
