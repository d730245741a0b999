//! The layout in which the first release saved a nested run, and its conversion.

use serde::Deserialize;

use super::live::LiveSet;
use super::points::{Candidate, Points};
use super::state::{Batch, Ending};
use crate::model::Plan;
use crate::numeric::linalg::Cholesky;
use crate::numeric::random::Rng;
use crate::search::PriorDraws;
use crate::search::bounds::{Chart, EllipsoidUnion};
use crate::search::slice::Slice;

/// That release's chains were too short for some problems of more parameters than this.
const MOST_TRUSTED_DIMENSIONS: usize = 3;

#[derive(Deserialize)]
pub(super) struct Nested {
    points: OldPoints,
    pub live: LiveSet,
    pub proposer: Proposer,
    pub batch: Option<Batch>,
    pub ending: Option<Ending>,
}

#[derive(Deserialize)]
struct OldPoints {
    dim: usize,
    units: Vec<f64>,
    log_likelihoods: Vec<f64>,
    births: Vec<f64>,
    forbidden: u64,
}

#[derive(Deserialize)]
pub(super) struct Proposer {
    pub rng: Rng,
    pub prior: PriorDraws,
    pub inherited: usize,
    _guides: Vec<usize>,
    _shape: Option<Shape>,
    _walk: (f64, usize),
    _chains: Vec<Chain>,
    /// The factor on the chains' length, then two sums of agreements and counts of comparisons.
    mixing: (usize, [(f64, f64); 2]),
    pub stalled: bool,
}

type Shape = (f64, Chart, Option<Cholesky>, Option<EllipsoidUnion>, f64, f64);
type Chain = (Vec<f64>, [f64; 2], [usize; 4], Vec<f64>, Option<Slice>);

impl Nested {
    /// `None` if they cannot be built on, so that the run must begin again.
    pub fn points(&self, plan: &Plan) -> Option<Points> {
        let OldPoints { dim, ref units, ref log_likelihoods, ref births, forbidden } = self.points;
        let (_, [_, (_, comparisons)]) = self.proposer.mixing;
        if dim != plan.dim() || (comparisons > 0.0 && dim > MOST_TRUSTED_DIMENSIONS) {
            return None;
        }
        let (mut points, mut free) = (Points::new(dim), vec![0.0; dim]);
        for ((unit, level), birth) in units.chunks_exact(dim).zip(log_likelihoods).zip(births) {
            plan.transform(unit, &mut free);
            points.push(Candidate::independent(unit, &free, *level), *birth);
        }
        points.forbidden = forbidden;
        Some(points)
    }
}
