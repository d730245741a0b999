//! Kernel density estimates of weighted samples, and their contours.
//!
//! Each well-separated mode is estimated with its own grid and bandwidth, so that narrow modes are
//! not broadened. In two dimensions the grid is sheared along the correlation.

mod contour;
mod grid;
mod histogram;
mod joint;
mod marginal;
mod smooth;
#[cfg(test)]
mod tests;

pub(super) use histogram::integer_steps;
pub(super) use joint::credible_regions;
pub(super) use marginal::MarginalKde;
