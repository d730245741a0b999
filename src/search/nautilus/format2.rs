//! The layout of checkpoint formats 1 and 2, in which every envelope was in the unit cube.

use serde::Deserialize;

use super::bound::Bound;
use super::cube_envelope::CubeEnvelope;
use super::envelope::{Envelope, EnvelopeFitter};
use super::neural_bound::NeuralBound;
use super::points::EvaluatedPoints;
use super::region_sampler::RandomState;
use super::shells::{Shell, Shells};

#[derive(Deserialize)]
pub(super) struct ShellsV2 {
    points: EvaluatedPoints,
    bounds: Vec<BoundV2>,
    shells: Vec<Shell>,
    random: RandomState,
}

type BoundV2 = (CubeEnvelope, Vec<usize>, Vec<Option<NeuralBound>>);

impl From<ShellsV2> for Shells {
    fn from(ShellsV2 { points, bounds, shells, random }: ShellsV2) -> Self {
        let converted = |(cube, clusters, neural_bounds)| Bound {
            envelope: Envelope::Cube(cube),
            clusters,
            neural_bounds,
        };
        let bounds = bounds.into_iter().map(converted).collect();
        Self {
            points,
            bounds,
            shells,
            random,
            fitter: EnvelopeFitter::default(),
            recovered: Vec::new(),
        }
    }
}
