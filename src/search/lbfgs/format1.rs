//! Reads a checkpoint of format 1. That format does not record which starts were independent, so
//! the search begins again, with the checkpoint's best point as its first start.
//!
//! The `V1` types are frozen copies of that layout, and must not change. Fields are saved by
//! position, so tuples can stand for its structs.

#![allow(dead_code, reason = "most fields are read only to get past them")]

use serde::Deserialize;

use crate::numeric::random::Rng;
use crate::search::optimise::EvaluatedPoint;

type Numbers = Vec<f64>;
type PointV1 = (Numbers, f64);
type DerivativesV1 = (Numbers, Numbers, bool, Numbers);
type LineSearchV1 = (Numbers, [f64; 3], usize, bool, Option<PointV1>);
type StoppingCriteriaV1 = (f64, usize, usize);
type LbfgsMemoryV1 = Vec<[Numbers; 2]>;
type LbfgsRunV1 = (
    PointV1,
    Option<u32>,
    StoppingCriteriaV1,
    DerivativesV1,
    LbfgsMemoryV1,
    Option<LineSearchV1>,
    Option<Numbers>,
    [usize; 3],
);
type CmaEsV1 = (PointV1, Vec<Numbers>, f64, [Numbers; 3], [f64; 2], [usize; 2], Rng);
type DirectionsV1 = Vec<(usize, Numbers, f64)>;
type HessianEstimatorV1 =
    ([Numbers; 2], DirectionsV1, Numbers, (Numbers, DirectionsV1), [usize; 2], bool);
type LaplaceV1 = (PointV1, HessianEstimatorV1, usize, Vec<(Numbers, f64, f64)>, [Numbers; 2]);
type MultiStartV1 = (Vec<(ActiveStartV1, usize)>, usize, bool, [u64; 2], Rng);

#[derive(Deserialize)]
enum ActiveStartV1 {
    Drawing([usize; 2], Vec<(usize, f64)>, bool),
    Running(Box<LbfgsRunV1>),
}

#[derive(Deserialize)]
enum LbfgsStageV1 {
    Starting(Numbers),
    ForbiddenStart(Numbers),
    MultiStart,
    Polishing(u32, Box<(LbfgsRunV1, Option<CmaEsV1>)>),
    Laplace(Box<LaplaceV1>),
}

#[derive(Deserialize)]
pub(super) struct LbfgsStateV1 {
    stage: LbfgsStageV1,
    runs: (MultiStartV1, Vec<PointV1>, Option<LbfgsRunV1>),
    best_position: Option<PointV1>,
    most_probable: Option<PointV1>,
    pub has_flat_prior: bool,
    polish: (bool, usize),
    pub rng: Rng,
    batcher: ([Numbers; 2], usize),
    pub best: Option<EvaluatedPoint>,
    planned_starts: usize,
    pub batches: u64,
}

impl LbfgsStateV1 {
    /// The first start of the new search.
    pub fn start(&self) -> Option<Numbers> {
        match &self.stage {
            LbfgsStageV1::Starting(position) | LbfgsStageV1::ForbiddenStart(position) => {
                Some(position.clone())
            }
            _ => self.best_position.as_ref().map(|(position, _)| position.clone()),
        }
    }
}
