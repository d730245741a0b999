//! The box of one node: its text, size and style.

use itertools::Itertools;

use super::fold::Node;
use super::graph::VariableKind;
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::layout::font_size::{LABEL_SIZE, TICK_SIZE};
use crate::plot::render::{Anchor, Pen, Scene};
use crate::plot::style::cycle_colour;
use crate::plot::text::{Label, escape_tex};
use crate::text::grouped;

/// The widest line of text under a name, and in a list of parameters.
const TEXT_WIDTH: f64 = 135.0;
const LIST_WIDTH: f64 = 200.0;
const MAX_TEXT_LINES: usize = 3;
const MAX_ENTRIES: usize = 8;
/// Between the arrows that end on one box.
pub(super) const ARROW_PITCH: f64 = 8.0;
const PADDING: [f64; 2] = [7.0, 4.0];
/// From one line to the next, in units of the font size.
const PITCH: f64 = 1.3;

pub(super) struct NodeShape {
    kind: VariableKind,
    lines: Vec<Label>,
    pub size: [f64; 2],
}

/// Text as it was typed.
pub(super) fn plain(text: &str, size: f64) -> Label {
    Label::new(&escape_tex(text), size)
}

/// Breaks text after commas, or else at spaces, into so many lines at most. The last may be cut short.
pub(super) fn wrapped(text: &str, width: f64, most: usize) -> Vec<Label> {
    // More pieces than this fill any box.
    const MAX_PIECES: usize = 200;
    let fits = |line: &str| plain(line.trim_end(), TICK_SIZE).width <= width;
    let pieces = text.split_inclusive(", ").flat_map(|clause| {
        let is_too_long = !fits(clause);
        clause.split_inclusive(move |letter| is_too_long && letter == ' ')
    });
    let mut lines: Vec<String> = Vec::new();
    for piece in pieces.take(MAX_PIECES) {
        let is_last = lines.len() == most;
        match lines.last_mut() {
            Some(line) if is_last || fits(&format!("{line}{piece}")) => *line += piece,
            _ => lines.push(piece.into()),
        }
    }
    lines.iter().map(|line| plain(line.trim_end(), TICK_SIZE).fitted_to(width)).collect()
}

impl NodeShape {
    pub fn new(node: &Node) -> Self {
        let lines = match &node.entries[..] {
            [(name, text)] => {
                let name = plain(name, LABEL_SIZE).fitted_to(LIST_WIDTH);
                let text = wrapped(text, TEXT_WIDTH.max(name.width), MAX_TEXT_LINES);
                [vec![name], text].concat()
            }
            entries => {
                let shown =
                    if entries.len() > MAX_ENTRIES { MAX_ENTRIES - 1 } else { entries.len() };
                let hidden = (entries.len() - shown) as u64;
                let lines = entries[..shown].iter().map(|(name, text)| format!("{name} {text}"));
                let lines =
                    lines.chain((hidden > 0).then(|| format!("and {} more", grouped(hidden))));
                lines.map(|line| plain(&line, TICK_SIZE).fitted_to(LIST_WIDTH)).collect()
            }
        };
        let for_arrows = ARROW_PITCH * node.parents.len() as f64;
        let width = lines.iter().map(|line| line.width).fold(for_arrows, f64::max);
        let height: f64 = lines.iter().map(|line| PITCH * line.size).sum();
        Self { kind: node.kind, lines, size: [width + 2.0 * PADDING[0], height + 2.0 * PADDING[1]] }
    }

    pub fn draw(&self, scene: &mut Scene, frame: Rect, palette: &[Colour]) {
        self.kind.draw(scene, frame, palette);
        let mut top = frame.min[1] + PADDING[1];
        for line in &self.lines {
            let at = [frame.centre()[0], top + line.size];
            scene.text(line, at, Anchor::Middle, Colour::BLACK);
            top += PITCH * line.size;
        }
    }
}

impl VariableKind {
    pub(super) const ALL: [Self; 6] =
        [Self::Free, Self::Shared, Self::Drawn, Self::Tied, Self::Fixed, Self::Data];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Free => "free",
            Self::Shared => "shared",
            Self::Drawn => "drawn from a parent",
            Self::Tied => "tied",
            Self::Fixed => "fixed",
            Self::Data => "data",
        }
    }

    /// Each kind has an outline of its own as well as a colour, for print in black and white.
    pub(super) fn draw(self, scene: &mut Scene, frame: Rect, palette: &[Colour]) {
        let colour = |index| cycle_colour(palette, index);
        let (colour, tint, width, radius) = match self {
            Self::Free => (Colour::BLACK, 0.0, 0.8, 5.0),
            Self::Shared => (colour(0), 0.16, 1.8, 5.0),
            Self::Drawn => (colour(2), 0.18, 0.8, 10.0),
            Self::Tied => (colour(1), 0.12, 0.9, 5.0),
            Self::Fixed => (Colour::GREY, 0.0, 0.6, 0.0),
            Self::Data => (Colour::BLACK, 0.2, 0.8, 0.0),
        };
        let outline = rounded(frame, radius);
        scene.fill(vec![outline.clone()], colour.tint(tint));
        scene.stroke(outline, Pen { colour, width, dashed: self == Self::Tied });
    }
}

/// The closed outline of a rectangle with round corners.
pub(super) fn rounded(frame: Rect, radius: f64) -> Vec<Point> {
    const STEPS: u8 = 6;
    let radius = radius.min(0.5 * frame.size()[1]);
    let inner = Rect { min: frame.min.map(|x| x + radius), max: frame.max.map(|x| x - radius) };
    let arcs = (2u8..).zip(inner.corners()).flat_map(|(quarter, [x, y])| {
        (0..=STEPS).map(move |step| {
            let quarters = f64::from(quarter) + f64::from(step) / f64::from(STEPS);
            let (sin, cos) = (quarters * std::f64::consts::FRAC_PI_2).sin_cos();
            [x + radius * cos, y + radius * sin]
        })
    });
    let mut outline = arcs.dedup().collect_vec();
    outline.push(outline[0]);
    outline
}
