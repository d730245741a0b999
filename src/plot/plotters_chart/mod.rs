//! A chart that the user has drawn with plotters.

mod dequantise;
mod mesh;

use std::sync::Arc;

use plotters::coord::Shift;
use plotters::drawing::DrawingArea;

use super::colour::Colour;
use super::geometry::Rect;
use super::layout::{TITLE_DEPTH, draw_title};
use super::recording::{Canvas, DrawOutcome, Form, POINTS_PER_PIXEL, PointLog, Shape, record};
use super::render::{Bitmap, Scene};
use crate::error::{Error, Result};

/// The largest has 100 million pixels at the lowest default resolution.
const SIDES: std::ops::RangeInclusive<u32> = 16..=8000;
/// The space above a title, in points.
const TITLE_PAD: f64 = 4.0;

pub(super) struct PlottersChart {
    /// In pixels.
    size: [f64; 2],
    shapes: Vec<Shape>,
}

impl PlottersChart {
    pub fn new(
        (width, height): (u32, u32),
        draw: impl FnOnce(&DrawingArea<Canvas, Shift>) -> DrawOutcome,
    ) -> Result<Self> {
        if !(SIDES.contains(&width) && SIDES.contains(&height)) {
            let (least, most) = SIDES.into_inner();
            return Err(Error::plot(format!(
                "each side must be {least} to {most} pixels, not {width} × {height}; for a finer \
                 image, set `dpi`"
            )));
        }
        let shapes = record((width, height), PointLog::default(), draw)?.shapes;
        mesh::check_ranges(&shapes)?;
        let mut shapes = with_pixels_joined(shapes);
        for shape in &mut shapes {
            if matches!(shape.form, Form::Path { .. } | Form::Polygon) {
                dequantise::dequantise(&mut shape.points);
            }
        }
        Ok(Self { size: [width, height].map(f64::from), shapes })
    }

    /// A scene of the chart's own size, or one of `size` points that the chart is scaled to fit.
    pub fn scene(&self, size: Option<[f64; 2]>, title: Option<&str>) -> Scene {
        let top = if title.is_some() { TITLE_PAD + TITLE_DEPTH } else { 0.0 };
        let [width, height] = self.size.map(|side| side * POINTS_PER_PIXEL);
        let page = size.unwrap_or([width, top + height]);
        // A very low page has no room for a title of the usual size, so it is laid out larger.
        let page = page.map(|side| side * size.map_or(1.0, |_| (2.0 * top / page[1]).max(1.0)));
        let zoom = (page[0] / self.size[0]).min((page[1] - top) / self.size[1]);
        let [width, height] = self.size.map(|side| side * zoom);
        let corner = [(page[0] - width) / 2.0, (page[1] + top - height) / 2.0];
        let mut scene = Scene { size: page, ..Scene::default() };
        if let Some(title) = title {
            draw_title(&mut scene, title, [0.0, page[0]], corner[1] - TITLE_DEPTH);
        }
        let frame = Rect::at(corner, [width, height]);
        for Shape { form, points, colour, .. } in &self.shapes {
            let on_page = |point: &[f64; 2]| [0, 1].map(|axis| corner[axis] + point[axis] * zoom);
            form.draw(
                &mut scene,
                &Vec::from_iter(points.iter().map(on_page)),
                *colour,
                frame,
                zoom,
            );
        }
        scene
    }
}

/// Turns each run of single pixels that fills a rectangle into an image, which is far smaller as SVG
/// or PDF.
fn with_pixels_joined(shapes: Vec<Shape>) -> Vec<Shape> {
    let is_solid = |shape: &Shape| matches!(shape.form, Form::Pixel) && shape.colour.opacity == 1.0;
    let (mut joined, mut shapes) = (Vec::new(), shapes.into_iter().peekable());
    while shapes.peek().is_some() {
        let run = Vec::from_iter(std::iter::from_fn(|| shapes.next_if(is_solid)));
        match image_of(&run) {
            Some(image) => joined.push(image),
            None => joined.extend(run),
        }
        joined.extend(shapes.next());
    }
    joined
}

fn image_of(pixels: &[Shape]) -> Option<Shape> {
    const FEWEST: usize = 64;
    let element = pixels.get(FEWEST)?.element;
    let bounds = Rect::around(&Vec::from_iter(pixels.iter().map(|pixel| pixel.points[0])));
    let [width, height] = bounds.size().map(|side| side as usize + 1);
    let count = width.checked_mul(height).filter(|count| *count <= pixels.len())?;
    let mut colours = vec![None; count];
    for pixel in pixels {
        let [column, row] = [0, 1].map(|axis| (pixel.points[0][axis] - bounds.min[axis]) as usize);
        colours[row * width + column] = Some(pixel.colour.rgb);
    }
    let form =
        Form::Image(Arc::new(Bitmap::new(width, colours.into_iter().collect::<Option<_>>()?)));
    Some(Shape { element, form, points: vec![bounds.min], colour: Colour::WHITE })
}
