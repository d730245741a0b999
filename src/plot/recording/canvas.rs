//! The plotters back end that records.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use itertools::izip;
use plotters_backend::text_anchor::{HPos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

use super::shape::{Form, Shape, Text};
use crate::error::{Error, Result};
use crate::plot::colour::Colour;
use crate::plot::geometry::Point;
use crate::plot::render::{Anchor, Bitmap, Lettering, PLAIN_FAMILY};
use crate::plot::text::{Label, X_HEIGHT, escape_tex};
use crate::text::{compact, grouped};

/// Each of these keeps a recording to about half a gigabyte.
const MAX_SHAPES: usize = 5_000_000;
const MAX_POINTS: usize = 30_000_000;

type DrawResult<T = ()> = Result<T, DrawingErrorKind<Error>>;

/// For x and for y, each value that a panel's axis has mapped, and the pixel that it gave.
pub(in crate::plot) type PointLog = Rc<RefCell<[Vec<(f64, i32)>; 2]>>;

/// A point in the coordinates of the data, from which an element was drawn.
#[derive(Clone, Copy)]
pub(in crate::plot) struct DataPoint {
    pub element: usize,
    pub value: Point,
    pub pixel: Point,
}

#[derive(Default)]
pub(in crate::plot) struct Recording {
    pub shapes: Vec<Shape>,
    pub data_points: Vec<DataPoint>,
    /// Those that were mapped after an element's last shape, as in the last gap of a dashed line.
    pub unused_points: Vec<DataPoint>,
}

/// The plotters back end of [`Figure::from_plotters`](crate::Figure::from_plotters) and
/// [`Figure::annotate`](crate::Figure::annotate). It records what is drawn, and needs no font.
///
/// Both of those have examples.
pub struct Canvas {
    size: (u32, u32),
    recording: Recording,
    log: PointLog,
    element: usize,
    /// The points of all the shapes, and the pixels of the images.
    point_count: usize,
    /// The number of the element that plotters has begun but drawn nothing of, or else 0.
    pub(super) pending: Arc<AtomicUsize>,
    /// Kept in case the user's code ignores it.
    failure: Option<Error>,
}

impl fmt::Debug for Canvas {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Canvas").field("size", &self.size).finish_non_exhaustive()
    }
}

impl Canvas {
    pub(super) fn new(size: (u32, u32), log: PointLog) -> Self {
        Self {
            size,
            recording: Recording::default(),
            log,
            element: 0,
            point_count: 0,
            pending: Arc::default(),
            failure: None,
        }
    }

    pub(super) fn finish(&mut self) -> Result<Recording> {
        take_points(&self.log, self.element, &mut self.recording.unused_points);
        self.failure.take().map_or_else(|| Ok(std::mem::take(&mut self.recording)), Err)
    }

    fn push(&mut self, form: Form, points: Vec<BackendCoord>, colour: BackendColor) -> DrawResult {
        self.pending.store(0, Ordering::Relaxed);
        self.point_count += points.len();
        if let Err(error) = self.check(&form) {
            return Err(DrawingErrorKind::DrawingError(self.failure.insert(error).clone()));
        }
        take_points(&self.log, self.element, &mut self.recording.data_points);
        let points = points.into_iter().map(|(x, y)| [x, y].map(f64::from)).collect();
        let colour = Colour { rgb: colour.rgb.into(), opacity: colour.alpha.clamp(0.0, 1.0) };
        self.recording.shapes.push(Shape { element: self.element, form, points, colour });
        Ok(())
    }

    fn check(&self, form: &Form) -> Result<()> {
        if self.recording.shapes.len() >= MAX_SHAPES || self.point_count > MAX_POINTS {
            let [shapes, points] = [MAX_SHAPES, MAX_POINTS].map(|limit| grouped(limit as u64));
            return Err(Error::plot(format!(
                "a drawing may have at most {shapes} shapes and {points} points: thin or bin the data"
            )));
        }
        let (what, length) = match form {
            Form::Text(text) => ("the height of text", text.label.size),
            _ => ("the width of a line", form.line_width().unwrap_or(0.0)),
        };
        let most = 4.0 * f64::from(self.size.0.min(self.size.1));
        if (0.0..=most).contains(&length) {
            return Ok(());
        }
        Err(Error::plot(format!(
            "{what} must be 0 to {most} pixels on an area of this size, not {}",
            compact(length, 3)
        )))
    }

    fn push_text(
        &mut self,
        label: Label,
        lettering: Lettering,
        (h_pos, v_pos): (HPos, VPos),
        at: BackendCoord,
        colour: BackendColor,
    ) -> DrawResult {
        let anchor = match h_pos {
            HPos::Left => Anchor::Start,
            HPos::Center => Anchor::Middle,
            HPos::Right => Anchor::End,
        };
        // As plotters' own SVG places it.
        let rise = match v_pos {
            VPos::Top => -0.76,
            VPos::Center => -X_HEIGHT / 2.0,
            VPos::Bottom => X_HEIGHT / 2.0,
        };
        let text = Text { label, anchor, rise, direction: lettering.direction };
        self.push(Form::Text(Box::new(text)), vec![at], colour)
    }
}

fn take_points(log: &PointLog, element: usize, points: &mut Vec<DataPoint>) {
    let [x, y] = &mut *log.borrow_mut();
    for ((x, column), (y, row)) in izip!(x.drain(..), y.drain(..)) {
        points.push(DataPoint { element, value: [x, y], pixel: [column, row].map(f64::from) });
    }
}

fn label(text: &str, family: &str, Lettering { em, typeface, .. }: Lettering) -> Label {
    match family {
        PLAIN_FAMILY => Label::in_typeface(&escape_tex(text), em, typeface),
        _ => Label::in_typeface(text, em, typeface),
    }
}

fn outline(style: &impl BackendStyle, fill: bool) -> Option<f64> {
    (!fill).then_some(style.stroke_width().into())
}

impl DrawingBackend for Canvas {
    type ErrorType = Error;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    // plotters calls this before each element, and then maps its points.
    fn ensure_prepared(&mut self) -> DrawResult {
        take_points(&self.log, self.element, &mut self.recording.unused_points);
        self.element += 1;
        self.pending.store(self.element, Ordering::Relaxed);
        Ok(())
    }

    fn present(&mut self) -> DrawResult {
        self.pending.store(0, Ordering::Relaxed);
        Ok(())
    }

    fn draw_pixel(&mut self, at: BackendCoord, colour: BackendColor) -> DrawResult {
        // `DrawingArea::draw_pixel` alone maps its point before the element begins.
        let (element, pixel) = (self.element, [at.0, at.1].map(f64::from));
        let is_own = |point: &mut DataPoint| (point.element + 1, point.pixel) == (element, pixel);
        let point = self.recording.unused_points.pop_if(is_own);
        self.recording.data_points.extend(point.map(|point| DataPoint { element, ..point }));
        self.push(Form::Pixel, vec![at], colour)
    }

    fn draw_line<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
    ) -> DrawResult {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        from: BackendCoord,
        to: BackendCoord,
        style: &S,
        fill: bool,
    ) -> DrawResult {
        self.push(Form::Rectangle { outline: outline(style, fill) }, vec![from, to], style.color())
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> DrawResult {
        let form = Form::Path { width: style.stroke_width().into(), dashes: None };
        self.push(form, Vec::from_iter(path), style.color())
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        centre: BackendCoord,
        radius: u32,
        style: &S,
        fill: bool,
    ) -> DrawResult {
        let form = Form::Circle { radius: radius.into(), outline: outline(style, fill) };
        self.push(form, vec![centre], style.color())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        ring: I,
        style: &S,
    ) -> DrawResult {
        self.push(Form::Polygon, Vec::from_iter(ring), style.color())
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        at: BackendCoord,
    ) -> DrawResult {
        let (lettering, anchor) = (Lettering::of(style), style.anchor());
        let label = label(text, style.family().as_str(), lettering);
        self.push_text(label, lettering, (anchor.h_pos, anchor.v_pos), at, style.color())
    }

    fn estimate_text_size<S: BackendTextStyle>(
        &self,
        text: &str,
        style: &S,
    ) -> DrawResult<(u32, u32)> {
        self.pending.store(0, Ordering::Relaxed);
        let label = label(text, style.family().as_str(), Lettering::of(style));
        Ok((label.width.ceil() as u32, label.size.ceil() as u32))
    }

    fn blit_bitmap(&mut self, at: BackendCoord, size: (u32, u32), rgb: &[u8]) -> DrawResult {
        let [width, height] = [size.0, size.1].map(|side| side as usize);
        let Some(pixels) = rgb.as_chunks().0.get(..width * height) else {
            let message = format!("an image of {width} × {height} pixels needs 3 bytes for each");
            return Err(DrawingErrorKind::DrawingError(Error::plot(message)));
        };
        if pixels.is_empty() {
            return Ok(());
        }
        self.point_count += pixels.len();
        let image = Form::Image(Arc::new(Bitmap::new(width, pixels.to_vec())));
        self.push(image, vec![at], BackendColor { alpha: 1.0, rgb: (255, 255, 255) })
    }
}
