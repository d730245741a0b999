//! The live points of one sweep up the likelihood.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::points::{Candidate, Points};
use crate::numeric::weights::log_add;

#[derive(Serialize, Deserialize)]
pub(super) struct LiveSet {
    pub nlive: usize,
    /// Every live point is above it.
    pub floor: f64,
    /// Of the prior above the floor. This and the evidence steer the sweep; neither is reported.
    pub log_volume: f64,
    pub log_evidence: f64,
    pub peak: f64,
    heap: BinaryHeap<Worst>,
    plateau: Option<Plateau>,
}

/// Points of equal likelihood die together (Fowlie et al. 2021). They are kept until a full set has
/// been drawn above them, so that a small step up is neither missed nor measured coarsely.
#[derive(Serialize, Deserialize)]
struct Plateau {
    level: f64,
    /// With any later points between the floor and the level.
    members: Vec<usize>,
    /// Independent tries at a way up, and what they cost.
    draws: u64,
    calls: u64,
}

impl LiveSet {
    pub fn new(nlive: usize, floor: f64, log_volume: f64) -> Self {
        let (log_evidence, peak) = (f64::NEG_INFINITY, floor);
        Self {
            nlive,
            floor,
            log_volume,
            log_evidence,
            peak,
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

    /// Takes a uniform draw from a region that holds all of the prior above the floor.
    ///
    /// Returns whether it was above the floor, and so became a live point.
    pub fn offer(&mut self, points: &mut Points, candidate: Candidate) -> bool {
        let log_likelihood = candidate.log_likelihood;
        if log_likelihood <= self.floor {
            if self.floor == f64::NEG_INFINITY {
                points.forbidden += 1;
            }
            return false;
        }
        let index = points.push(candidate, self.floor);
        self.peak = self.peak.max(log_likelihood);
        match &mut self.plateau {
            Some(plateau) if log_likelihood <= plateau.level => plateau.members.push(index),
            _ => self.heap.push(Worst { log_likelihood, index }),
        }
        match &self.plateau {
            Some(_) if self.heap.len() + 1 >= self.nlive => self.leave_plateau(points),
            None if self.heap.len() >= self.nlive => self.retire_worst(points),
            _ => {}
        }
        true
    }

    /// Counts draws and their likelihood calls against the search for a way up from a plateau.
    pub fn spend(&mut self, points: &Points, draws: usize, calls: usize) {
        let Some(plateau) = &mut self.plateau else { return };
        plateau.draws += draws as u64;
        plateau.calls += calls as u64;
        if !self.heap.is_empty() && plateau.calls >= 2_000 * self.nlive as u64 {
            self.leave_plateau(points);
        }
    }

    /// Whether so many draws have found nothing above a plateau that it is taken for the top.
    pub fn is_on_summit(&self) -> bool {
        let patience = 20 * self.nlive.max(500) as u64;
        self.heap.is_empty() && self.plateau.as_ref().is_some_and(|top| top.draws >= patience)
    }

    /// The most that the live points could add to this ln Z. Unknown until one has died.
    pub fn remaining(&self, log_evidence: f64) -> f64 {
        if self.log_evidence == f64::NEG_INFINITY {
            return f64::INFINITY;
        }
        log_add(0.0, self.peak + self.log_volume - log_evidence)
    }

    fn retire_worst(&mut self, points: &Points) {
        let Some(worst) = self.heap.pop() else { return };
        let level = worst.log_likelihood;
        let is_tied =
            |heap: &BinaryHeap<Worst>| heap.peek().is_some_and(|w| w.log_likelihood == level);
        if !is_tied(&self.heap) {
            return self.raise_floor(points, level, 1.0 / (self.heap.len() + 1) as f64);
        }
        let mut members = vec![worst.index];
        while is_tied(&self.heap) {
            members.extend(self.heap.pop().map(|tied| tied.index));
        }
        self.plateau = Some(Plateau { level, members, draws: 0, calls: 0 });
    }

    fn leave_plateau(&mut self, points: &Points) {
        let shrinkage = (self.len() as f64 / self.heap.len() as f64).ln();
        if let Some(plateau) = self.plateau.take() {
            self.raise_floor(points, plateau.level, shrinkage);
        }
    }

    fn raise_floor(&mut self, points: &Points, level: f64, shrinkage: f64) {
        if self.floor == f64::NEG_INFINITY {
            let allowed = points.births.iter().filter(|birth| **birth == self.floor).count() as f64;
            self.log_volume = (allowed / (allowed + points.forbidden as f64)).ln();
        }
        let log_shell = self.log_volume + (-(-shrinkage).exp_m1()).ln();
        self.log_evidence = log_add(self.log_evidence, level + log_shell);
        self.log_volume -= shrinkage;
        self.floor = level;
    }
}

/// Orders the lowest likelihood to the top of the heap.
#[derive(PartialEq, Serialize, Deserialize)]
struct Worst {
    log_likelihood: f64,
    index: usize,
}

impl Eq for Worst {}

impl Ord for Worst {
    fn cmp(&self, other: &Self) -> Ordering {
        other.log_likelihood.total_cmp(&self.log_likelihood).then(other.index.cmp(&self.index))
    }
}

impl PartialOrd for Worst {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
