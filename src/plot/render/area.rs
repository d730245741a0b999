//! Draws on the user's plotters drawing area.

use std::cell::RefCell;

use plotters::coord::Shift;
use plotters::drawing::DrawingArea;
use plotters::element::{Drawable, PointCollection};
use plotters_backend::{BackendCoord, DrawingBackend, DrawingErrorKind};

use super::bitmap::Bitmap;
use super::paint::{BackendCall, ErasedBackend, Viewport, backend_failure, paint, style};
use super::raster::rasterise;
use super::scene::Scene;
use super::text_style::TextStyle;
use crate::error::Result;
use crate::plot::colour::Colour;

pub(in crate::plot) fn draw_on<DB: DrawingBackend>(
    scene: &Scene,
    area: &DrawingArea<DB, Shift>,
) -> Result<()> {
    let element = SceneElement { scene, outcome: RefCell::new(Ok(())) };
    area.draw(&element).map_err(backend_failure)?;
    element.outcome.into_inner()
}

/// A scene as a plotters element, which is the only way to reach a `DrawingArea`'s back end.
struct SceneElement<'a> {
    scene: &'a Scene,
    outcome: RefCell<Result<()>>,
}

impl<'a> PointCollection<'a, BackendCoord> for &'a SceneElement<'_> {
    type Point = BackendCoord;
    type IntoIter = [BackendCoord; 1];

    fn point_iter(self) -> Self::IntoIter {
        [(0, 0)]
    }
}

impl<DB: DrawingBackend> Drawable<DB> for SceneElement<'_> {
    fn draw<I: Iterator<Item = BackendCoord>>(
        &self,
        mut corner: I,
        backend: &mut DB,
        size: (u32, u32),
    ) -> Result<(), DrawingErrorKind<DB::ErrorType>> {
        let origin = corner.next().unwrap_or_default();
        let viewport = Viewport { origin, pixels: size.into(), units_per_pixel: 1.0 };
        *self.outcome.borrow_mut() = send(self.scene, viewport, &mut |call| call.apply(backend));
        Ok(())
    }
}

/// A back end that sets text itself, as vector formats do, gets shapes and text. Any other gets
/// finished pixels, since plotters' own rasteriser is jagged and needs a font.
fn send(scene: &Scene, viewport: Viewport, backend: &mut ErasedBackend) -> Result<()> {
    let probe = TextStyle::probe();
    backend(BackendCall::Text("", &probe, viewport.origin))?;
    if !probe.was_asked_for_pixels() {
        return paint(scene, viewport, &mut |call| match call {
            BackendCall::Blit(at, image) => send_blocks(at, image, backend),
            call => backend(call),
        });
    }
    let (image, (left, top)) = (rasterise(scene, viewport.pixels)?, viewport.origin);
    // Draw pixel by pixel: `BitMapBackend::blit_bitmap` expects its own pixel format, not RGB, and
    // misplaces an image that it has to clip.
    for (y, row) in (top..).zip(image.pixels().chunks(image.size()[0])) {
        (left..).zip(row).try_for_each(|(x, rgb)| backend(BackendCall::Pixel((x, y), *rgb)))?;
    }
    Ok(())
}

/// Sends an image as solid rectangles. `SVGBackend` would write an element for every pixel.
fn send_blocks(
    (left, top): BackendCoord,
    image: &Bitmap,
    backend: &mut ErasedBackend,
) -> Result<()> {
    let [width, height] = image.size();
    let (right, bottom) = (left + width as i32, top + height as i32);
    let rows: Vec<_> = image.pixels().chunks(width).collect();
    let mut y = top;
    for band in rows.chunk_by(PartialEq::eq) {
        let (mut x, next_y) = (left, y + band.len() as i32);
        for run in band[0].chunk_by(PartialEq::eq) {
            let next_x = x + run.len() as i32;
            // Extend each rectangle under the next ones, or viewers would show seams.
            let (end_x, end_y) = (right.min(next_x + 1), bottom.min(next_y + 1));
            let corners = vec![(x, y), (end_x, y), (end_x, end_y), (x, end_y)];
            backend(BackendCall::Polygon(corners, style(Colour { rgb: run[0], opacity: 1.0 }, 0)))?;
            x = next_x;
        }
        y = next_y;
    }
    Ok(())
}
