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
        let axes =
            std::mem::replace(&mut self.axes, [(); 2].map(|()| context.rng.below(plan.dim())));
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
        self.axes = axes;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Model, Prior};
    use crate::numeric::random::Rng;
    use crate::search::mcmc::{FOLDS, Geometry, MoveKind, TrainingSet};

    const DIM: usize = 4;

    /// Above a threshold of −1 it is a cube, which no quadratic fits.
    fn log_likelihood(point: &[f64]) -> f64 {
        -point.iter().fold(0.0, |most: f64, x| most.max(x.abs()))
    }

    #[test]
    fn legs_on_a_poor_surrogate_keep_the_prior_above_the_threshold() {
        let mut model = Model::<[f64; DIM]>::new();
        (0..DIM).for_each(|axis| model.set(axis.to_string(), Prior::uniform(-3.0, 3.0)).unwrap());
        let (plan, rng) = (&model.untyped().plan().unwrap(), &mut Rng::new(1));
        let draw = |rng: &mut Rng| [(); DIM].map(|()| 2.0 * rng.uniform() - 1.0);
        let mut training = TrainingSet::default();
        (0..1_000).for_each(|row| training.push(&draw(rng), (row % FOLDS) as u8));
        let geometry = &Geometry::fit(plan, &training, None).unwrap();
        // It is fitted to a ball that leaves out the cube's corners, and some of its faces.
        let ball = |point: &[f64]| -point.iter().map(|x| x * x).sum::<f64>().sqrt();
        let heights = training.points.chunks(DIM).map(ball).collect_vec();
        let surrogate = Surrogate::fit(plan, geometry, (&training, &heights), -1.3).unwrap();
        let [mut moves, mut own_moves] =
            [(); 2].map(|()| MoveSchedule::new(DIM, &|kind| kind != MoveKind::Walk));

        let (count, mut moved, mut sums) = (20_000, 0, [0.0; 2]);
        for _ in 0..count {
            let (start, target) = (draw(rng), ChainTarget::PriorAbove(-1.3));
            let context = &mut ChainContext { plan, geometry, target, moves: &mut moves, rng };
            let mut chain = Chain::new(context, &start, 0.0, 0, 0);
            for _ in 0..3 {
                if let Some(leg) = chain.walk(context, &surrogate, &mut own_moves, 5) {
                    let log_likelihood = log_likelihood(leg.end()) - 0.3;
                    chain.end_leg(context, leg, log_likelihood);
                }
            }
            let end = &chain.current.free;
            moved += usize::from(*end != start);
            sums[0] += log_likelihood(end).powi(DIM as i32) - 0.5;
            sums[1] += end.iter().map(|x| x * x).sum::<f64>() - DIM as f64 / 3.0;
        }
        assert!(moved > count / 2, "{moved}");
        // The volume inside a point is uniform, and a squared coordinate has a variance of 4/45.
        for (sum, variance) in sums.into_iter().zip([1.0 / 12.0, DIM as f64 * 4.0 / 45.0]) {
            assert!(sum.abs() < 3.5 * (count as f64 * variance).sqrt(), "{sums:?}");
        }
    }
}
