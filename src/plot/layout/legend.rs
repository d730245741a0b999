//! The legend. It stands outside the panels, so it never hides data.

use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::render::{Anchor, Pen, Scene, Shape};
use crate::plot::text::Label;

#[derive(Clone, Debug)]
pub(in crate::plot) struct Entry {
    pub name: String,
    pub key: Key,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::plot) enum Key {
    Line(Pen),
    Dot(Colour),
    ErrorBar(Colour),
    Patch { fill: Colour, edge: Option<Colour> },
}

impl Entry {
    pub fn new(name: impl Into<String>, key: Key) -> Self {
        Self { name: name.into(), key }
    }
}

/// Entries arranged from the top left corner.
pub(super) struct Legend {
    entries: Vec<(Point, Key, Label)>,
    type_size: f64,
    pub size: [f64; 2],
}

impl Legend {
    /// In rows of at most `width`, or with `stacked` one entry to a row.
    pub fn new(entries: &[Entry], type_size: f64, width: f64, stacked: bool) -> Self {
        let mut legend = Self { entries: Vec::new(), type_size, size: [0.0; 2] };
        let (indent, pitch) = (legend.indent(), 1.55 * type_size);
        let mut pen = [0.0; 2];
        for entry in entries {
            let label =
                Label::new(&entry.name, type_size).fitted_to((width - indent).max(type_size));
            let length = indent + label.width;
            if pen[0] > 0.0 && (stacked || pen[0] + length > width) {
                pen = [0.0, pen[1] + pitch];
            }
            legend.entries.push((pen, entry.key, label));
            legend.size = [legend.size[0].max(pen[0] + length), pen[1] + pitch];
            pen[0] += length + 1.3 * type_size;
        }
        legend
    }

    fn indent(&self) -> f64 {
        2.2 * self.type_size
    }

    pub fn draw(&self, scene: &mut Scene, corner: Point) {
        let em = self.type_size;
        for ([x, y], key, label) in &self.entries {
            let (left, y) = (corner[0] + x, corner[1] + y + 0.65 * em);
            let (middle, right) = (left + 1.15 * em, left + 1.7 * em);
            let dot = |colour| Shape::Dot { centre: [middle, y], radius: 0.2 * em, colour };
            match *key {
                Key::Line(pen) => scene.stroke(vec![[left, y], [right, y]], pen),
                Key::Dot(colour) => scene.shapes.push(dot(colour)),
                Key::ErrorBar(colour) => {
                    let bar = vec![[middle, y - 0.5 * em], [middle, y + 0.5 * em]];
                    scene.stroke(bar, Pen::solid(colour, 0.7));
                    scene.shapes.push(dot(colour));
                }
                Key::Patch { fill, edge } => {
                    let mut ring =
                        Rect::at([left, y - 0.4 * em], [right - left, 0.8 * em]).corners();
                    scene.fill(vec![ring.clone()], fill);
                    ring.push(ring[0]);
                    edge.into_iter()
                        .for_each(|edge| scene.stroke(ring.clone(), Pen::solid(edge, 0.9)));
                }
            }
            scene.text(label, [left + self.indent(), y + 0.33 * em], Anchor::Start, Colour::INK);
        }
    }
}
