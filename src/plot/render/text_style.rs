//! Translates between our text and plotters' text styles.

use std::cell::Cell;
use std::convert::Infallible;

use plotters_backend::text_anchor::{HPos, Pos, VPos};
use plotters_backend::{
    BackendColor, BackendCoord, BackendTextStyle, FontFamily, FontStyle, FontTransform,
};

use super::scene::Direction;
use crate::plot::colour::Colour;
use crate::plot::geometry::Point;
use crate::plot::text::{Font, Typeface, X_HEIGHT};

/// What plotters calls the size of a font, in ems.
const LINE_HEIGHT: f64 = 1.24;

/// The family of the text that a figure sends to a back end. Its TeX has been typeset already.
pub(in crate::plot) const PLAIN_FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

/// The size, typeface and direction of some text.
#[derive(Clone, Copy)]
pub(in crate::plot) struct Lettering {
    pub em: f64,
    pub typeface: Typeface,
    pub direction: Direction,
}

impl Lettering {
    pub fn of(style: &impl BackendTextStyle) -> Self {
        Self {
            em: style.size() / LINE_HEIGHT,
            typeface: match style.style() {
                FontStyle::Normal => Typeface::Upright,
                FontStyle::Italic | FontStyle::Oblique => Typeface::Italic,
                FontStyle::Bold => Typeface::Bold,
            },
            direction: match style.transform() {
                FontTransform::None => Direction::Right,
                FontTransform::Rotate90 => Direction::Down,
                FontTransform::Rotate180 => Direction::Left,
                FontTransform::Rotate270 => Direction::Up,
            },
        }
    }
}

/// A text style that never consults plotters' global table of fonts.
pub(super) struct TextStyle {
    lettering: Lettering,
    colour: Colour,
    was_asked_for_pixels: Cell<bool>,
}

impl TextStyle {
    pub fn new(lettering: Lettering, colour: Colour) -> Self {
        Self { lettering, colour, was_asked_for_pixels: Cell::new(false) }
    }

    /// A style for empty text, with which to learn whether a back end sets text itself.
    pub fn probe() -> Self {
        let (typeface, direction) = (Typeface::Upright, Direction::Right);
        Self::new(Lettering { em: 1.0, typeface, direction }, Colour::WHITE)
    }

    pub fn was_asked_for_pixels(&self) -> bool {
        self.was_asked_for_pixels.get()
    }
}

impl BackendTextStyle for TextStyle {
    type FontError = Infallible;

    fn color(&self) -> BackendColor {
        BackendColor { alpha: self.colour.opacity, rgb: self.colour.rgb.into() }
    }

    fn size(&self) -> f64 {
        self.lettering.em * LINE_HEIGHT
    }

    fn transform(&self) -> FontTransform {
        match self.lettering.direction {
            Direction::Right => FontTransform::None,
            Direction::Down => FontTransform::Rotate90,
            Direction::Left => FontTransform::Rotate180,
            Direction::Up => FontTransform::Rotate270,
        }
    }

    fn style(&self) -> FontStyle {
        match self.lettering.typeface {
            Typeface::Upright => FontStyle::Normal,
            Typeface::Italic => FontStyle::Italic,
            Typeface::Bold => FontStyle::Bold,
        }
    }

    fn anchor(&self) -> Pos {
        Pos::new(HPos::Center, VPos::Center)
    }

    fn family(&self) -> FontFamily<'_> {
        FontFamily::Name(PLAIN_FAMILY)
    }

    fn layout_box(&self, text: &str) -> Result<(BackendCoord, BackendCoord), Infallible> {
        let Lettering { em, typeface, .. } = self.lettering;
        Ok(((0, 0), ((Font::new(typeface).layout(text).1 * em) as i32, em as i32)))
    }

    // A back end that calls this for the probe is sent a bitmap, and no more text.
    fn draw<E, Plot: FnMut(i32, i32, BackendColor) -> Result<(), E>>(
        &self,
        _: &str,
        _: BackendCoord,
        _: Plot,
    ) -> Result<Result<(), E>, Infallible> {
        self.was_asked_for_pixels.set(true);
        Ok(Ok(()))
    }
}

/// Where the characters of one `draw_text` call go, for the back ends that draw them as outlines.
pub(super) struct TextPlacement {
    pub lettering: Lettering,
    /// Each character and its distance along the baseline, in ems.
    pub characters: Vec<(char, f64)>,
    pub origin: Point,
}

impl TextPlacement {
    pub fn new(text: &str, style: &impl BackendTextStyle, at: BackendCoord) -> Self {
        let lettering = Lettering::of(style);
        let (characters, width) = Font::new(lettering.typeface).layout(text);
        let centred = Self { lettering, characters, origin: [at.0.into(), at.1.into()] };
        Self { origin: centred.locate([-width / 2.0, -X_HEIGHT / 2.0]), ..centred }
    }

    /// The back end's coordinates of a point given in ems.
    pub fn locate(&self, ems: Point) -> Point {
        self.lettering.direction.locate(self.origin, ems.map(|x| x * self.lettering.em))
    }
}
