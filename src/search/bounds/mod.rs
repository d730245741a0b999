//! Regions of the unit cube that enclose a set of points and can be sampled uniformly.

mod ellipsoid;
mod phase_shift;
mod split;
mod union;

pub(crate) use ellipsoid::Margin;
pub(crate) use phase_shift::PhaseShift;
pub(crate) use split::OtsuThreshold;
pub(crate) use union::EllipsoidUnion;

/// Whether, along some axis, points of the unit cube differ only in the last digits of a float.
pub(crate) fn is_at_float_resolution(units: &[f64], dim: usize) -> bool {
    (0..dim).any(|axis| {
        let is_near_first = |unit: &[f64]| (unit[axis] - units[axis]).abs() < 1e-14 * units[axis];
        units.chunks_exact(dim).all(is_near_first)
    })
}
