//! Writes a scene as a vector PDF of one page.

use std::collections::BTreeSet;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Ref};

use super::bitmap::Bitmap;
use super::pdf_font::FontSubset;
use super::scene::{Direction, Primitive, Scene};
use crate::error::Result;
use crate::plot::colour::Colour;
use crate::plot::geometry::{Point, Rect};
use crate::plot::text::{TextRun, Typeface};

/// `page` is in points, and `pixels` sets the resolution of embedded images.
pub(in crate::plot) fn pdf(scene: &Scene, pixels: [u32; 2], page: [f64; 2]) -> Result<Vec<u8>> {
    let mut painter = PdfPainter {
        content: Content::new(),
        zoom: f64::from(pixels[0]) / scene.size[0],
        colour: None,
        opacities: BTreeSet::new(),
        fonts: [Typeface::Upright, Typeface::Bold].map(FontSubset::new),
        images: Vec::new(),
    };
    // PDF's y runs upwards.
    let scale = (page[0] / scene.size[0]) as f32;
    painter.content.transform([scale, 0.0, 0.0, -scale, 0.0, page[1] as f32]);
    painter.content.set_line_join(LineJoinStyle::RoundJoin);
    painter.draw(&Primitive::Block { rect: Rect::at([0.0; 2], scene.size), colour: Colour::WHITE });
    scene.primitives.iter().for_each(|primitive| painter.draw(primitive));
    painter.finish(page)
}

struct PdfPainter {
    content: Content,
    /// The pixels of an image to a point.
    zoom: f64,
    /// The current colour, and its opacity out of 255.
    colour: Option<([u8; 3], u8)>,
    /// Each needs a graphics state among the page's resources.
    opacities: BTreeSet<u8>,
    /// The regular font, which is slanted for italics, and the bold one.
    fonts: [FontSubset; 2],
    images: Vec<Bitmap>,
}

/// Rounds to a thousandth, which keeps the file small.
fn number(value: f64) -> f32 {
    ((value * 1e3).round() / 1e3) as f32
}

impl PdfPainter {
    fn draw(&mut self, primitive: &Primitive) {
        match primitive {
            Primitive::Fill { rings, colour } => {
                // Painting with no path is an error.
                if rings.iter().any(|ring| ring.len() > 2) {
                    self.set_colour(*colour);
                    rings.iter().filter(|ring| ring.len() > 2).for_each(|ring| self.trace(ring));
                    self.content.fill_nonzero();
                }
            }
            Primitive::Stroke { path, width, colour } => {
                self.stroke(path, *width, LineCapStyle::RoundCap, *colour);
            }
            Primitive::Rule { from, to, width, colour } => {
                self.stroke(&[*from, *to], *width, LineCapStyle::ProjectingSquareCap, *colour);
            }
            Primitive::Block { rect, colour } => {
                let ([x, y], [width, height]) = (rect.min.map(number), rect.size().map(number));
                self.set_colour(*colour);
                self.content.rect(x, y, width, height).fill_nonzero();
            }
            Primitive::Dot { centre, radius, colour } => self.disc(*centre, *radius, *colour),
            Primitive::Text { run, middle, direction, colour } => {
                self.set_colour(*colour);
                self.write(run, *middle, *direction);
            }
            Primitive::Image { cells, within } => {
                let (pixels, image) = cells.rasterised(*within, self.zoom);
                let [[x, y], [width, height]] =
                    [pixels.min, pixels.size()].map(|pair| pair.map(|x| number(x / self.zoom)));
                // Images take the current opacity.
                self.set_colour(Colour::WHITE);
                self.content.save_state().transform([width, 0.0, 0.0, -height, x, y + height]);
                let name = format!("I{}", self.images.len());
                self.content.x_object(Name(name.as_bytes())).restore_state();
                self.images.push(image);
            }
        }
    }

    fn set_colour(&mut self, colour: Colour) {
        let opacity = (colour.opacity * 255.0).round() as u8;
        let previous = self.colour.replace((colour.rgb, opacity));
        if previous.is_none_or(|(rgb, _)| rgb != colour.rgb) {
            let [red, green, blue] = colour.rgb.map(|channel| number(f64::from(channel) / 255.0));
            self.content.set_fill_rgb(red, green, blue).set_stroke_rgb(red, green, blue);
        }
        if opacity != previous.map_or(u8::MAX, |(_, opacity)| opacity) {
            self.opacities.insert(opacity);
            self.content.set_parameters(Name(format!("A{opacity}").as_bytes()));
        }
    }

    fn trace(&mut self, path: &[Point]) {
        for (index, [x, y]) in path.iter().map(|point| point.map(number)).enumerate() {
            match index {
                0 => self.content.move_to(x, y),
                _ => self.content.line_to(x, y),
            };
        }
    }

    fn stroke(&mut self, path: &[Point], width: f64, cap: LineCapStyle, colour: Colour) {
        if path.len() > 1 {
            self.set_colour(colour);
            self.content.set_line_width(number(width)).set_line_cap(cap);
            self.trace(path);
            self.content.stroke();
        }
    }

    /// Four cubic arcs.
    fn disc(&mut self, [x, y]: Point, radius: f64, colour: Colour) {
        /// The distance of a quarter circle's control points from its ends, in radii.
        const HANDLE: f64 = 0.552_284_75;
        let at = |dx: f64, dy: f64| [x + radius * dx, y + radius * dy].map(number);
        self.set_colour(colour);
        self.content.move_to(number(x + radius), number(y));
        for [cos, sin] in [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]] {
            let [x1, y1] = at(cos - HANDLE * sin, sin + HANDLE * cos);
            let [x2, y2] = at(HANDLE * cos - sin, HANDLE * sin + cos);
            let [x3, y3] = at(-sin, cos);
            self.content.cubic_to(x1, y1, x2, y2, x3, y3);
        }
        self.content.fill_nonzero();
    }

    fn write(&mut self, run: &TextRun, middle: Point, direction: Direction) {
        let locate = |ems: Point| {
            let [x, y] = run.typeface.slanted(ems).map(|length| length * run.size);
            direction.locate(middle, [x - run.width / 2.0, y])
        };
        // The font's size is given apart from the matrix, so that editors report it.
        let [x, y] = locate([0.0; 2]);
        let [[a, b], [c, d]] = [[1.0, 0.0], [0.0, 1.0]]
            .map(locate)
            .map(|to| [to[0] - x, to[1] - y].map(|x| x / run.size));
        let font = &mut self.fonts[usize::from(run.typeface == Typeface::Bold)];
        self.content.begin_text().set_font(font.name(), number(run.size));
        self.content.set_text_matrix([a, b, c, d, x, y].map(number));
        font.show(&run.text, &mut self.content);
        self.content.end_text();
    }

    fn finish(self, [width, height]: [f64; 2]) -> Result<Vec<u8>> {
        let (mut file, mut next) = (Pdf::new(), Ref::new(1));
        // The first version with transparency.
        file.set_version(1, 4);
        let [catalog, tree, page, content] = std::array::from_fn(|_| next.bump());
        file.catalog(catalog).pages(tree);
        file.pages(tree).kids([page]).count(1);
        file.stream(content, &deflated(&self.content.finish())?).filter(Filter::FlateDecode);
        let mut fonts = Vec::new();
        for font in self.fonts.iter().filter(|font| font.is_used()) {
            fonts.push((font.name(), font.embed(&mut file, &mut next)?));
        }
        let mut images = Vec::new();
        for (index, image) in self.images.iter().enumerate() {
            let (id, data) = (next.bump(), deflated(image.pixels().as_flattened())?);
            let [columns, rows] = image.size().map(|side| side as i32);
            let mut object = file.image_xobject(id, &data);
            object.filter(Filter::FlateDecode);
            object.width(columns).height(rows).bits_per_component(8).color_space().device_rgb();
            images.push((format!("I{index}"), id));
        }
        let mut states = Vec::new();
        for opacity in self.opacities {
            let (id, alpha) = (next.bump(), number(f64::from(opacity) / 255.0));
            file.ext_graphics(id).non_stroking_alpha(alpha).stroking_alpha(alpha);
            states.push((format!("A{opacity}"), id));
        }
        let mut page = file.page(page);
        page.parent(tree).contents(content);
        page.media_box(pdf_writer::Rect::new(0.0, 0.0, number(width), number(height)));
        let mut resources = page.resources();
        resources.fonts().pairs(fonts);
        resources.x_objects().pairs(images.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
        resources
            .ext_g_states()
            .pairs(states.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
        resources.finish();
        page.finish();
        Ok(file.finish())
    }
}

fn deflated(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes)?;
    Ok(encoder.finish()?)
}
