//! The live points of one pass up the likelihood: the baseline run, or an added batch.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::points::{Candidate, NestedPoints};
use crate::numeric::weights::log_add_exp;

#[derive(Serialize, Deserialize)]
pub(super) struct LiveSet {
    pub nlive: usize,
    /// The log likelihood threshold. Every live point is above it.
    pub threshold: f64,
    /// The log prior volume above the threshold. This and `log_evidence` are running estimates that
    /// control the pass, and are not reported.
    pub log_volume: f64,
    pub log_evidence: f64,
    pub max_logl: f64,
    heap: BinaryHeap<WorstFirst>,
    plateau: Option<Plateau>,
}

/// Points of equal likelihood are removed together (Fowlie et al. 2021). They are kept until a full
/// live set has been drawn above them, so that a small region above the plateau is neither missed
/// nor measured coarsely.
#[derive(Serialize, Deserialize)]
struct Plateau {
    logl: f64,
    /// Includes any later points between the threshold and the plateau's likelihood.
    members: Vec<usize>,
    /// The independent draws made in search of a higher point, and their likelihood calls.
    draws: u64,
    calls: u64,
}

impl LiveSet {
    pub fn new(nlive: usize, threshold: f64, log_volume: f64) -> Self {
        let (log_evidence, max_logl) = (f64::NEG_INFINITY, threshold);
        Self {
            nlive,
            threshold,
            log_volume,
            log_evidence,
            max_logl,
            heap: BinaryHeap::new(),
            plateau: None,
        }
    }

    pub fn len(&self) -> usize {
        self.heap.len() + self.plateau.as_ref().map_or(0, |plateau| plateau.members.len())
    }

    /// The index among all points of the live point at `position`.
    pub fn member(&self, position: usize) -> usize {
        match (self.heap.as_slice().get(position), &self.plateau) {
            (None, Some(plateau)) => plateau.members[position - self.heap.len()],
            _ => self.heap.as_slice()[position].index,
        }
    }

    /// Takes a uniform draw from a region that holds all of the prior above the threshold.
    ///
    /// Returns whether it was above the threshold, and so became a live point.
    pub fn offer(&mut self, points: &mut NestedPoints, candidate: Candidate) -> bool {
        let log_likelihood = candidate.log_likelihood;
        if log_likelihood <= self.threshold {
            if self.threshold == f64::NEG_INFINITY {
                points.forbidden += 1;
            }
            return false;
        }
        let index = points.push(candidate, self.threshold);
        self.max_logl = self.max_logl.max(log_likelihood);
        match &mut self.plateau {
            Some(plateau) if log_likelihood <= plateau.logl => plateau.members.push(index),
            _ => self.heap.push(WorstFirst { log_likelihood, index }),
        }
        match &self.plateau {
            Some(_) if self.heap.len() + 1 >= self.nlive => self.remove_plateau(points),
            None if self.heap.len() >= self.nlive => self.remove_worst(points),
            _ => {}
        }
        true
    }

    /// Counts draws and likelihood calls against the budget for finding points above a plateau.
    pub fn count_plateau_draws(&mut self, points: &NestedPoints, draws: usize, calls: usize) {
        let Some(plateau) = &mut self.plateau else { return };
        plateau.draws += draws as u64;
        plateau.calls += calls as u64;
        if !self.heap.is_empty() && plateau.calls >= 2_000 * self.nlive as u64 {
            self.remove_plateau(points);
        }
    }

    /// Whether so many draws have found nothing above a plateau that it is taken to be the maximum.
    pub fn is_on_top_plateau(&self) -> bool {
        let max_draws = 20 * self.nlive.max(500) as u64;
        self.heap.is_empty() && self.plateau.as_ref().is_some_and(|top| top.draws >= max_draws)
    }

    /// The most that the live points could add to this ln Z. Infinite until a point has been
    /// removed.
    pub fn remaining_dlogz(&self, log_evidence: f64) -> f64 {
        if self.log_evidence == f64::NEG_INFINITY {
            return f64::INFINITY;
        }
        log_add_exp(0.0, self.max_logl + self.log_volume - log_evidence)
    }

    fn remove_worst(&mut self, points: &NestedPoints) {
        let Some(worst) = self.heap.pop() else { return };
        let logl = worst.log_likelihood;
        let is_tied =
            |heap: &BinaryHeap<WorstFirst>| heap.peek().is_some_and(|w| w.log_likelihood == logl);
        if !is_tied(&self.heap) {
            return self.raise_threshold(points, logl, 1.0 / (self.heap.len() + 1) as f64);
        }
        let mut members = vec![worst.index];
        while is_tied(&self.heap) {
            members.extend(self.heap.pop().map(|tied| tied.index));
        }
        self.plateau = Some(Plateau { logl, members, draws: 0, calls: 0 });
    }

    fn remove_plateau(&mut self, points: &NestedPoints) {
        let shrinkage = (self.len() as f64 / self.heap.len() as f64).ln();
        if let Some(plateau) = self.plateau.take() {
            self.raise_threshold(points, plateau.logl, shrinkage);
        }
    }

    fn raise_threshold(&mut self, points: &NestedPoints, logl: f64, shrinkage: f64) {
        if self.threshold == f64::NEG_INFINITY {
            let allowed =
                points.births.iter().filter(|birth| **birth == self.threshold).count() as f64;
            self.log_volume = (allowed / (allowed + points.forbidden as f64)).ln();
        }
        let log_shell = self.log_volume + (-(-shrinkage).exp_m1()).ln();
        self.log_evidence = log_add_exp(self.log_evidence, logl + log_shell);
        self.log_volume -= shrinkage;
        self.threshold = logl;
    }
}

/// Orders the lowest likelihood to the top of the heap.
#[derive(PartialEq, Serialize, Deserialize)]
struct WorstFirst {
    log_likelihood: f64,
    index: usize,
}

impl Eq for WorstFirst {}

impl Ord for WorstFirst {
    fn cmp(&self, other: &Self) -> Ordering {
        other.log_likelihood.total_cmp(&self.log_likelihood).then(other.index.cmp(&self.index))
    }
}

impl PartialOrd for WorstFirst {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
