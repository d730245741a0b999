//! One line of typeset text.

use super::font::{Font, Typeface};
use super::markup::{self, MarkupNode};

/// Characters of one size and typeface on one baseline. Lengths are in points.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::plot) struct TextRun {
    pub text: String,
    pub typeface: Typeface,
    pub size: f64,
    pub left: f64,
    pub width: f64,
    /// The height of the run's baseline above the label's.
    pub rise: f64,
}

impl TextRun {
    /// The run without leading and trailing spaces. SVG would drop them, which would shift the
    /// text.
    pub fn trimmed(&self) -> Self {
        let width = |spaces: &str| match spaces {
            "" => 0.0,
            _ => Font::new(self.typeface).layout(spaces).1 * self.size,
        };
        let (before, rest) = self.text.split_at(self.text.len() - self.text.trim_start().len());
        let (text, after) = rest.split_at(rest.trim_end().len());
        let (before, after) = (width(before), width(after));
        let (left, width) = (self.left + before, self.width - before - after);
        Self { text: text.into(), left, width, ..*self }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::plot) struct Label {
    pub runs: Vec<TextRun>,
    pub size: f64,
    pub width: f64,
}

impl Label {
    pub fn new(markup: &str, size: f64) -> Self {
        Self::in_typeface(markup, size, Typeface::Upright)
    }

    /// Variables are italic, whatever the typeface of the rest.
    pub fn in_typeface(markup: &str, size: f64, typeface: Typeface) -> Self {
        let mut label = Self { runs: Vec::new(), size, width: 0.0 };
        label.typeset(typeface, &markup::parse(markup), size, 0.0);
        label
    }

    fn typeset(&mut self, base: Typeface, nodes: &[MarkupNode], size: f64, rise: f64) {
        for node in nodes {
            match node {
                MarkupNode::Text { text, italic } => {
                    let typeface = if *italic { Typeface::Italic } else { base };
                    let width = Font::new(typeface).layout(text).1 * size;
                    let (text, left) = (text.clone(), self.width);
                    self.runs.push(TextRun { text, typeface, size, left, width, rise });
                    self.width += width;
                }
                MarkupNode::Scripts { below, above } => {
                    let stacked = !below.is_empty() && !above.is_empty();
                    let (drop, lift) = if stacked { (0.26, 0.46) } else { (0.18, 0.38) };
                    let start = self.width + 0.03 * size;
                    self.width = start;
                    self.typeset(base, above, 0.72 * size, rise + lift * size);
                    let end = std::mem::replace(&mut self.width, start);
                    self.typeset(base, below, 0.72 * size, rise - drop * size);
                    self.width = self.width.max(end);
                }
            }
        }
    }

    /// Appends another label.
    pub fn then(mut self, other: Label) -> Self {
        let start = self.width;
        self.runs
            .extend(other.runs.into_iter().map(|run| TextRun { left: run.left + start, ..run }));
        self.width += other.width;
        self
    }

    /// The same text, made smaller if it is wider than `width`.
    pub fn shrunk_to(self, width: f64) -> Self {
        let factor = width / self.width;
        if self.width > width { Self { width, ..self.scaled(factor) } } else { self }
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        for run in &mut self.runs {
            for length in [&mut run.size, &mut run.left, &mut run.width, &mut run.rise] {
                *length *= factor;
            }
        }
        Self { size: self.size * factor, width: self.width * factor, ..self }
    }

    /// Shrinks the text while it stays legible, and beyond that cuts it short with an ellipsis.
    pub fn fitted_to(mut self, width: f64) -> Self {
        const MIN_SCALE: f64 = 0.6;
        if self.width * MIN_SCALE > width {
            let ellipsis = Self::new("…", self.size);
            let room = (width / MIN_SCALE - ellipsis.width).max(0.0);
            self.runs.retain(|run| run.left < room);
            for run in self.runs.iter_mut().filter(|run| run.left + run.width > room) {
                let (mut placed, _) = Font::new(run.typeface).layout(&run.text);
                placed.retain(|(_, left)| run.left + left * run.size <= room);
                run.width = placed.pop().map_or(0.0, |(_, left)| left * run.size);
                run.text = placed.into_iter().map(|(character, _)| character).collect();
            }
            self.width = self.runs.iter().map(|run| run.left + run.width).fold(0.0, f64::max);
            self = self.then(ellipsis);
        }
        self.shrunk_to(width)
    }
}
