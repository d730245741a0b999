//! Figures, drawn with plotters on any back end.
//!
//! A [`Figure`] holds what to draw. When it is saved or shown, its content becomes panels of marks
//! (`layout`), the panels become plain shapes, and the shapes go to a back end (`render`).

mod chart;
mod colour;
mod contact_sheet;
mod density;
mod figure;
mod geometry;
mod layout;
mod posterior;
mod render;
mod text;

pub use colour::ColourMap;
pub use figure::Figure;
pub(crate) use figure::InlineImage;
pub(crate) use render::Bitmap;
pub(crate) use text::literal;
