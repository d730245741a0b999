//! An ensemble of networks that trims one cluster of an envelope to the live points' contour.

use std::sync::Mutex;
use std::thread;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::network::{Network, TrainingExamples};
use crate::numeric::linalg::{Cholesky, mean_and_cholesky};
use crate::numeric::order::argsort;
use crate::numeric::random::Rng;

/// The share of the live points that may be excluded, from among the worst of them.
const MAX_EXCLUDED_SHARE: f64 = 0.02;
/// Live points with at least this score are always kept, with a margin around them.
const PROTECTED_SCORE: f32 = 0.125;
const PROTECTION_MARGIN: f32 = 0.05;
/// Widens the range in which the first network was seen to disagree with the ensemble.
const AMBIGUITY_MARGIN: f32 = 0.01;
/// The stages of training: the epochs of each, and the dead points for each live one that the bound
/// may then hold without another. The first only tries the last bound's networks, which on simple
/// contours seldom need more.
const STAGES: [(usize, f64); 4] = [(0, 0.1), (1, 0.25), (3, 0.25), (6, 0.25)];
/// Beyond this many dead points for each live one, training uses an evenly spaced selection.
const MAX_DEAD_EXAMPLES_PER_LIVE: usize = 3;
/// The fewest and the most steps in an epoch. The limit keeps a cluster's training under a tenth of a
/// second, so it need not look for an interrupt.
const EPOCH_STEPS: [usize; 2] = [10, 64];
/// Fewer steps than this take less time than starting a thread is worth.
const MIN_STEPS_PER_THREAD: usize = 30;

/// What the networks of one bound are trained with.
pub(super) struct Trainer<'a> {
    /// Those of the last bound. Successive contours look alike once whitened, so training starts from
    /// the nearest, at a fraction of the cost of new networks.
    pub earlier: &'a [Option<NeuralBound>],
    pub n_networks: usize,
    /// `None` is one for each core.
    pub max_threads: Option<usize>,
    pub rng: &'a mut Rng,
}

impl Trainer<'_> {
    /// Each network has its own generator, so the threads do not change the result.
    fn train(&mut self, networks: &mut [Network], examples: &TrainingExamples, steps: usize) {
        if steps == 0 {
            return;
        }
        let seeds = networks.iter().map(|_| self.rng.seed()).collect_vec();
        let cores = || thread::available_parallelism().map_or(1, usize::from);
        let threads = match seeds.len().min(seeds.len() * steps / MIN_STEPS_PER_THREAD) {
            0 | 1 => 1,
            useful => useful.min(self.max_threads.unwrap_or_else(cores)),
        };
        let queue = Mutex::new(networks.iter_mut().zip(seeds));
        let work = || {
            while let Some((network, seed)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                network.train(examples, steps, &mut Rng::new(seed));
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                // If a thread cannot start, the others do its share.
                let _ = thread::Builder::new().name("autofit".into()).spawn_scoped(scope, work);
            }
            work();
        });
    }
}

/// The points inside a cluster of an envelope's pieces, from the highest likelihood to the lowest.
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
    /// Also returns whether each of the cluster's points is inside. `None` if there are too few live
    /// points to learn from, or too few dead points to exclude.
    pub fn train(cluster: &Cluster, trainer: &mut Trainer) -> Option<(Self, Vec<bool>)> {
        let (n_networks, earlier) = (trainer.n_networks, trainer.earlier.iter().flatten());
        let &Cluster { dim, live, .. } = cluster;
        let dead = cluster.log_likelihoods.len() - live;
        if n_networks == 0 || live < 4 * dim + 16 || dead * 10 < live {
            return None;
        }
        let (centre, factor) = mean_and_cholesky(&cluster.points[..live * dim], dim)?;
        let distance = |neural_bound: &NeuralBound| {
            neural_bound.whiten(&centre).iter().map(|z| z * z).sum::<f32>()
        };
        let nearest = earlier.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let networks = match nearest {
            Some(nearest) => nearest.networks.clone(),
            None => (0..n_networks).map(|_| Network::new(dim, trainer.rng)).collect(),
        };
        let mut neural_bound = Self {
            centre,
            whitening: factor.inverse(),
            networks,
            threshold: 0.0,
            ambiguous_range: [0.0; 2],
        };

        // Each dead example stands for this many dead points.
        let stride = dead.div_ceil(MAX_DEAD_EXAMPLES_PER_LIVE * live);
        let (scores, rows) =
            (cluster.scores(), (0..live).chain((live..live + dead).step_by(stride)));
        let mut points = Vec::new();
        rows.clone().for_each(|row| points.extend_from_slice(&cluster.points[row * dim..][..dim]));
        let examples = TrainingExamples {
            points: neural_bound.whiten(&points),
            scores: rows.map(|row| scores[row]).collect(),
            live,
        };
        let mut kept = Vec::new();
        // Networks that are new, or that face so many dead points, are sure to need training.
        let needs_training = nearest.is_none() || stride > 1;
        for &(epochs, enough) in &STAGES[usize::from(needs_training)..] {
            let steps = epochs * (live / 32).clamp(EPOCH_STEPS[0], EPOCH_STEPS[1]);
            trainer.train(&mut neural_bound.networks, &examples, steps);
            kept = neural_bound.calibrate(&examples);
            let dead_inside = stride * kept[live..].iter().filter(|kept| **kept).count();
            if dead_inside as f64 <= enough * live as f64 {
                break;
            }
        }
        if stride > 1 {
            kept = neural_bound.contains(&cluster.points);
        }
        neural_bound.threshold.is_finite().then_some((neural_bound, kept))
    }

    /// Sets the threshold and the ambiguous range. Returns whether each example is then inside.
    fn calibrate(&mut self, examples: &TrainingExamples) -> Vec<bool> {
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
        means.iter().map(|&mean| mean >= self.threshold).collect()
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
        let mut points = Vec::with_capacity(ambiguous.len() * dim);
        ambiguous.iter().for_each(|row| points.extend_from_slice(&whitened[row * dim..][..dim]));
        let means =
            self.mean_predictions(&points, ambiguous.iter().map(|&index| first[index]).collect());
        ambiguous.iter().zip(means).for_each(|(&index, mean)| kept[index] = mean >= self.threshold);
        kept
    }

    fn whiten(&self, points: &[f64]) -> Vec<f32> {
        let dim = self.centre.len();
        let mut offset = vec![0.0; dim];
        let mut whitened = vec![0.0; points.len()];
        for (point, whitened) in points.chunks_exact(dim).zip(whitened.chunks_exact_mut(dim)) {
            for ((offset, x), centre) in offset.iter_mut().zip(point).zip(&self.centre) {
                *offset = x - centre;
            }
            self.whitening.multiply(&mut offset);
            whitened.iter_mut().zip(&offset).for_each(|(z, offset)| *z = *offset as f32);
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
