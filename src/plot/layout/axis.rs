//! One axis of a panel: its ticks, their labels and its name.

use super::font_size::{LABEL_SIZE, TICK_SIZE};
use super::scale::AxisScale;
use super::ticks::{AxisSpace, Ticks};
use crate::data::TimeAxis;
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::render::{Anchor, Pen, Scene};
use crate::plot::text::Label;

pub(super) const FRAME_WIDTH: f64 = 0.6;
const MAJOR_LENGTH: f64 = 3.2;
const MINOR_LENGTH: f64 = 1.6;
const PAD: f64 = 3.2;
const NAME_DEPTH: f64 = 1.55 * LABEL_SIZE;
const OFFSET_TEXT_DEPTH: f64 = 1.4 * TICK_SIZE;

#[derive(Clone, Debug)]
pub(in crate::plot) struct Axis {
    pub scale: AxisScale,
    pub name: String,
    /// Names for 0, 1, 2 and so on, in place of numbers.
    pub categories: Vec<String>,
    /// Set to write dates in place of numbers.
    pub dates: Option<TimeAxis>,
    pub has_ticks: bool,
    pub has_labels: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum AxisSide {
    Bottom,
    Left,
    Right,
}

impl Axis {
    pub fn new(scale: AxisScale, name: impl Into<String>) -> Self {
        Self {
            scale,
            name: name.into(),
            categories: Vec::new(),
            dates: None,
            has_ticks: true,
            has_labels: true,
        }
    }

    /// An axis with no ticks or labels.
    pub fn blank(scale: AxisScale) -> Self {
        Self { has_ticks: false, has_labels: false, ..Self::new(scale, "") }
    }

    /// Shows or hides the tick labels and name. They are hidden when a neighbour shares the axis.
    pub fn labelled(self, has_labels: bool) -> Self {
        Self { has_labels, ..self }
    }

    pub(super) fn typeset(
        &self,
        side: AxisSide,
        length: f64,
        overhang: [f64; 2],
        outward: bool,
    ) -> TypesetAxis {
        let space = AxisSpace { length, overhang, horizontal: side == AxisSide::Bottom };
        let mut ticks = match (self.has_ticks, &self.categories[..]) {
            (false, _) => Ticks::default(),
            (true, []) => (self.dates.and_then(|dates| Ticks::dates(dates, self.scale, space)))
                .unwrap_or_else(|| Ticks::numbers(self.scale, space)),
            (true, names) => Ticks::categories(names, self.scale, space),
        };
        if side == AxisSide::Right && !self.categories.is_empty() {
            // These are numbers, which are never cut short as names are.
            for (at, label) in &mut ticks.labels {
                *label = Label::new(&self.categories[*at as usize], TICK_SIZE);
            }
        }
        if !self.has_labels {
            (ticks.labels, ticks.offset_text) = (Vec::new(), None);
        }
        let name = (self.has_labels && !self.name.is_empty())
            .then(|| Label::new(&self.name, LABEL_SIZE).fitted_to(length));
        let offset_text = ticks
            .offset_text
            .as_ref()
            .map(|offset_text| Label::new(offset_text, TICK_SIZE).shrunk_to(length));
        TypesetAxis { scale: self.scale, side, length, outward, ticks, name, offset_text }
    }
}

/// An axis typeset for a given length.
pub(super) struct TypesetAxis {
    scale: AxisScale,
    side: AxisSide,
    length: f64,
    /// Ticks point outwards where an image would hide them.
    outward: bool,
    ticks: Ticks,
    name: Option<Label>,
    offset_text: Option<Label>,
}

impl TypesetAxis {
    /// How far the ticks, labels and name extend from the frame.
    pub fn depth(&self) -> f64 {
        let offset_text = if self.offset_text.is_some() && !self.offset_text_is_beside_name() {
            OFFSET_TEXT_DEPTH
        } else {
            0.0
        };
        self.labels_depth() + offset_text + if self.name.is_some() { NAME_DEPTH } else { 0.0 }
    }

    fn ticks_depth(&self) -> f64 {
        if self.outward && !self.ticks.major.is_empty() { MAJOR_LENGTH } else { 0.0 }
    }

    fn labels_depth(&self) -> f64 {
        let lies_along = self.side == AxisSide::Bottom && !self.ticks.rotated;
        let depth = |label: &Label| PAD + if lies_along { TICK_SIZE } else { label.width };
        self.ticks_depth()
            + self.ticks.labels.iter().map(|(_, label)| depth(label)).fold(0.0, f64::max)
    }

    fn offset_text_is_beside_name(&self) -> bool {
        let both = self.name.as_ref().zip(self.offset_text.as_ref());
        both.is_some_and(|(name, offset_text)| {
            name.width + 2.0 * (offset_text.width + 10.0) < self.length
        })
    }

    /// The point at a `fraction` of the axis and a distance `out` outside the frame.
    fn point(&self, frame: Rect, fraction: f64, out: f64) -> Point {
        match self.side {
            AxisSide::Bottom => [frame.min[0] + fraction * self.length, frame.max[1] + out],
            AxisSide::Left => [frame.min[0] - out, frame.max[1] - fraction * self.length],
            AxisSide::Right => [frame.max[0] + out, frame.max[1] - fraction * self.length],
        }
    }

    /// The name goes at the outer edge of `margin`, so that it aligns with those of other panels.
    pub fn draw(&self, scene: &mut Scene, frame: Rect, margin: f64) {
        for (values, length) in
            [(&self.ticks.minor, MINOR_LENGTH), (&self.ticks.major, MAJOR_LENGTH)]
        {
            for value in values {
                let ends = [0.0, if self.outward { length } else { -length }];
                let tick = ends.map(|out| self.point(frame, self.scale.fraction(*value), out));
                scene.stroke(tick.into(), Pen::solid(Colour::BLACK, 0.8 * FRAME_WIDTH));
            }
        }
        let half_digit = 0.365 * TICK_SIZE;
        for (value, label) in &self.ticks.labels {
            let [x, y] = self.point(frame, self.scale.fraction(*value), self.ticks_depth() + PAD);
            match self.side {
                AxisSide::Bottom if self.ticks.rotated => {
                    scene.rotated_text(label, [x + half_digit, y], Anchor::End, Colour::BLACK);
                }
                AxisSide::Bottom => {
                    scene.text(label, [x, y + 0.9 * TICK_SIZE], Anchor::Middle, Colour::BLACK)
                }
                AxisSide::Left => {
                    scene.text(label, [x, y + half_digit], Anchor::End, Colour::BLACK)
                }
                AxisSide::Right => {
                    scene.text(label, [x, y + half_digit], Anchor::Start, Colour::BLACK)
                }
            }
        }
        let mut write = |label: &Label, fraction: f64, outer_edge: f64, anchor: Anchor| {
            let inset = if self.side == AxisSide::Left { 0.9 } else { 0.3 } * label.size;
            let at = self.point(frame, fraction, outer_edge - inset);
            match self.side {
                AxisSide::Bottom => scene.text(label, at, anchor, Colour::BLACK),
                _ => scene.rotated_text(label, at, anchor, Colour::BLACK),
            }
        };
        if let Some(name) = &self.name {
            write(name, 0.5, margin, Anchor::Middle);
        }
        if let Some(offset_text) = &self.offset_text {
            write(offset_text, 1.0, self.labels_depth() + OFFSET_TEXT_DEPTH, Anchor::End);
        }
    }
}
