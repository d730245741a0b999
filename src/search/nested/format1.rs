//! Frozen copies of the types in checkpoint format 1, and their conversion.

use serde::Deserialize;

use super::live::LiveSet;
use super::points::{Candidate, NestedPoints};
use super::status::{AddedBatch, NestedEnding};
use crate::model::Plan;
use crate::numeric::linalg::Cholesky;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::bounds::{EllipsoidUnion, PhaseShift};
use crate::search::slice::Slice;

/// Format 1's chains were too short for some problems with more parameters than this.
const MAX_TRUSTED_DIMENSIONS: usize = 3;

#[derive(Deserialize)]
pub(super) struct NestedStateV1 {
    points: PointsV1,
    pub live: LiveSet,
    pub proposer: ProposerV1,
    pub batch: Option<AddedBatch>,
    pub ending: Option<NestedEnding>,
}

#[derive(Deserialize)]
struct PointsV1 {
    dim: usize,
    units: Vec<f64>,
    log_likelihoods: Vec<f64>,
    births: Vec<f64>,
    forbidden: u64,
}

#[derive(Deserialize)]
pub(super) struct ProposerV1 {
    pub rng: Rng,
    pub prior: PriorDraws,
    pub inherited: usize,
    _live_points: Vec<usize>,
    _fitted_bound: Option<FittedBoundV1>,
    _walk: (f64, usize),
    _chains: Vec<ChainV1>,
    /// The factor on the chains' length, then two pairs of a sum of agreements and a count of
    /// comparisons.
    mixing: (usize, [(f64, f64); 2]),
    pub stalled: bool,
}

type FittedBoundV1 = (f64, PhaseShift, Option<Cholesky>, Option<EllipsoidUnion>, f64, f64);
type ChainV1 = (Vec<f64>, [f64; 2], [usize; 4], Vec<f64>, Option<Slice>);

impl NestedStateV1 {
    /// `None` if the saved points cannot be trusted, so that the run must restart.
    pub fn points(&self, plan: &Plan) -> Option<NestedPoints> {
        let PointsV1 { dim, ref units, ref log_likelihoods, ref births, forbidden } = self.points;
        let (_, [_, (_, comparisons)]) = self.proposer.mixing;
        if dim != plan.dim() || (comparisons > 0.0 && dim > MAX_TRUSTED_DIMENSIONS) {
            return None;
        }
        let (mut points, mut free) = (NestedPoints::new(dim), vec![0.0; dim]);
        for ((unit, logl), birth) in units.chunks_exact(dim).zip(log_likelihoods).zip(births) {
            plan.transform(unit, &mut free);
            points.push(Candidate::independent(unit, &free, *logl), *birth);
        }
        points.forbidden = forbidden;
        Some(points)
    }
}
