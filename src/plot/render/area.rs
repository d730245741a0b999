//! Drawing on a plotters drawing area of the user's.

use std::cell::RefCell;

use plotters::coord::Shift;
use plotters::drawing::DrawingArea;
use plotters::element::{Drawable, PointCollection};
use plotters_backend::{BackendCoord, DrawingBackend, DrawingErrorKind};

use super::paint::{Call, Device, backend_failure, paint};
use super::{Scene, rasterise};
use crate::error::Result;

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
/// rasteriser is jagged and needs a registered font. Only its name tells the two apart.
fn send(
    scene: &Scene,
    device: Device,
    backend_name: &str,
    backend: &mut dyn FnMut(Call) -> Result<()>,
) -> Result<()> {
    if backend_name.contains("SVGBackend") {
        paint(scene, device, backend)
    } else {
        backend(Call::Blit(device.origin, &rasterise(scene, device.pixels)?))
    }
}
