//! Many steps on a surrogate, accepted or rejected together by one likelihood call. This is the
//! surrogate transition of Liu (2001), a form of delayed acceptance (Christen and Fox 2005).
//!
//! The steps are reversible for the prior times the surrogate's weight. Their end is accepted if it is
//! above the threshold, with the ratio of the weights at the start and at the end. So a poor
//! surrogate costs calls, and cannot change the target.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Chain, ChainContext, ChainPoint, ChainTarget};
use crate::search::mcmc::{MoveSchedule, Surrogate};

/// Below this, a point has at most one leg in seven accepted.
const MIN_COVERED_LOG_WEIGHT: f64 = -2.0;

/// The end of a leg that has passed every test but that of the likelihood.
#[derive(Serialize, Deserialize)]
pub(in crate::search) struct SurrogateLeg(ChainPoint);

impl SurrogateLeg {
    /// Its free parameters.
    pub fn end(&self) -> &[f64] {
        &self.0.free
    }
}

impl ChainPoint {
    /// The point must have been whitened by the mixture of this fold.
    #[inline]
    fn log_weight(&self, surrogate: &Surrogate, fold: u8, threshold: f64) -> f64 {
        let densest = self.responsibilities.iter().position_max_by(|a, b| a.total_cmp(b));
        let densest = densest.unwrap_or(0);
        surrogate.log_weight((fold, densest), self.whitened_in(densest), threshold)
    }
}

impl Chain {
    /// Whether the surrogate gives the chain's position so little weight that few legs could leave it.
    pub fn is_uncovered(&self, surrogate: &Surrogate, threshold: f64) -> bool {
        self.current.log_weight(surrogate, self.fold, threshold) < MIN_COVERED_LOG_WEIGHT
    }

    /// As [`Self::ask`], for steps that stay within the region that is uncovered. They keep the
    /// target too, and let a mode that is too small for a Gaussian of its own climb with the rest.
    pub fn ask_uncovered(
        &mut self,
        context: &mut ChainContext,
        surrogate: &Surrogate,
        pause_at: usize,
    ) -> Option<&[f64]> {
        let ChainTarget::PriorAbove(threshold) = context.target else { return None };
        while self.ask(context, pause_at).is_some() {
            self.trial.whiten(&context.geometry.mixtures[usize::from(self.fold)]);
            if self.trial.log_weight(surrogate, self.fold, threshold) < MIN_COVERED_LOG_WEIGHT {
                return Some(&self.trial.free);
            }
            self.accept_or_reject(context, false);
        }
        None
    }

    /// Proposes a point by `steps` of the surrogate's `moves`, and stays where it is. `None` if the
    /// proposal is rejected without a call. The target must be the prior above a threshold.
    pub fn walk(
        &mut self,
        context: &mut ChainContext,
        surrogate: &Surrogate,
        moves: &mut MoveSchedule,
        steps: usize,
    ) -> Option<SurrogateLeg> {
        let ChainTarget::PriorAbove(threshold) = context.target else { return None };
        let (plan, geometry, fold) = (context.plan, context.geometry, self.fold);
        let log_weight = |point: &ChainPoint| point.log_weight(surrogate, fold, threshold);
        // The axes are taken in turn. A random start and sense make the whole leg reversible.
        self.axes = self.axes.map(|_| context.rng.below(plan.dim()));
        let target = ChainTarget::Surrogate { is_reversed: context.rng.uniform() < 0.5 };
        let context = &mut ChainContext { plan, geometry, target, moves, rng: context.rng };

        let (start, first_weight) = (self.current.clone(), log_weight(&self.current));
        let pause_at = self.steps_left;
        self.steps_left += steps;
        self.current.log_likelihood = first_weight;
        while self.ask(context, pause_at).is_some() {
            self.trial.whiten(&geometry.mixtures[usize::from(fold)]);
            let is_inside = self.is_inside(target, log_weight(&self.trial));
            self.accept_or_reject(context, is_inside);
        }
        let end = std::mem::replace(&mut self.current, start);
        let passes = first_weight - end.log_likelihood > -context.rng.exponential();
        (passes && end.position != self.current.position).then_some(SurrogateLeg(end))
    }

    /// Moves to the leg's end if that is above the threshold, and says whether it did.
    pub fn end_leg(
        &mut self,
        context: &ChainContext,
        leg: SurrogateLeg,
        log_likelihood: f64,
    ) -> bool {
        let is_above = matches!(context.target, ChainTarget::PriorAbove(at) if log_likelihood > at);
        if is_above {
            self.current = ChainPoint { log_likelihood, ..leg.0 };
        }
        is_above
    }
}
