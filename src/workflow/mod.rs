//! Fits built from fits: many datasets, chaining, grids, hierarchies, sensitivity maps and
//! interpolation.
//!
//! Each workflow makes ordinary fits through a `sub_fit`, and runs several at once in the `queue`.

mod batch;
mod carry;
mod comparison;
mod ep;
mod grid;
mod interpolation;
mod joint;
mod methods;
mod partial_batch;
mod progress;
mod queue;
mod sensitivity;
mod sub_fit;
mod warnings;

pub use batch::{Batch, BatchItem};
pub use carry::Carry;
pub use comparison::Comparison;
pub use ep::{EpOptions, EpResult};
pub use grid::GridResult;
pub use interpolation::{FitSeries, Interpolated, Interpolation};
pub use joint::{Joint, Parent};
pub use methods::Workflows;
pub use sensitivity::{Sensitivity, SensitivityMap};
