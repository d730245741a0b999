//! From panels of data to a scene: axes, ticks, legends and the grid that holds them.

mod axis;
mod font_size;
mod legend;
mod mark;
mod panel;
mod scale;
mod sheet;
mod ticks;

pub(super) use axis::Axis;
pub(super) use legend::{Entry, Key};
pub(super) use mark::Mark;
pub(super) use panel::{ColourBar, Heading, Panel};
pub(super) use scale::Scale;
pub(super) use sheet::Sheet;
