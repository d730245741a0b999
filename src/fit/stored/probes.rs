//! Chooses the probe points, which test whether a stored fit was made with the current likelihood.
//!
//! The best point is the most sensitive to a change in the data. Outlying points are sensitive to
//! the model, and detect a cut in the likelihood that does not affect the best point. Samples drawn
//! by weight detect an edit to any part of the posterior, the more surely the more it holds.

use std::collections::VecDeque;

use itertools::Itertools;

use crate::fit::FitResult;
use crate::fit::session::Session;
use crate::numeric::order::{argsort, extent};
use crate::numeric::weights::inverse_cdf;
use crate::samples::Draws;
use crate::store::{Checkpoint, JsonFloat, Probe};

/// At most this many probes are taken from the first batch, which spans the prior.
const EARLY_PROBES: usize = 5;
/// The number of probes taken from the latest points, in addition to the early probes and the best
/// point.
const LATE_PROBES: usize = 4;
/// A checkpoint holds up to this many of the latest points, and of their coordinates in all.
const RECENT_POINTS: usize = 200;
const RECENT_COORDINATES: usize = 20_000;

/// The evaluated points that a running fit keeps, for its checkpoints and its record.
#[derive(Default)]
pub(super) struct ProbeCollector {
    early: Vec<Probe>,
    recent_points: VecDeque<f64>,
    recent_log_likelihoods: VecDeque<f64>,
}

impl ProbeCollector {
    /// For a fit that goes on from this checkpoint.
    pub fn resume(Checkpoint { probes, recent, .. }: &Checkpoint) -> Self {
        Self {
            early: probes.iter().take(EARLY_PROBES).cloned().collect(),
            recent_points: recent.iter().flat_map(|probe| &probe.parameters).copied().collect(),
            recent_log_likelihoods: recent.iter().map(|probe| probe.log_likelihood.0).collect(),
        }
    }

    pub fn add_batch(&mut self, session: &Session) {
        let (points, log_likelihoods) = session.last_batch();
        let Some(dim) = points.len().checked_div(log_likelihoods.len()) else { return };
        if self.early.is_empty() {
            self.early = extreme_probes(points, log_likelihoods, EARLY_PROBES);
        }
        self.recent_points.extend(points);
        self.recent_log_likelihoods.extend(log_likelihoods);
        let kept = RECENT_POINTS.min(RECENT_COORDINATES / dim);
        let excess = self.recent_log_likelihoods.len().saturating_sub(kept);
        self.recent_points.drain(..excess * dim);
        self.recent_log_likelihoods.drain(..excess);
    }

    /// The early probes, the outermost of these points, and the best point.
    pub fn probes(
        &self,
        session: &Session,
        (points, log_likelihoods): (&[f64], &[f64]),
    ) -> Vec<Probe> {
        let best = session.stats.best.iter().map(|(point, log_l)| probe(point, *log_l));
        let late = extreme_probes(points, log_likelihoods, LATE_PROBES);
        self.early.iter().cloned().chain(late).chain(best).collect()
    }

    /// The same, with the outermost of a result's samples.
    pub fn final_probes(&self, session: &Session, result: &FitResult) -> Vec<Probe> {
        let samples = result.samples();
        self.probes(session, (&samples.draws().parameters, &samples.draws().log_likelihoods))
    }

    /// The latest points, which stand in for samples until the search has some.
    pub fn recent(&self) -> Vec<Probe> {
        let points = Vec::from(self.recent_points.clone());
        let dim = points.len() / self.recent_log_likelihoods.len().max(1);
        let pairs = points.chunks_exact(dim.max(1)).zip(&self.recent_log_likelihoods);
        pairs.map(|(point, log_l)| probe(point, *log_l)).collect()
    }
}

/// Up to `count` different samples. Those at the start, however many are taken, are spread evenly
/// over the weight. If a few samples hold nearly all of it, the next heaviest follow them.
pub(super) fn weighted_probes(draws: &Draws, count: usize) -> Vec<Probe> {
    let Draws { parameters, log_likelihoods, weights, .. } = draws;
    if weights.is_empty() {
        return Vec::new();
    }
    // Unlike even steps, those of the golden ratio cannot keep time with the order of the walkers.
    let shares = (1..=2 * count).map(|step| (step as f64 * 0.618_033_988_749_895).fract());
    let heaviest = std::iter::once_with(|| argsort(weights).into_iter().rev()).flatten();
    let rows = inverse_cdf(weights, shares).into_iter().chain(heaviest).unique().take(count);
    let dim = parameters.len() / weights.len();
    rows.map(|row| probe(&parameters[row * dim..][..dim], log_likelihoods[row])).collect()
}

/// Up to `count` of these evaluated points: a forbidden one, then each parameter's extremes.
fn extreme_probes(points: &[f64], log_likelihoods: &[f64], count: usize) -> Vec<Probe> {
    let dim = points.len() / log_likelihoods.len().max(1);
    let is_allowed = |at: &usize| log_likelihoods[*at].is_finite();
    let allowed: Vec<_> = (0..log_likelihoods.len()).filter(is_allowed).collect();
    let mut chosen = Vec::from_iter((0..log_likelihoods.len()).find(|at| !is_allowed(at)));
    for axis in 0..dim.min(count) {
        let along = |at: &usize| points[at * dim + axis];
        let Some((least, greatest)) = extent(allowed.iter().map(along)) else { break };
        for end in [least, greatest] {
            let at = allowed.iter().find(|at| along(at) == end);
            chosen.extend(at.filter(|at| !chosen.contains(at)));
        }
    }
    chosen.truncate(count);
    chosen.iter().map(|&at| probe(&points[at * dim..][..dim], log_likelihoods[at])).collect()
}

fn probe(parameters: &[f64], log_likelihood: f64) -> Probe {
    // The driver treats NaN as −∞, but has not yet done so in a batch that it abandons.
    let log_likelihood = JsonFloat(log_likelihood.max(f64::NEG_INFINITY));
    Probe { parameters: parameters.to_vec(), log_likelihood }
}
