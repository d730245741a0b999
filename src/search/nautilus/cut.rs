//! An ensemble of networks that trims one cluster of ellipsoids to the live points' contour.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::network::{Examples, Network};
use crate::numeric::linalg::{Cholesky, dot, mean_and_factor};
use crate::numeric::order::rising_order;
use crate::numeric::random::Rng;

/// The share of the live points that may be cut off, from among the worst of them.
const LEAK: f64 = 0.02;
/// Live points with at least this score are always kept, with a margin round them.
const PROTECTED_SCORE: f32 = 0.125;
const MARGIN: f32 = 0.05;
/// Widens the range in which the first network was seen to disagree with the ensemble.
const DOUBT: f32 = 0.01;
/// Training goes on while the cut keeps more dead points than this for each live one.
const TOLERABLE_WASTE: f64 = 0.25;
/// How often each live point is shown in each bout of training.
const SHOWINGS: [usize; 3] = [1, 3, 6];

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

#[derive(Serialize, Deserialize)]
pub(super) struct Cut {
    centre: Vec<f64>,
    /// Gives the live points a unit covariance.
    whitening: Cholesky,
    networks: Vec<Network>,
    /// The lowest mean prediction that is inside.
    threshold: f32,
    /// Outside this range, the first network's prediction settles the matter alone.
    doubt: [f32; 2],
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
        let mut cut =
            Self { centre, whitening: factor.inverse(), networks, threshold: 0.0, doubt: [0.0; 2] };

        let examples =
            Examples { points: cut.whiten(&cluster.points), scores: cluster.scores(), live };
        for showings in SHOWINGS {
            for network in &mut cut.networks {
                network.train(&examples, showings * (live / 32).max(10), rng);
            }
            if cut.calibrate(&examples) as f64 <= TOLERABLE_WASTE * live as f64 {
                break;
            }
        }
        cut.threshold.is_finite().then_some(cut)
    }

    /// Sets the threshold and the range of doubt. Returns how many dead points are then inside.
    fn calibrate(&mut self, examples: &Examples) -> usize {
        let first = self.first_opinions(&examples.points);
        let means = self.mean_predictions(&examples.points, first.clone());
        self.threshold = threshold(&means[..examples.live], &examples.scores);
        self.doubt = [self.threshold - DOUBT, self.threshold + DOUBT];
        for (first, mean) in first.iter().zip(&means) {
            match *mean >= self.threshold {
                true => self.doubt[0] = self.doubt[0].min(first - DOUBT),
                false => self.doubt[1] = self.doubt[1].max(first + DOUBT),
            }
        }
        means[examples.live..].iter().filter(|&&mean| mean >= self.threshold).count()
    }

    /// Whether each of `points` is inside.
    pub fn keeps(&self, points: &[f64]) -> Vec<bool> {
        let (whitened, dim) = (self.whiten(points), self.centre.len());
        let first = self.first_opinions(&whitened);
        let mut kept = first.iter().map(|&score| score >= self.threshold).collect_vec();

        let doubtful = first
            .iter()
            .positions(|score| (self.doubt[0]..self.doubt[1]).contains(score))
            .collect_vec();
        let points = doubtful
            .iter()
            .flat_map(|index| &whitened[index * dim..][..dim])
            .copied()
            .collect_vec();
        let means =
            self.mean_predictions(&points, doubtful.iter().map(|&index| first[index]).collect());
        doubtful.iter().zip(means).for_each(|(&index, mean)| kept[index] = mean >= self.threshold);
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

    fn first_opinions(&self, whitened: &[f32]) -> Vec<f32> {
        let mut scores = vec![0.0; whitened.len() / self.centre.len()];
        self.networks[0].add_predictions(whitened, &mut scores);
        scores
    }

    fn mean_predictions(&self, whitened: &[f32], first_opinions: Vec<f32>) -> Vec<f32> {
        let mut scores = first_opinions;
        self.networks[1..]
            .iter()
            .for_each(|network| network.add_predictions(whitened, &mut scores));
        scores.iter_mut().for_each(|score| *score /= self.networks.len() as f32);
        scores
    }
}

/// A good point that the networks misjudge may be all there is of a mode, so none is cut off.
fn threshold(live_predictions: &[f32], scores: &[f32]) -> f32 {
    let order = rising_order(&live_predictions.iter().copied().map(f64::from).collect_vec());
    let lowest_kept = live_predictions[order[(LEAK * order.len() as f64) as usize]];
    let protected = live_predictions.iter().zip(scores).filter(|(_, s)| **s >= PROTECTED_SCORE);
    protected.map(|(prediction, _)| prediction - MARGIN).fold(lowest_kept, f32::min)
}
