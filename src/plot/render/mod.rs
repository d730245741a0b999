//! From a list of primitives to pixels or SVG, through plotters' `DrawingBackend`.

mod area;
mod bitmap;
mod paint;
mod png;
mod quantise;
mod raster;
mod scene;
mod svg;

pub(super) use area::draw_on;
pub(crate) use bitmap::Bitmap;
pub(super) use raster::rasterise;
pub(super) use scene::{Anchor, ColourMesh, Pen, Primitive, Scene};
pub(super) use svg::svg;
