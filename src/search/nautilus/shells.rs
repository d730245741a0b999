//! The prior divided into shells, and the evidence and weights that their points give.
//!
//! A shell is what lies in one bound and in no later one. Its points are uniform in it, so its
//! evidence is its volume times their mean likelihood.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::bound::Bound;
use super::envelope::EnvelopeFitter;
use super::locations::Locations;
use super::points::{EvaluatedPoints, LikelihoodSums, PointGroup};
use super::region_sampler::{BoundedRegion, RandomState, RegionSampler, Volume};
use super::settings::PointSelection;
use crate::model::Plan;
use crate::numeric::random::Rng;
use crate::samples::Draws;
use crate::search::PriorDraws;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Shell {
    /// The points from the exploration phase, and the volume estimated from their count. Later
    /// bounds were fitted to these points, so they are slightly biased.
    pub explored: PointGroup,
    pub explored_volume: Volume,
    /// The points drawn after every bound was fixed, and their sampler.
    pub fresh: PointGroup,
    pub sampler: RegionSampler,
    /// The lowest log likelihood that the next bound was meant to hold.
    pub next_threshold: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Shells {
    pub points: EvaluatedPoints,
    pub bounds: Vec<Bound>,
    /// One for the whole prior, then one for each bound.
    pub shells: Vec<Shell>,
    pub random: RandomState,
    pub fitter: EnvelopeFitter,
    /// Points in the places that the shells' own points neglect.
    pub recovered: Vec<RecoveredPoint>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct RecoveredPoint {
    pub index: usize,
    /// The log of the share of the prior that it stands for.
    pub log_volume: f64,
}

impl Shell {
    pub fn sums(&self, selection: PointSelection) -> LikelihoodSums {
        match selection {
            PointSelection::Fresh => self.fresh.sums(),
            PointSelection::All => self.fresh.sums().merged(self.explored.sums()),
        }
    }
}

pub(super) struct EvidenceEstimate {
    pub log_evidence: f64,
    /// ln Z minus the maximum log likelihood, which stays precise when the likelihood is huge.
    pub log_evidence_over_peak: f64,
    pub log_evidence_error: f64,
    pub effective_sample_size: f64,
}

impl Shells {
    pub fn new(dim: usize, seed: u64) -> Self {
        let random = RandomState { rng: Rng::new(seed), prior: PriorDraws::default() };
        Self {
            points: EvaluatedPoints::new(dim),
            bounds: Vec::new(),
            shells: vec![Shell::default()],
            random,
            fitter: EnvelopeFitter::default(),
            recovered: Vec::new(),
        }
    }

    pub fn innermost(&mut self) -> &mut Shell {
        &mut self.shells[self.bounds.len()]
    }

    pub fn volume(&self, number: usize) -> Volume {
        let (shell, region) = (&self.shells[number], BoundedRegion::shell(&self.bounds, number));
        shell.sampler.volume(region, &self.random.prior).unwrap_or(shell.explored_volume)
    }

    /// The number of the shell that each point is in.
    pub fn shells_of(&self, points: &Locations, plan: &Plan) -> Vec<usize> {
        let mut numbers = vec![0; points.units.len() / plan.dim()];
        let mut outside = (0..numbers.len()).collect_vec();
        for (index, bound) in self.bounds.iter().enumerate().rev() {
            for row in bound.rows_inside(&points.rows(&outside, plan.dim()), plan) {
                numbers[outside[row]] = index + 1;
            }
            outside.retain(|&row| numbers[row] == 0);
        }
        numbers
    }

    /// The index of each recovered point, and the log of its weight over the highest likelihood.
    fn recovered_weights(&self) -> impl Iterator<Item = (usize, f64)> {
        let max_logl = self.points.max_log_likelihood();
        self.recovered.iter().map(move |&RecoveredPoint { index, log_volume }| {
            (index, self.points.log_likelihood(index) - max_logl + log_volume)
        })
    }

    /// `None` until a selected point has a likelihood above 0.
    ///
    /// The error of ln Z has four parts: the scatter of the likelihood in each shell, and the Monte
    /// Carlo errors of each shell's volume, of the recovered mass, and of the share of the prior that
    /// assertions allow.
    pub fn estimate(&self, selection: PointSelection) -> Option<EvidenceEstimate> {
        let max_logl = self.points.max_log_likelihood();
        let terms = (self.shells.iter().enumerate())
            .map(|(number, shell)| (number, self.volume(number), shell.sums(selection)))
            .map(|(number, volume, sums)| {
                (volume.log + sums.log_mean(max_logl), number, volume, sums)
            })
            .filter(|term| term.0.is_finite())
            .collect_vec();
        let log_largest = terms.iter().map(|term| term.0).reduce(f64::max)?;
        let recovered =
            self.recovered_weights().map(|(_, log)| (log - log_largest).exp()).collect_vec();
        let in_shells = terms.iter().map(|term| (term.0 - log_largest).exp());
        let total: f64 = in_shells.chain(recovered.iter().copied()).sum();

        // The recovered points are a small part of their draws, so their count is Poisson.
        let mut squared_weights: f64 =
            recovered.iter().map(|weight| (weight / total).powi(2)).sum();
        let (mut variance, mut share_in_bounds) =
            (squared_weights, recovered.iter().sum::<f64>() / total);
        for (log_term, number, volume, sums) in terms {
            let share = (log_term - log_largest).exp() / total;
            variance += share * share * (volume.variance + sums.relative_variance());
            squared_weights += share * share / sums.effective_count();
            share_in_bounds += if number > 0 { share } else { 0.0 };
        }
        variance +=
            share_in_bounds * share_in_bounds * self.random.prior.log_allowed_share_variance();
        Some(EvidenceEstimate {
            log_evidence: max_logl + (log_largest + total.ln()),
            log_evidence_over_peak: log_largest + total.ln(),
            log_evidence_error: variance.sqrt(),
            effective_sample_size: squared_weights.recip(),
        })
    }

    /// The selected points with their weights, and the best of all points.
    pub fn draws(&self, selection: PointSelection) -> Draws {
        let max_logl = self.points.max_log_likelihood();
        let mut weighted = self.recovered_weights().collect_vec();
        for (number, shell) in self.shells.iter().enumerate() {
            let explored =
                if selection == PointSelection::All { shell.explored.indices() } else { &[] };
            let log_each = self.volume(number).log - (shell.sums(selection).count as f64).ln();
            let weigh =
                |&index: &usize| (index, self.points.log_likelihood(index) - max_logl + log_each);
            let members = explored.iter().chain(shell.fresh.indices());
            weighted.extend(members.map(weigh).filter(|(_, log_weight)| log_weight.is_finite()));
        }
        if let Some(best) = self.points.best().filter(|best| weighted.iter().all(|w| w.0 != *best))
        {
            weighted.push((best, if weighted.is_empty() { 0.0 } else { f64::NEG_INFINITY }));
        }

        let log_largest = weighted.iter().map(|w| w.1).fold(f64::NEG_INFINITY, f64::max);
        let parameters =
            self.points.locations_of(&weighted.iter().map(|w| w.0).collect_vec()).values;
        let estimate = self.estimate(selection);
        Draws {
            parameters,
            log_likelihoods: weighted.iter().map(|w| self.points.log_likelihood(w.0)).collect(),
            weights: weighted.iter().map(|w| (w.1 - log_largest).exp()).collect(),
            log_evidence: estimate.as_ref().map(|estimate| estimate.log_evidence),
            log_evidence_error: estimate.as_ref().map(|estimate| estimate.log_evidence_error),
            ..Draws::default()
        }
    }
}
