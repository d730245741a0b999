//! Labels: a subset of TeX, set in the embedded font.

mod font;
mod label;
mod markup;
mod symbols;

pub(super) use font::{Font, Segment, Typeface, X_HEIGHT};
pub(super) use label::{Label, TextRun};
pub(crate) use markup::escape_tex;
