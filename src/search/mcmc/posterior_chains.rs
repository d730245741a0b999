//! Chains on the posterior that advance side by side, in rounds of a few steps.

use serde::{Deserialize, Serialize};

use super::chain::{Chain, ChainContext, ChainTarget};
use super::geometry::Geometry;
use super::moves::{MoveKind, MoveSchedule};
use crate::model::Plan;
use crate::numeric::random::Rng;

const RADIAL_SHARE: f64 = 0.15;
const JUMP_SHARE: f64 = 0.3;

#[derive(Serialize, Deserialize)]
pub(in crate::search) struct PosteriorChains {
    pub geometry: Geometry,
    moves: MoveSchedule,
    chains: Vec<Chain>,
    steps: usize,
}

impl PosteriorChains {
    /// Each start has free parameters, their log likelihood and a fold. A round is `steps` steps.
    pub fn new(
        plan: &Plan,
        geometry: Geometry,
        starts: &[(Vec<f64>, f64, u8)],
        steps: usize,
        rng: &mut Rng,
    ) -> Self {
        let mut moves = MoveSchedule::new(plan.dim(), &|kind| {
            !matches!(kind, MoveKind::Walk | MoveKind::Slowest)
        });
        let target = ChainTarget::Tempered(1.0);
        let mut context =
            ChainContext { plan, geometry: &geometry, target, moves: &mut moves, rng };
        let chain = |(free, logl, fold): &(Vec<f64>, f64, u8)| {
            Chain::new(&mut context, free, *logl, *fold, steps)
        };
        let chains = starts.iter().map(chain).collect();
        Self { geometry, moves, chains, steps }
    }

    pub fn len(&self) -> usize {
        self.chains.len()
    }

    /// Each chain's free parameters and log likelihood.
    pub fn states(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.chains.iter().map(|chain| (&chain.current.free[..], chain.current.log_likelihood))
    }

    /// Appends the next points. If there are none the round is over: it returns false, and the
    /// next call begins another.
    pub fn ask(&mut self, plan: &Plan, rng: &mut Rng, points: &mut Vec<f64>) -> bool {
        let Self { geometry, moves, chains, steps } = self;
        let mut context =
            ChainContext { plan, geometry, target: ChainTarget::Tempered(1.0), moves, rng };
        for chain in chains.iter_mut() {
            points.extend_from_slice(chain.ask(&mut context, 0).unwrap_or_default());
        }
        if points.is_empty() {
            chains.iter_mut().for_each(|chain| chain.steps_left = *steps);
            moves.tune(RADIAL_SHARE, if geometry.component_count() > 1 { JUMP_SHARE } else { 0.0 });
        }
        !points.is_empty()
    }

    pub fn tell(&mut self, plan: &Plan, rng: &mut Rng, log_likelihoods: &[f64]) {
        let Self { geometry, moves, chains, .. } = self;
        let mut context =
            ChainContext { plan, geometry, target: ChainTarget::Tempered(1.0), moves, rng };
        let waiting = chains.iter_mut().filter(|chain| chain.is_waiting());
        waiting.zip(log_likelihoods).for_each(|(chain, logl)| chain.tell(&mut context, *logl));
    }
}
