//! Kernel density estimates of weighted samples, and their contours.
//!
//! Separate modes are estimated one by one, each on a grid and with a kernel of its own, so that
//! narrow ones stay narrow. In two dimensions the grid is sheared along the correlation.

mod contour;
mod grid;
mod joint;
mod marginal;
mod smooth;
#[cfg(test)]
mod tests;

pub(super) use joint::credible_regions;
pub(super) use marginal::MarginalKde;
