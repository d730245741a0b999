//! From a list of shapes to pixels or SVG, through plotters' `DrawingBackend`.

mod area;
mod bitmap;
mod paint;
mod palette;
mod png;
mod raster;
mod scene;
mod svg;

pub(super) use area::draw_on;
pub(crate) use bitmap::Bitmap;
pub(super) use raster::rasterise;
pub(super) use scene::{Anchor, Cells, Pen, Scene, Shape};
pub(super) use svg::svg;
