//! Font sizes, in points.

pub(in crate::plot) const TICK_SIZE: f64 = 8.5;
pub(in crate::plot) const LABEL_SIZE: f64 = 10.0;
pub(in crate::plot) const TITLE_SIZE: f64 = 11.5;
