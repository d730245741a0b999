//! A finished figure as drawing primitives, in points from the top left corner.

use std::sync::Arc;

use super::bitmap::Bitmap;
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect, dashes};
use crate::plot::text::{Label, TextRun};

#[derive(Clone, Debug, Default)]
pub(in crate::plot) struct Scene {
    pub size: [f64; 2],
    pub primitives: Vec<Primitive>,
    /// The row, column and extent of each panel with its labels, for cropping.
    pub panels: Vec<(usize, usize, Rect)>,
}

#[derive(Clone, Debug)]
pub(in crate::plot) enum Primitive {
    /// Holes wind the opposite way to the outlines around them.
    Fill {
        rings: Vec<Vec<Point>>,
        colour: Colour,
    },
    Stroke {
        path: Vec<Point>,
        width: f64,
        colour: Colour,
    },
    /// A horizontal or vertical line, moved onto whole pixels to keep it crisp.
    Rule {
        from: Point,
        to: Point,
        width: f64,
        colour: Colour,
    },
    /// A filled rectangle, moved onto whole pixels so that no seam shows between neighbours.
    Block {
        rect: Rect,
        colour: Colour,
    },
    Dot {
        centre: Point,
        radius: f64,
        colour: Colour,
    },
    /// `middle` is on the baseline.
    Text {
        run: TextRun,
        middle: Point,
        direction: Direction,
        colour: Colour,
    },
    Image {
        cells: ColourMesh,
        within: Rect,
    },
}

/// A grid of colours, with the edges of its columns and of its rows, each increasing or decreasing.
#[derive(Clone, Debug)]
pub(in crate::plot) struct ColourMesh {
    pub colours: Arc<Bitmap>,
    pub edges: [Vec<f64>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::plot) struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub dashed: bool,
}

impl Pen {
    pub fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashed: false }
    }
}

/// Which part of a label's baseline is placed at the given point.
#[derive(Clone, Copy, Debug)]
pub(in crate::plot) enum Anchor {
    Start,
    Middle,
    End,
}

/// The way in which text reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::plot) enum Direction {
    Right,
    Up,
    Left,
    Down,
}

impl Direction {
    /// The point that lies a distance `along` the baseline from `origin`, and a distance `above` it.
    pub fn locate(self, [x, y]: Point, [along, above]: Point) -> Point {
        match self {
            Self::Right => [x + along, y - above],
            Self::Up => [x - above, y - along],
            Self::Left => [x - along, y + above],
            Self::Down => [x + above, y + along],
        }
    }
}

impl ColourMesh {
    /// The pixels that `within` covers at `zoom` pixels to a point, and their colours.
    pub(super) fn rasterised(&self, within: Rect, zoom: f64) -> (Rect, Bitmap) {
        let [min, max] = [within.min, within.max].map(|corner| corner.map(|x| (x * zoom).round()));
        let edges = [0, 1]
            .map(|axis| self.edges[axis].iter().map(|edge| edge * zoom - min[axis]).collect());
        let size = [0, 1].map(|axis| (max[axis] - min[axis]).max(1.0));
        (Rect::at(min, size), self.colours.resampled(&edges, size.map(|side| side as usize)))
    }
}

impl Scene {
    pub fn stroke(&mut self, path: Vec<Point>, pen: Pen) {
        let Pen { colour, width, dashed } = pen;
        let pattern = [1.6 + 1.6 * width, 1.2 + 1.6 * width];
        for path in if dashed { dashes(&path, pattern) } else { vec![path] } {
            self.primitives.push(match path[..] {
                [from, to] if from[0] == to[0] || from[1] == to[1] => {
                    Primitive::Rule { from, to, width, colour }
                }
                _ => Primitive::Stroke { path, width, colour },
            });
        }
    }

    pub fn fill(&mut self, rings: Vec<Vec<Point>>, colour: Colour) {
        self.primitives.push(Primitive::Fill { rings, colour });
    }

    pub fn text(&mut self, label: &Label, at: Point, anchor: Anchor, colour: Colour) {
        self.place(label, at, anchor, Direction::Right, colour);
    }

    pub fn rotated_text(&mut self, label: &Label, at: Point, anchor: Anchor, colour: Colour) {
        self.place(label, at, anchor, Direction::Up, colour);
    }

    pub fn place(
        &mut self,
        label: &Label,
        at: Point,
        anchor: Anchor,
        direction: Direction,
        colour: Colour,
    ) {
        let start = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => -label.width / 2.0,
            Anchor::End => -label.width,
        };
        for run in label.runs.iter().map(TextRun::trimmed).filter(|run| !run.text.is_empty()) {
            let along = start + run.left + run.width / 2.0;
            let middle = direction.locate(at, [along, run.rise]);
            self.primitives.push(Primitive::Text { run, middle, direction, colour });
        }
    }
}
