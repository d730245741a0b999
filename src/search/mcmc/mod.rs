//! Markov chains whose moves are fitted to points that already follow their target.
//!
//! Nested sampling runs them on the prior above a likelihood threshold. The audit runs them on the
//! posterior, and so does Emcee where its own moves are slow. Smc runs them at each temperature.

mod chain;
mod coordinates;
mod geometry;
mod mixing;
mod mixture;
mod moves;
mod posterior_chains;
mod resample;
mod shear;
mod surrogate;
mod transform;
mod transform_choice;

pub(super) use chain::{Chain, ChainContext, ChainTarget, SurrogateLeg};
pub(super) use coordinates::{AxisTransform, Coordinates};
pub(super) use geometry::{FOLDS, Geometry, TrainingSet, next_fold};
pub(super) use mixing::Mixing;
pub(super) use mixture::GaussianComponent;
pub(super) use moves::{MoveKind, MoveSchedule};
pub(super) use posterior_chains::PosteriorChains;
pub(super) use resample::EqualWeightSamples;
pub(super) use surrogate::Surrogate;
pub(super) use transform::Transform;
pub(super) use transform_choice::{Candidate, choose_transforms};
