//! Multi-start L-BFGS, for the `Lbfgs` search and the audit.
//!
//! Everything here *maximises* its objective, which is a log likelihood or a log posterior. A
//! *position* is a point in the optimiser's coordinates, and its *value* is the objective there.
//! A position is *forbidden* if its value is −∞.

mod basins;
mod batcher;
mod coordinates;
mod exact;
mod gradient;
mod lbfgs_run;
mod multi_start;
mod noise;
mod screening;
mod two_loop;

pub(super) use self::basins::Basins;
pub(super) use self::batcher::{Batcher, OptimiserTask};
pub(super) use self::coordinates::{EvaluatedPoint, Objective, OptimiserAxis, OptimiserSpace};
pub(super) use self::exact::ExactGradients;
pub(super) use self::gradient::Derivatives;
pub(super) use self::lbfgs_run::{LbfgsRun, StoppingCriteria, Termination};
pub(super) use self::multi_start::MultiStart;
pub(super) use self::noise::{ObjectiveNoise, rounding_error};
