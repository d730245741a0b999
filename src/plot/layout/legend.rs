//! The legend. It stands outside the panels, so it never hides data.

use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::render::{Anchor, Pen, Primitive, Scene};
use crate::plot::text::Label;

#[derive(Clone, Debug)]
pub(in crate::plot) struct LegendEntry {
    pub name: String,
    pub handle: LegendHandle,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::plot) enum LegendHandle {
    Line(Pen),
    Dot(Colour),
    ErrorBar(Colour),
    Patch { fill: Colour, edge: Option<Colour> },
}

impl LegendEntry {
    pub fn new(name: impl Into<String>, handle: LegendHandle) -> Self {
        Self { name: name.into(), handle }
    }
}

/// Entries arranged from the top left corner.
pub(super) struct Legend {
    entries: Vec<(Point, LegendHandle, Label)>,
    font_size: f64,
    pub size: [f64; 2],
}

impl Legend {
    /// Lays out the entries in rows no wider than `width`, or one to a row if `stacked`.
    pub fn new(entries: &[LegendEntry], font_size: f64, width: f64, stacked: bool) -> Self {
        let mut legend = Self { entries: Vec::new(), font_size, size: [0.0; 2] };
        let (indent, pitch) = (legend.indent(), 1.55 * font_size);
        let mut cursor = [0.0; 2];
        for entry in entries {
            let label =
                Label::new(&entry.name, font_size).fitted_to((width - indent).max(font_size));
            let length = indent + label.width;
            if cursor[0] > 0.0 && (stacked || cursor[0] + length > width) {
                cursor = [0.0, cursor[1] + pitch];
            }
            legend.entries.push((cursor, entry.handle, label));
            legend.size = [legend.size[0].max(cursor[0] + length), cursor[1] + pitch];
            cursor[0] += length + 1.3 * font_size;
        }
        legend
    }

    fn indent(&self) -> f64 {
        2.2 * self.font_size
    }

    pub fn draw(&self, scene: &mut Scene, corner: Point) {
        let em = self.font_size;
        for ([x, y], handle, label) in &self.entries {
            let (left, y) = (corner[0] + x, corner[1] + y + 0.65 * em);
            let (middle, right) = (left + 1.15 * em, left + 1.7 * em);
            let dot = |colour| Primitive::Dot { centre: [middle, y], radius: 0.2 * em, colour };
            match *handle {
                LegendHandle::Line(pen) => scene.stroke(vec![[left, y], [right, y]], pen),
                LegendHandle::Dot(colour) => scene.primitives.push(dot(colour)),
                LegendHandle::ErrorBar(colour) => {
                    let bar = vec![[middle, y - 0.5 * em], [middle, y + 0.5 * em]];
                    scene.stroke(bar, Pen::solid(colour, 0.7));
                    scene.primitives.push(dot(colour));
                }
                LegendHandle::Patch { fill, edge } => {
                    let mut ring =
                        Rect::at([left, y - 0.4 * em], [right - left, 0.8 * em]).corners();
                    scene.fill(vec![ring.clone()], fill);
                    ring.push(ring[0]);
                    edge.into_iter()
                        .for_each(|edge| scene.stroke(ring.clone(), Pen::solid(edge, 0.9)));
                }
            }
            scene.text(label, [left + self.indent(), y + 0.33 * em], Anchor::Start, Colour::BLACK);
        }
    }
}
