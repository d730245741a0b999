//! The legend name, colour and line style of a series or result.

use super::colour::Colour;

/// What distinguishes one line, set of points or result from the others.
#[derive(Clone, Debug, Default)]
pub(super) struct SeriesStyle {
    pub name: Option<String>,
    pub colour: Option<Colour>,
    pub dashed: bool,
}

/// The colour at `index` of a palette that repeats.
pub(super) fn cycle_colour(palette: &[Colour], index: usize) -> Colour {
    palette[index % palette.len()]
}
