//! A frame with its axes, marks, titles and colour bar.

use std::sync::Arc;

use itertools::Itertools;

use super::axis::{Axis, AxisSide, FRAME_WIDTH, TypesetAxis};
use super::font_size::LABEL_SIZE;
use super::mark::Mark;
use super::scale::AxisScale;
use crate::plot::colour::{Colour, ColourMap};
use crate::plot::geometry::Rect;
use crate::plot::render::{Anchor, Bitmap, ColourMesh, Pen, Scene};
use crate::plot::text::Label;

const PANEL_TITLE_SIZE: f64 = 0.95 * LABEL_SIZE;
const PANEL_TITLE_PITCH: f64 = 1.55 * PANEL_TITLE_SIZE;
const BAR_GAP: f64 = 6.0;
const BAR_WIDTH: f64 = 8.0;

#[derive(Clone, Debug)]
pub(in crate::plot) struct Panel {
    /// What `annotate` knows it by: a word, a parameter's path, the paths of x and y, or nothing.
    pub name: Vec<String>,
    pub x: Axis,
    pub y: Axis,
    /// A second y axis, on the right. A panel with a colour bar has none.
    pub right: Option<Axis>,
    pub marks: Vec<Mark>,
    pub titles: Vec<PanelTitle>,
    pub colour_bar: Option<ColourBar>,
}

/// A line above a panel: a name, a value, or "name = value".
#[derive(Clone, Debug)]
pub(in crate::plot) struct PanelTitle {
    pub name: Option<String>,
    pub value: Option<String>,
    pub colour: Colour,
}

#[derive(Clone, Debug)]
pub(in crate::plot) struct ColourBar {
    pub axis: Axis,
    pub map: ColourMap,
}

/// The space that a panel's labels need around its frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Margins {
    /// To the left and above.
    pub before: [f64; 2],
    /// To the right and below.
    pub after: [f64; 2],
}

impl PanelTitle {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), value: None, colour: Colour::BLACK }
    }

    /// One line if it fits, or else two. A value may be shrunk, but is never truncated.
    fn lines(&self, width: f64) -> Vec<Label> {
        let [name, value] = [&self.name, &self.value]
            .map(|text| Some(Label::new(text.as_ref()?, PANEL_TITLE_SIZE)));
        if let (Some(name), Some(value)) = (name.clone(), value.clone()) {
            let whole = name.then(Label::new(" = ", PANEL_TITLE_SIZE)).then(value);
            if 0.8 * whole.width <= width {
                return vec![whole.shrunk_to(width)];
            }
        }
        let name = name.map(|name| name.fitted_to(width));
        name.into_iter().chain(value.map(|value| value.shrunk_to(width))).collect()
    }
}

impl Panel {
    pub fn new(x: Axis, y: Axis, marks: Vec<Mark>) -> Self {
        Self { name: Vec::new(), x, y, right: None, marks, titles: Vec::new(), colour_bar: None }
    }

    pub fn named(self, name: &[&str]) -> Self {
        Self { name: name.iter().map(|part| String::from(*part)).collect(), ..self }
    }

    pub(super) fn typeset(
        &self,
        [width, height]: [f64; 2],
        overhang: [[f64; 2]; 2],
    ) -> TypesetPanel<'_> {
        let outward = self.marks.iter().any(|mark| matches!(mark, Mark::Image(_)));
        let lines = |title: &PanelTitle| {
            let colour = title.colour;
            title.lines(width - 2.0).into_iter().map(move |line| (line, colour))
        };
        TypesetPanel {
            panel: self,
            x: self.x.typeset(AxisSide::Bottom, width, overhang[0], outward),
            y: self.y.typeset(AxisSide::Left, height, overhang[1], outward),
            right: self
                .right
                .as_ref()
                .map(|axis| axis.typeset(AxisSide::Right, height, overhang[1], outward)),
            bar: self
                .colour_bar
                .as_ref()
                .map(|bar| bar.axis.typeset(AxisSide::Right, height, overhang[1], true)),
            titles: self.titles.iter().flat_map(lines).collect(),
        }
    }
}

/// A panel typeset for a given size.
pub(super) struct TypesetPanel<'a> {
    panel: &'a Panel,
    x: TypesetAxis,
    y: TypesetAxis,
    right: Option<TypesetAxis>,
    bar: Option<TypesetAxis>,
    titles: Vec<(Label, Colour)>,
}

impl TypesetPanel<'_> {
    pub fn margins(&self) -> Margins {
        let right = self.bar.as_ref().map_or(0.0, |bar| BAR_GAP + BAR_WIDTH + bar.depth());
        let right = self.right.as_ref().map_or(right, TypesetAxis::depth);
        let top = self.titles.len() as f64 * PANEL_TITLE_PITCH;
        Margins { before: [self.y.depth(), top], after: [right, self.x.depth()] }
    }

    /// `shared` holds the widest margins of the panel's column and row.
    pub fn draw(&self, scene: &mut Scene, frame: Rect, shared: Margins) {
        let Panel { x, y, marks, colour_bar, .. } = self.panel;
        marks.iter().for_each(|mark| mark.draw(scene, frame, [x.scale, y.scale]));
        if x.has_ticks || y.has_ticks {
            outline(scene, frame);
        }
        self.x.draw(scene, frame, shared.after[1]);
        self.y.draw(scene, frame, shared.before[0]);
        self.right.iter().for_each(|axis| axis.draw(scene, frame, shared.after[0]));
        for (index, (line, colour)) in self.titles.iter().rev().enumerate() {
            let baseline =
                frame.min[1] - 0.55 * PANEL_TITLE_SIZE - index as f64 * PANEL_TITLE_PITCH;
            scene.text(line, [frame.centre()[0], baseline], Anchor::Middle, *colour);
        }
        if let (Some(bar), Some(axis)) = (colour_bar, &self.bar) {
            const STEPS: u8 = 200;
            let strip =
                Rect::at([frame.max[0] + BAR_GAP, frame.min[1]], [BAR_WIDTH, frame.size()[1]]);
            let fraction = |step: u8| f64::from(step) / f64::from(STEPS);
            let colours = (0..STEPS).map(|step| bar.map.at(fraction(step) + fraction(1) / 2.0).rgb);
            let colours = Arc::new(Bitmap::new(1, colours.collect()));
            let edges = [vec![0.0, 1.0], (0..=STEPS).map(fraction).collect()];
            Mark::Image(ColourMesh { colours, edges }).draw(scene, strip, [AxisScale::UNIT; 2]);
            outline(scene, strip);
            axis.draw(scene, strip, axis.depth());
        }
    }
}

fn outline(scene: &mut Scene, frame: Rect) {
    for (from, to) in frame.corners().into_iter().circular_tuple_windows() {
        scene.stroke(vec![from, to], Pen::solid(Colour::BLACK, FRAME_WIDTH));
    }
}
