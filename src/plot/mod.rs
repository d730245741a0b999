//! Figures, drawn with plotters on any back end.
//!
//! A [`Figure`] holds what to draw. When it is saved or shown, its content becomes panels of marks
//! (`layout`), the panels become drawing primitives, and those go to a back end (`render`).
//!
//! Each row uses only the rows below it.
//!
//! | modules | their job |
//! |---|---|
//! | `api` | the methods that make or change a `Figure` |
//! | `html` | a `Figure` as an image in a notebook |
//! | `figure` | the `Figure` type, and its output as PNG, SVG, PDF or on a plotters area |
//! | `chart`, `posterior`, `contact_sheet`, `diagram`, `plotters_chart` | each kind of content, and the panels that show it |
//! | `annotation` | what the user adds to a panel with plotters |
//! | `layout`, `density` | axes, ticks, legends and grids of panels; kernel density estimates |
//! | `recording` | a plotters back end that keeps the user's drawing as shapes |
//! | `render` | drawing primitives, and the back ends |
//! | `text`, `style` | TeX labels; the style of a series |
//! | `colour`, `geometry` | colours; points, rectangles and paths |

mod annotation;
mod api;
mod chart;
mod colour;
mod contact_sheet;
mod density;
mod diagram;
mod figure;
mod geometry;
mod html;
mod layout;
mod plotters_chart;
mod posterior;
mod recording;
mod render;
mod style;
mod text;

pub use annotation::PanelAxis;
pub use colour::ColourMap;
pub(crate) use diagram::{ModelGraph, Variable, VariableKind};
pub use figure::Figure;
pub use recording::Canvas;
pub(crate) use render::Bitmap;
pub(crate) use text::escape_tex;
