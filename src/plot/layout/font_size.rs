//! Font sizes, in points.

pub(super) const TICK_SIZE: f64 = 8.5;
pub(super) const LABEL_SIZE: f64 = 10.0;
pub(super) const TITLE_SIZE: f64 = 11.5;
