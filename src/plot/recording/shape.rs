//! One call to a plotters back end, and the primitives that show it.

use std::f64::consts::TAU;
use std::sync::Arc;

use itertools::Itertools;

use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect, between, dashes, decimated, distance};
use crate::plot::render::{Anchor, Bitmap, ColourMesh, Direction, Pen, Primitive, Scene};
use crate::plot::text::Label;

/// plotters' pixels are taken to be those of a web page, 96 to an inch.
pub(in crate::plot) const POINTS_PER_PIXEL: f64 = 0.75;

/// Its lengths are in pixels. As in plotters' SVG, whole coordinates lie between pixels.
pub(in crate::plot) struct Shape {
    /// Counts the elements drawn. An error bar, for one, is an element of four shapes.
    pub element: usize,
    pub form: Form,
    pub points: Vec<Point>,
    pub colour: Colour,
}

/// An `outline` is the width of a line, and a form without one is filled.
#[derive(Clone)]
pub(in crate::plot) enum Form {
    /// `dashes` holds the length of a dash, and of a gap.
    Path {
        width: f64,
        dashes: Option<[f64; 2]>,
    },
    Polygon,
    /// Its points are opposite corners.
    Rectangle {
        outline: Option<f64>,
    },
    Circle {
        radius: f64,
        outline: Option<f64>,
    },
    /// Its point is the top left corner.
    Pixel,
    /// Its point is the top left corner.
    Image(Arc<Bitmap>),
    Text(Box<Text>),
}

#[derive(Clone)]
pub(in crate::plot) struct Text {
    pub label: Label,
    pub anchor: Anchor,
    /// The height of the baseline above the shape's point, in ems.
    pub rise: f64,
    pub direction: Direction,
}

impl Form {
    pub fn line_width(&self) -> Option<f64> {
        match self {
            Self::Path { width, .. } => Some(*width),
            Self::Rectangle { outline } | Self::Circle { outline, .. } => *outline,
            _ => None,
        }
    }

    /// Draws what lies within `frame`, at `zoom` points to a pixel. `points` are on the page.
    ///
    /// Text is drawn whole if its point lies within the frame.
    pub fn draw(
        &self,
        scene: &mut Scene,
        points: &[Point],
        colour: Colour,
        frame: Rect,
        zoom: f64,
    ) {
        let is_visible = colour.opacity > 0.0 && self.line_width() != Some(0.0);
        let Some(&first) = points.first().filter(|_| is_visible) else { return };
        if !matches!(self, Self::Path { .. } | Self::Polygon)
            && points.as_flattened().iter().any(|x| x.is_nan())
        {
            return;
        }
        let mut clipped = ClippedScene { scene, frame, colour, zoom };
        match self {
            Self::Path { width, dashes } => clipped.path(points, *width, *dashes),
            Self::Polygon => clipped.polygon(points),
            Self::Rectangle { outline: None } => clipped.block(Rect::around(points)),
            Self::Rectangle { outline: Some(width) } => clipped.sides(Rect::around(points), *width),
            Self::Circle { radius, outline } => clipped.circle(first, radius * zoom, *outline),
            Self::Pixel => clipped.block(Rect::at(first, [zoom; 2])),
            Self::Image(image) => clipped.image(first, image),
            Self::Text(text) if frame.contains(first) && text.label.size > 0.0 => {
                let label = text.label.clone().scaled(zoom);
                let at = text.direction.locate(first, [0.0, text.rise * label.size]);
                scene.place(&label, at, text.anchor, text.direction, colour);
            }
            Self::Text(_) => {}
        }
    }
}

struct ClippedScene<'a> {
    scene: &'a mut Scene,
    frame: Rect,
    colour: Colour,
    zoom: f64,
}

impl ClippedScene<'_> {
    fn path(&mut self, path: &[Point], width: f64, pattern: Option<[f64; 2]>) {
        let pen = Pen::solid(self.colour, width * self.zoom);
        for piece in self.frame.clip_path(path) {
            let piece = decimated(&piece);
            let strokes = match pattern {
                Some(lengths) => dashes(&piece, lengths.map(|length| length * self.zoom)),
                None => vec![piece],
            };
            for mut stroke in strokes {
                // Our lines have caps and plotters' thick ones do not. Caps would close up dashes.
                if width > 1.0 && stroke.first() != stroke.last() {
                    shorten(&mut stroke, pen.width / 2.0);
                    stroke.reverse();
                    shorten(&mut stroke, pen.width / 2.0);
                    stroke.reverse();
                }
                self.scene.stroke(stroke, pen);
            }
        }
    }

    /// Each side is a line of its own, which keeps it crisp.
    fn sides(&mut self, rect: Rect, width: f64) {
        // A side may lie at infinity.
        let Rect { min, max } = self.frame.grown(1.0);
        let near = |corner: Point| [0, 1].map(|axis| corner[axis].clamp(min[axis], max[axis]));
        let sides = rect.corners().into_iter().map(near).circular_tuple_windows();
        for (from, to) in sides.filter_map(|(from, to)| self.frame.clip_segment(from, to)) {
            self.scene.stroke(vec![from, to], Pen::solid(self.colour, width * self.zoom));
        }
    }

    fn polygon(&mut self, ring: &[Point]) {
        let ring = decimated(&self.frame.clip_ring(ring));
        if ring.len() > 2 {
            self.scene.fill(vec![ring], self.colour);
        }
    }

    fn block(&mut self, rect: Rect) {
        let block = |rect| Primitive::Block { rect, colour: self.colour };
        self.scene.primitives.extend(rect.overlap(self.frame).map(block));
    }

    fn circle(&mut self, centre: Point, radius: f64, outline: Option<f64>) {
        if radius == 0.0 || !self.frame.grown(radius).contains(centre) {
            return;
        }
        if outline.is_none() && self.frame.grown(-radius).contains(centre) {
            return self.scene.primitives.push(Primitive::Dot {
                centre,
                radius,
                colour: self.colour,
            });
        }
        // With so many sides, the polygon keeps within 0.02 points of the circle.
        let sides = (16.0 * radius.sqrt()).clamp(12.0, 2000.0) as u32;
        let corner = |side: u32| {
            let (sin, cos) = (TAU * f64::from(side) / f64::from(sides)).sin_cos();
            [centre[0] + radius * cos, centre[1] + radius * sin]
        };
        let ring = (0..sides).chain([0]).map(corner).collect_vec();
        match outline {
            Some(width) => self.path(&ring, width, None),
            None => self.polygon(&ring),
        }
    }

    fn image(&mut self, corner: Point, image: &Arc<Bitmap>) {
        let (size, zoom) = (image.size(), self.zoom);
        let whole = Rect::at(corner, size.map(|side| side as f64 * zoom));
        if let Some(within) = whole.overlap(self.frame) {
            let edges = [0, 1].map(|axis| {
                (0..=size[axis]).map(|edge| corner[axis] + edge as f64 * zoom).collect()
            });
            let cells = ColourMesh { colours: image.clone(), edges };
            self.scene.primitives.push(Primitive::Image { cells, within });
        }
    }
}

/// Takes a length off the end of a path, but leaves a little of its first segment.
fn shorten(path: &mut Vec<Point>, mut length: f64) {
    while let [.., before, end] = &mut path[..] {
        let last = distance(*before, *end);
        if last > length {
            return *end = between(*end, *before, length / last);
        }
        if let [start, end] = &mut path[..] {
            return *end = between(*start, *end, 0.01);
        }
        length -= last;
        path.pop();
    }
}
