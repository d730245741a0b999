//! The widths and outlines of DejaVu Sans, in ems with y upwards.

use ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::plot::geometry::Point;

pub(in crate::plot) const X_HEIGHT: f64 = 0.547;

/// The slope of DejaVu's own oblique face, which therefore need not be embedded.
const SLANT: f64 = 0.194;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::plot) enum Typeface {
    Upright,
    Italic,
    Bold,
}

impl Typeface {
    /// The TrueType file.
    pub fn file(self) -> &'static [u8] {
        if self == Self::Bold { dejavu::sans::bold() } else { dejavu::sans::regular() }
    }

    /// Where a point of the file's outlines goes.
    pub fn slanted(self, [x, y]: Point) -> Point {
        if self == Self::Italic { [x + SLANT * (y - X_HEIGHT / 2.0), y] } else { [x, y] }
    }
}

pub(in crate::plot) struct Font {
    pub face: Face<'static>,
    typeface: Typeface,
}

#[derive(Clone, Copy)]
pub(in crate::plot) enum Segment {
    Move(Point),
    Line(Point),
    /// A quadratic curve's control point and end.
    Curve(Point, Point),
}

impl Font {
    pub fn new(typeface: Typeface) -> Self {
        let face = Face::parse(typeface.file(), 0).expect("the embedded font is valid");
        Self { face, typeface }
    }

    /// The left edge of each character, and the total width.
    pub fn layout(&self, text: &str) -> (Vec<(char, f64)>, f64) {
        let mut placed = Vec::new();
        let (mut pen, mut previous) = (0.0, None);
        for character in text.chars() {
            let glyph = self.glyph(character);
            pen += previous.and_then(|left| self.kerning(left, glyph)).map_or(0.0, f64::from);
            placed.push((character, pen * self.unit()));
            pen += self.face.glyph_hor_advance(glyph).map_or(0.0, f64::from);
            previous = Some(glyph);
        }
        (placed, pen * self.unit())
    }

    pub fn outline(&self, character: char) -> Vec<Segment> {
        let mut collector =
            OutlineCollector { unit: self.unit(), typeface: self.typeface, segments: Vec::new() };
        self.face.outline_glyph(self.glyph(character), &mut collector);
        collector.segments
    }

    /// Glyph 0, a box, stands for any character that the font lacks.
    pub fn glyph(&self, character: char) -> GlyphId {
        self.face.glyph_index(character).unwrap_or_default()
    }

    fn kerning(&self, left: GlyphId, right: GlyphId) -> Option<i16> {
        self.face.tables().kern?.subtables.into_iter().next()?.glyphs_kerning(left, right)
    }

    /// One unit of the file, in ems.
    pub fn unit(&self) -> f64 {
        f64::from(self.face.units_per_em()).recip()
    }
}

struct OutlineCollector {
    unit: f64,
    typeface: Typeface,
    segments: Vec<Segment>,
}

impl OutlineCollector {
    fn point(&self, x: f32, y: f32) -> Point {
        self.typeface.slanted([x, y].map(|value| f64::from(value) * self.unit))
    }
}

impl OutlineBuilder for OutlineCollector {
    fn move_to(&mut self, x: f32, y: f32) {
        self.segments.push(Segment::Move(self.point(x, y)));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.segments.push(Segment::Line(self.point(x, y)));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        self.segments.push(Segment::Curve(self.point(control_x, control_y), self.point(x, y)));
    }

    // TrueType outlines have no cubic curves.
    fn curve_to(&mut self, _: f32, _: f32, _: f32, _: f32, x: f32, y: f32) {
        self.line_to(x, y);
    }

    fn close(&mut self) {}
}
