//! Runs the user's plotters code, and keeps what it draws as shapes that a figure can own.

mod canvas;
mod pin;
mod run;
mod shape;

pub use canvas::Canvas;
pub(super) use canvas::PointLog;
pub(super) use pin::{PinnedShape, pinned};
pub(super) use run::{DrawOutcome, record};
pub(super) use shape::{Form, POINTS_PER_PIXEL, Shape};
