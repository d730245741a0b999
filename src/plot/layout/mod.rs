//! From panels of data to a scene: axes, ticks, legends and the grid that holds them.

mod axis;
mod date_ticks;
pub(super) mod font_size;
mod legend;
mod mark;
mod panel;
mod panel_grid;
mod scale;
mod ticks;

pub(super) use axis::Axis;
pub(super) use legend::{LegendEntry, LegendHandle};
pub(super) use mark::Mark;
pub(super) use panel::{ColourBar, Panel, PanelTitle};
pub(super) use panel_grid::{PanelGrid, TITLE_DEPTH, draw_title};
pub(super) use scale::AxisScale;
