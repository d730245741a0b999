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
    Dot {
        centre: Point,
        radius: f64,
        colour: Colour,
    },
    /// `middle` is on the baseline. Rotated text reads upwards.
    Text {
        run: TextRun,
        middle: Point,
        rotated: bool,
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
        self.place(label, at, anchor, false, colour);
    }

    pub fn rotated_text(&mut self, label: &Label, at: Point, anchor: Anchor, colour: Colour) {
        self.place(label, at, anchor, true, colour);
    }

    fn place(
        &mut self,
        label: &Label,
        [x, y]: Point,
        anchor: Anchor,
        rotated: bool,
        colour: Colour,
    ) {
        let start = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => -label.width / 2.0,
            Anchor::End => -label.width,
        };
        for run in label.runs.iter().map(TextRun::trimmed).filter(|run| !run.text.is_empty()) {
            let along = start + run.left + run.width / 2.0;
            let middle =
                if rotated { [x - run.rise, y - along] } else { [x + along, y - run.rise] };
            self.primitives.push(Primitive::Text { run, middle, rotated, colour });
        }
    }
}
