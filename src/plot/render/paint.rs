//! Hands a scene to a plotters back end.

use plotters::style::{RGBAColor, ShapeStyle};
use plotters_backend::{BackendColor, BackendCoord, DrawingBackend};

use super::bitmap::Bitmap;
use super::scene::{Direction, Primitive, Scene};
use super::text_style::{Lettering, TextStyle};
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::text::X_HEIGHT;

/// plotters' coordinates are whole numbers, so our own back ends count in fractions of a pixel.
pub(super) const SUBPIXELS: f64 = 16.0;

/// One call to a back end.
pub(super) enum BackendCall<'a> {
    Polygon(Vec<BackendCoord>, ShapeStyle),
    Path(Vec<BackendCoord>, ShapeStyle),
    Circle(BackendCoord, u32, ShapeStyle),
    Text(&'a str, &'a TextStyle, BackendCoord),
    Blit(BackendCoord, &'a Bitmap),
    Pixel(BackendCoord, [u8; 3]),
}

/// A back end with its type erased, so that a notebook cell compiles only [`BackendCall::apply`].
pub(super) type ErasedBackend<'a> = dyn FnMut(BackendCall) -> Result<()> + 'a;

impl BackendCall<'_> {
    pub fn apply<DB: DrawingBackend>(self, backend: &mut DB) -> Result<()> {
        match self {
            Self::Polygon(outline, style) => backend.fill_polygon(outline, &style),
            Self::Path(path, style) => backend.draw_path(path, &style),
            Self::Circle(centre, radius, style) => {
                backend.draw_circle(centre, radius, &style, true)
            }
            Self::Text(text, text_style, at) => backend.draw_text(text, text_style, at),
            Self::Blit(at, image) => {
                let size = image.size().map(|side| side as u32);
                backend.blit_bitmap(at, size.into(), image.pixels().as_flattened())
            }
            Self::Pixel(at, rgb) => {
                backend.draw_pixel(at, BackendColor { alpha: 1.0, rgb: rgb.into() })
            }
        }
        .map_err(backend_failure)
    }
}

pub(super) fn backend_failure(cause: impl std::fmt::Display) -> Error {
    Error::plot(format!("the plotters back end could not draw the figure: {cause}"))
}

/// The position, size and resolution of a scene on a back end.
#[derive(Clone, Copy)]
pub(super) struct Viewport {
    pub origin: BackendCoord,
    pub pixels: [u32; 2],
    pub units_per_pixel: f64,
}

pub(super) fn paint(scene: &Scene, viewport: Viewport, backend: &mut ErasedBackend) -> Result<()> {
    let painter = Painter { viewport, zoom: f64::from(viewport.pixels[0]) / scene.size[0] };
    let page = Rect::at([0.0; 2], viewport.pixels.map(f64::from));
    backend(painter.block(page, Colour::WHITE))?;
    scene.primitives.iter().try_for_each(|primitive| painter.draw(primitive, backend))
}

struct Painter {
    viewport: Viewport,
    /// Pixels per point.
    zoom: f64,
}

impl Painter {
    fn draw(&self, primitive: &Primitive, backend: &mut ErasedBackend) -> Result<()> {
        match primitive {
            Primitive::Fill { rings, colour } => {
                backend(BackendCall::Polygon(self.bridged(rings), style(*colour, 0)))
            }
            Primitive::Stroke { path, width, colour } => {
                backend(BackendCall::Path(self.path(path), style(*colour, self.length(*width))))
            }
            Primitive::Rule { from, to, width, colour } => {
                backend(self.block(self.snapped(*from, *to, *width), *colour))
            }
            Primitive::Block { rect, colour } => {
                let [min, max] = [rect.min, rect.max].map(|at| at.map(|x| (x * self.zoom).round()));
                let max = [0, 1].map(|axis| max[axis].max(min[axis] + 1.0));
                backend(self.block(Rect { min, max }, *colour))
            }
            Primitive::Dot { centre, radius, colour } => backend(BackendCall::Circle(
                self.point(*centre),
                self.length(*radius),
                style(*colour, 0),
            )),
            Primitive::Text { run, middle, direction, colour } => {
                let em = run.size * self.zoom;
                let mut at = middle.map(|length| length * self.zoom);
                let across = usize::from(matches!(direction, Direction::Right | Direction::Left));
                at[across] = at[across].round();
                let at = direction.locate(at, [0.0, em * X_HEIGHT / 2.0]);
                let em = em * self.viewport.units_per_pixel;
                let lettering = Lettering { em, typeface: run.typeface, direction: *direction };
                let style = TextStyle::new(lettering, *colour);
                backend(BackendCall::Text(&run.text, &style, self.pixel(at)))
            }
            Primitive::Image { cells, within } => {
                let (pixels, image) = cells.rasterised(*within, self.zoom);
                backend(BackendCall::Blit(self.pixel(pixels.min), &image))
            }
        }
    }

    fn pixel(&self, pixel: Point) -> BackendCoord {
        let [x, y] = pixel.map(|length| (length * self.viewport.units_per_pixel).round() as i32);
        (self.viewport.origin.0 + x, self.viewport.origin.1 + y)
    }

    fn point(&self, point: Point) -> BackendCoord {
        self.pixel(point.map(|length| length * self.zoom))
    }

    fn length(&self, points: f64) -> u32 {
        (points * self.zoom * self.viewport.units_per_pixel).round().max(1.0) as u32
    }

    fn path(&self, path: &[Point]) -> Vec<BackendCoord> {
        let mut path: Vec<_> = path.iter().map(|point| self.point(*point)).collect();
        path.dedup();
        path
    }

    /// plotters fills one outline at a time, so rings are joined by bridges of no width.
    fn bridged(&self, rings: &[Vec<Point>]) -> Vec<BackendCoord> {
        let mut outline = Vec::new();
        for ring in rings.iter().filter(|ring| ring.len() > 2) {
            outline.extend(self.path(ring));
            outline.extend([self.point(ring[0]), outline[0]]);
        }
        outline.dedup();
        outline
    }

    fn snapped(&self, from: Point, to: Point, width: f64) -> Rect {
        let thickness = (width * self.zoom).round().max(1.0);
        let start = |length: f64| (length * self.zoom - thickness / 2.0).round();
        Rect {
            min: [0, 1].map(|axis| start(from[axis].min(to[axis]))),
            max: [0, 1].map(|axis| start(from[axis].max(to[axis])) + thickness),
        }
    }

    fn block(&self, pixels: Rect, colour: Colour) -> BackendCall<'static> {
        let corners = pixels.corners().into_iter().map(|corner| self.pixel(corner)).collect();
        BackendCall::Polygon(corners, style(colour, 0))
    }
}

pub(super) fn style(colour: Colour, stroke_width: u32) -> ShapeStyle {
    let [red, green, blue] = colour.rgb;
    ShapeStyle { color: RGBAColor(red, green, blue, colour.opacity), filled: true, stroke_width }
}
