//! Drawing on a plotters drawing area of the user's.

use std::cell::RefCell;

use plotters::coord::Shift;
use plotters::drawing::DrawingArea;
use plotters::element::{Drawable, PointCollection};
use plotters_backend::{BackendCoord, DrawingBackend, DrawingErrorKind};

use super::bitmap::Bitmap;
use super::paint::{Call, Device, Sink, backend_failure, paint, style};
use super::raster::rasterise;
use super::scene::Scene;
use crate::error::Result;
use crate::plot::colour::Colour;

pub(in crate::plot) fn draw_on<DB: DrawingBackend>(
    scene: &Scene,
    area: &DrawingArea<DB, Shift>,
) -> Result<()> {
    let element = Element { scene, outcome: RefCell::new(Ok(())) };
    area.draw(&element).map_err(backend_failure)?;
    element.outcome.into_inner()
}

/// An area lends its back end only to an element.
struct Element<'a> {
    scene: &'a Scene,
    outcome: RefCell<Result<()>>,
}

impl<'a> PointCollection<'a, BackendCoord> for &'a Element<'_> {
    type Point = BackendCoord;
    type IntoIter = [BackendCoord; 1];

    fn point_iter(self) -> Self::IntoIter {
        [(0, 0)]
    }
}

impl<DB: DrawingBackend> Drawable<DB> for Element<'_> {
    fn draw<I: Iterator<Item = BackendCoord>>(
        &self,
        mut corner: I,
        backend: &mut DB,
        size: (u32, u32),
    ) -> Result<(), DrawingErrorKind<DB::ErrorType>> {
        let origin = corner.next().unwrap_or_default();
        let device = Device { origin, pixels: size.into(), units_per_pixel: 1.0 };
        let name = std::any::type_name::<DB>();
        *self.outcome.borrow_mut() = send(self.scene, device, name, &mut |call| call.make(backend));
        Ok(())
    }
}

/// SVG gets shapes and text. Any other back end gets finished pixels, since plotters' own
/// rasteriser is jagged and needs a font. Only their names tell back ends apart.
fn send(scene: &Scene, device: Device, backend_name: &str, backend: &mut Sink) -> Result<()> {
    if backend_name.starts_with("plotters_svg::") {
        return paint(scene, device, &mut |call| match call {
            Call::Blit(at, image) => send_blocks(at, image, backend),
            call => backend(call),
        });
    }
    let (image, (left, top)) = (rasterise(scene, device.pixels)?, device.origin);
    if !backend_name.starts_with("plotters_bitmap::") {
        return backend(Call::Blit(device.origin, &image));
    }
    // Its `blit_bitmap` takes its own pixel format, not RGB, and misplaces what it has to clip.
    for (y, row) in (top..).zip(image.pixels().chunks(image.size()[0])) {
        (left..).zip(row).try_for_each(|(x, rgb)| backend(Call::Pixel((x, y), *rgb)))?;
    }
    Ok(())
}

/// An image as blocks of one colour. `SVGBackend` would write an element for every pixel.
fn send_blocks((left, top): BackendCoord, image: &Bitmap, backend: &mut Sink) -> Result<()> {
    let [width, height] = image.size();
    let (right, bottom) = (left + width as i32, top + height as i32);
    let rows: Vec<_> = image.pixels().chunks(width).collect();
    let mut y = top;
    for band in rows.chunk_by(PartialEq::eq) {
        let (mut x, next_y) = (left, y + band.len() as i32);
        for run in band[0].chunk_by(PartialEq::eq) {
            let next_x = x + run.len() as i32;
            // Each reaches under its later neighbours, or viewers would show seams.
            let (end_x, end_y) = (right.min(next_x + 1), bottom.min(next_y + 1));
            let corners = vec![(x, y), (end_x, y), (end_x, end_y), (x, end_y)];
            backend(Call::Polygon(corners, style(Colour { rgb: run[0], opacity: 1.0 }, 0)))?;
            x = next_x;
        }
        y = next_y;
    }
    Ok(())
}
