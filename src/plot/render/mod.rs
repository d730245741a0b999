//! From a list of primitives to pixels or SVG, through plotters' `DrawingBackend`, or to PDF.

mod area;
mod bitmap;
mod paint;
mod pdf;
mod pdf_font;
mod png;
mod quantise;
mod raster;
mod scene;
mod svg;
mod text_style;

pub(super) use area::draw_on;
pub(crate) use bitmap::Bitmap;
pub(super) use pdf::pdf;
pub(super) use raster::rasterise;
pub(super) use scene::{Anchor, ColourMesh, Direction, Pen, Primitive, Scene};
pub(super) use svg::svg;
pub(super) use text_style::{Lettering, PLAIN_FAMILY};
