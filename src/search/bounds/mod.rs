//! Regions of the unit cube that enclose a set of points and can be sampled uniformly.

mod chart;
mod ellipsoid;
mod split;
mod union;

pub(crate) use chart::Chart;
pub(crate) use ellipsoid::{Ellipsoid, Margin};
pub(crate) use union::EllipsoidUnion;
