//! Regions of the unit cube that enclose a set of points and can be sampled uniformly.

mod chart;
mod ellipsoid;
mod split;
mod union;

pub(crate) use chart::Chart;
pub(crate) use ellipsoid::{Ellipsoid, Margin};
pub(crate) use split::Cut;
pub(crate) use union::EllipsoidUnion;

/// Whether points of the cube have closed in, along some axis, to the last digits of a float.
pub(crate) fn is_unresolved(units: &[f64], dim: usize) -> bool {
    (0..dim).any(|axis| {
        let is_near_first = |unit: &[f64]| (unit[axis] - units[axis]).abs() < 1e-14 * units[axis];
        units.chunks_exact(dim).all(is_near_first)
    })
}
