//! Hamiltonian Monte Carlo with the No-U-Turn rule, for `Nuts` and for the moves of `Smc`.
//!
//! A *position* is a point in the coordinates of a [`HamiltonianSpace`]. Momenta and forces are
//! *whitened*: they are in the coordinates that the [`Metric`] makes round.

mod metric;
mod space;
mod step_size;
mod trajectory;

pub(super) use metric::{Metric, MetricFit};
pub(super) use space::{Evaluated, HamiltonianSpace, Point};
pub(super) use step_size::StepSize;
pub(super) use trajectory::{Dynamics, Trajectory};
