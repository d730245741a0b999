//! A plotters back end that writes self-contained SVG, with text as outlines.

use std::collections::BTreeSet;

use base64::encode as base64;
use itertools::Itertools;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

use super::bitmap::Bitmap;
use super::paint::{SUBPIXELS, Viewport, paint};
use super::scene::Scene;
use super::text_style::{Lettering, TextPlacement};
use crate::error::{Error, Result};
use crate::plot::text::{Font, Segment, Typeface};

/// Glyph coordinates are written as integers, with this many units per em.
const GLYPH_UNITS: f64 = 1000.0;

type DrawResult = Result<(), DrawingErrorKind<Error>>;

/// `pixels` sets the resolution of embedded images.
pub(in crate::plot) fn svg(scene: &Scene, pixels: [u32; 2], inches: [f64; 2]) -> Result<String> {
    let mut svg = SvgBackend { pixels, glyphs: BTreeSet::new(), body: String::new() };
    let viewport = Viewport { origin: (0, 0), pixels, units_per_pixel: SUBPIXELS };
    paint(scene, viewport, &mut |call| call.apply(&mut svg))?;
    let [width, height] = inches.map(|side| side * 72.0);
    let (right, bottom) = svg.get_size();
    let glyphs: String = svg.glyphs.iter().map(|glyph| glyph_definition(*glyph)).collect();
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
         width=\"{width:.2}pt\" height=\"{height:.2}pt\" viewBox=\"0 0 {right} {bottom}\" \
         stroke-linejoin=\"round\" stroke-linecap=\"round\">\n<defs>\n{glyphs}</defs>\n{}</svg>\n",
        svg.body
    ))
}

struct SvgBackend {
    pixels: [u32; 2],
    /// The characters used.
    glyphs: BTreeSet<(char, Typeface)>,
    body: String,
}

impl SvgBackend {
    fn element(&mut self, element: String) -> DrawResult {
        self.body += &element;
        self.body.push('\n');
        Ok(())
    }
}

fn glyph_definition((character, typeface): (char, Typeface)) -> String {
    let pair = |point: [f64; 2]| point.map(|x| (x * GLYPH_UNITS).round()).iter().join(" ");
    let command = |segment| match segment {
        Segment::Move(to) => format!("M{}", pair(to)),
        Segment::Line(to) => format!("L{}", pair(to)),
        Segment::Curve(control, to) => format!("Q{} {}", pair(control), pair(to)),
    };
    let data: String = Font::new(typeface).outline(character).into_iter().map(command).collect();
    format!("<path id=\"{}\" d=\"{data}\"/>\n", glyph_id(character, typeface))
}

fn glyph_id(character: char, typeface: Typeface) -> String {
    format!("{}{:x}", ['u', 'i', 'b'][typeface as usize], u32::from(character))
}

/// `role` is "fill" or "stroke".
fn paint_attributes(role: &str, colour: BackendColor) -> String {
    let (red, green, blue) = colour.rgb;
    let solid = format!("{role}=\"#{red:02x}{green:02x}{blue:02x}\"");
    if colour.alpha < 1.0 {
        format!("{solid} {role}-opacity=\"{:.3}\"", colour.alpha)
    } else {
        solid
    }
}

fn path_data(path: &[BackendCoord]) -> String {
    let Some((x, y)) = path.first() else { return String::new() };
    let step = |(from, to): (&BackendCoord, &BackendCoord)| {
        format!("l{} {}", to.0 - from.0, to.1 - from.1)
    };
    format!("M{x} {y}{}", path.iter().tuple_windows().map(step).join(""))
}

/// Splits an outline into its closed rings. This drops the zero-width bridges between them, which
/// some viewers would show as hairlines.
fn rings(outline: impl Iterator<Item = BackendCoord>) -> Vec<Vec<BackendCoord>> {
    let mut rings = Vec::new();
    let mut open: Vec<BackendCoord> = Vec::new();
    for point in outline {
        // A ring starts at the outline's first point, or one bridge away from it.
        if let Some(start) = open.iter().take(2).position(|start| *start == point) {
            rings.push(open.split_off(start));
        }
        open.push(point);
    }
    rings.push(open);
    rings.retain(|ring| ring.len() > 2);
    rings
}

impl DrawingBackend for SvgBackend {
    type ErrorType = Error;

    fn get_size(&self) -> (u32, u32) {
        self.pixels.map(|side| side * SUBPIXELS as u32).into()
    }

    fn ensure_prepared(&mut self) -> DrawResult {
        Ok(())
    }

    fn present(&mut self) -> DrawResult {
        Ok(())
    }

    fn draw_pixel(&mut self, at: BackendCoord, colour: BackendColor) -> DrawResult {
        self.draw_circle(at, 1, &colour, true)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        outline: I,
        style: &S,
    ) -> DrawResult {
        let data = rings(outline.into_iter()).iter().map(|ring| path_data(ring) + "z").join("");
        self.element(format!("<path {} d=\"{data}\"/>", paint_attributes("fill", style.color())))
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> DrawResult {
        let data = path_data(&path.into_iter().collect::<Vec<_>>());
        let (stroke, width) = (paint_attributes("stroke", style.color()), style.stroke_width());
        self.element(format!(
            "<path fill=\"none\" {stroke} stroke-width=\"{width}\" d=\"{data}\"/>"
        ))
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        (x, y): BackendCoord,
        radius: u32,
        style: &S,
        _: bool,
    ) -> DrawResult {
        let fill = paint_attributes("fill", style.color());
        self.element(format!("<circle {fill} cx=\"{x}\" cy=\"{y}\" r=\"{radius}\"/>"))
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        at: BackendCoord,
    ) -> DrawResult {
        let TextPlacement { lettering, characters, origin: [x, y] } =
            TextPlacement::new(text, style, at);
        let Lettering { em, typeface, direction } = lettering;
        let mut uses = String::new();
        for (character, left) in characters {
            self.glyphs.insert((character, typeface));
            let (id, left) = (glyph_id(character, typeface), left * GLYPH_UNITS);
            uses += &format!("<use xlink:href=\"#{id}\" x=\"{left:.0}\"/>");
        }
        let [a, b] = direction.locate([0.0; 2], [em / GLYPH_UNITS, 0.0]);
        let matrix = format!("{a:.4} {b:.4} {b:.4} {:.4} {x:.0} {y:.0}", -a);
        let (fill, text) =
            (paint_attributes("fill", style.color()), crate::text::escaped_markup(text));
        self.element(format!(
            "<g aria-label=\"{text}\" {fill} transform=\"matrix({matrix})\">{uses}</g>"
        ))
    }

    fn blit_bitmap(&mut self, (x, y): BackendCoord, size: (u32, u32), rgb: &[u8]) -> DrawResult {
        let image = Bitmap::new(size.0 as usize, rgb.as_chunks().0.to_vec());
        let png = base64(image.to_png(None).map_err(DrawingErrorKind::DrawingError)?);
        let [width, height] = [size.0, size.1].map(|side| side * SUBPIXELS as u32);
        self.element(format!(
            "<image x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" \
             xlink:href=\"data:image/png;base64,{png}\"/>"
        ))
    }
}
