//! An anti-aliased plotters back end that draws into a bitmap.

use std::convert::Infallible;

use ab_glyph_rasterizer::{Rasterizer, point};
use itertools::Itertools;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind,
};

use super::bitmap::Bitmap;
use super::paint::{SUBPIXELS, Viewport, paint};
use super::scene::Scene;
use super::text_style::TextPlacement;
use crate::error::Result;
use crate::numeric::order::extent;
use crate::plot::geometry::Rect;
use crate::plot::text::{Font, Segment};

/// The number of anti-aliasing levels. More could not be seen, and would make larger files.
const SHADES: u8 = 12;

type Pixel = [f32; 2];
type DrawResult = Result<(), DrawingErrorKind<Infallible>>;

pub(in crate::plot) fn rasterise(scene: &Scene, pixels: [u32; 2]) -> Result<Bitmap> {
    let [width, height] = pixels.map(|side| side as usize);
    let mut raster = RasterBackend {
        image: Bitmap::white([width, height]),
        outlines: Rasterizer::new(0, 0),
        stroked: vec![0; width * height],
    };
    let viewport = Viewport { origin: (0, 0), pixels, units_per_pixel: SUBPIXELS };
    paint(scene, viewport, &mut |call| call.apply(&mut raster))?;
    for &(row, column, extent) in &scene.panels {
        let [min, max] = [extent.min, extent.max].map(|at| [0, 1].map(|i| at[i] / scene.size[i]));
        raster.image.panels.push((row, column, Rect { min, max }));
    }
    Ok(raster.image)
}

struct RasterBackend {
    image: Bitmap,
    outlines: Rasterizer,
    /// Each pixel's coverage by the current stroke, or 0. A path that crosses itself is blended
    /// once.
    stroked: Vec<u8>,
}

fn pixel((x, y): BackendCoord) -> Pixel {
    [x, y].map(|units| units as f32 / SUBPIXELS as f32)
}

fn shade(coverage: f32) -> u8 {
    ((coverage * f32::from(SHADES) + 0.5) as u8).min(SHADES)
}

/// A colour, and its alpha out of 256 at each anti-aliasing level.
struct Blender([u8; 3], [u16; SHADES as usize + 1]);

impl Blender {
    fn new(colour: BackendColor) -> Self {
        let share = |shade| (256.0 * colour.alpha * shade as f64 / f64::from(SHADES) + 0.5) as u16;
        Self(colour.rgb.into(), std::array::from_fn(share))
    }

    #[inline]
    fn apply(&self, pixel: &mut [u8; 3], shade: u8) {
        let share = self.1[usize::from(shade)];
        for (under, over) in pixel.iter_mut().zip(self.0) {
            *under =
                ((u16::from(*under) * (256 - share) + u16::from(over) * share + 128) >> 8) as u8;
        }
    }
}

impl RasterBackend {
    fn fill(&mut self, edges: &[[Pixel; 2]], colour: BackendColor) {
        let along = |axis: usize| edges.as_flattened().iter().map(move |end| f64::from(end[axis]));
        let [Some((left, right)), Some((top, bottom))] =
            [0, 1].map(|axis| extent(along(axis)).map(|(low, high)| (low as f32, high as f32)))
        else {
            return;
        };
        let (left, top) = (left.floor() - 1.0, top.floor());
        let span = (right - left) as usize + 3;
        self.outlines.reset(span, (bottom - top) as usize + 1);
        for [from, to] in edges {
            let [from, to] = [from, to].map(|end| point(end[0] - left, end[1] - top));
            self.outlines.draw_line(from, to);
        }
        let ([width, height], blender) = (self.image.size(), Blender::new(colour));
        let pixels = self.image.pixels_mut();
        let (mut column, mut y) = (0, top as isize);
        self.outlines.for_each_pixel(|_, coverage| {
            let x = left as isize + column as isize;
            if coverage > 0.02 && (x as usize) < width && (y as usize) < height {
                blender.apply(&mut pixels[y as usize * width + x as usize], shade(coverage));
            }
            column += 1;
            if column == span {
                (column, y) = (0, y + 1);
            }
        });
    }

    /// A fast path for opaque, pixel-aligned rectangles, which most polygons are. Returns whether
    /// it filled the polygon.
    fn fill_block(&mut self, corners: &[Pixel], colour: BackendColor) -> bool {
        let &[[left, top], second, [right, bottom], fourth] = corners else { return false };
        let is_block = [second, fourth] == [[right, top], [left, bottom]]
            && [left, top, right, bottom].iter().all(|edge| edge.fract() == 0.0)
            && (left <= right && colour.alpha == 1.0);
        if is_block {
            let [width, height] = self.image.size();
            let columns = (left as usize).min(width)..(right as usize).min(width);
            let rows = self.image.pixels_mut().chunks_mut(width);
            for row in rows.take(height.min(bottom as usize)).skip(top as usize) {
                if colour.rgb == (255, 255, 255) {
                    row[columns.clone()].as_flattened_mut().fill(255);
                } else {
                    row[columns.clone()].fill(colour.rgb.into());
                }
            }
        }
        is_block
    }

    /// Covers what lies within `radius` of a path, so that ends and joins are round.
    fn stroke(&mut self, path: &[Pixel], radius: f32, colour: BackendColor) {
        let [width, height] = self.image.size();
        let reach = radius + 0.5;
        let max_coverage = (2.0 * radius).min(1.0);
        let mut touched = Vec::new();
        for (&[x0, y0], &[x1, y1]) in path.iter().tuple_windows() {
            let (dx, dy) = (x1 - x0, y1 - y0);
            let inverse_square = (dx * dx + dy * dy).max(1e-9).recip();
            let rows = (y0.min(y1) - reach) as usize..height.min((y0.max(y1) + reach) as usize + 1);
            for row in rows {
                let y = row as f32 + 0.5 - y0;
                let x_at = |y: f32| x0 + dx * (y / dy).clamp(0.0, 1.0);
                let (a, b) = if dy == 0.0 { (x0, x1) } else { (x_at(y - reach), x_at(y + reach)) };
                for column in
                    (a.min(b) - reach) as usize..width.min((a.max(b) + reach) as usize + 1)
                {
                    let x = column as f32 + 0.5 - x0;
                    let share = ((x * dx + y * dy) * inverse_square).clamp(0.0, 1.0);
                    let distance = ((x - share * dx).powi(2) + (y - share * dy).powi(2)).sqrt();
                    let (index, shade) =
                        (row * width + column, shade((reach - distance).min(max_coverage)));
                    if shade > self.stroked[index] {
                        if self.stroked[index] == 0 {
                            touched.push(index);
                        }
                        self.stroked[index] = shade;
                    }
                }
            }
        }
        let (blender, pixels) = (Blender::new(colour), self.image.pixels_mut());
        for index in touched {
            blender.apply(&mut pixels[index], std::mem::take(&mut self.stroked[index]));
        }
    }

    fn write(&mut self, text: &TextPlacement, colour: BackendColor) {
        const CURVE_STEPS: u8 = 4;
        let (font, mut edges) = (Font::new(text.lettering.typeface), Vec::new());
        // Text that runs far off the image would need a huge buffer.
        let size = self.image.size().map(|side| side as f64 * SUBPIXELS);
        let reach = Rect::at([0.0; 2], size).grown(2.0 * text.lettering.em);
        for &(character, left) in &text.characters {
            if !reach.contains(text.locate([left, 0.0])) {
                continue;
            }
            let locate =
                |[x, y]: [f64; 2]| text.locate([left + x, y]).map(|x| (x / SUBPIXELS) as f32);
            let mut pen = [0.0; 2];
            for segment in font.outline(character) {
                match segment {
                    Segment::Move(to) => pen = locate(to),
                    Segment::Line(to) => edges.push([std::mem::replace(&mut pen, locate(to)), pen]),
                    Segment::Curve(control, to) => {
                        let (from, control, to) = (pen, locate(control), locate(to));
                        for t in (1..=CURVE_STEPS).map(|i| f32::from(i) / f32::from(CURVE_STEPS)) {
                            let s = 1.0 - t;
                            let next = [0, 1].map(|i| {
                                s * s * from[i] + 2.0 * s * t * control[i] + t * t * to[i]
                            });
                            edges.push([std::mem::replace(&mut pen, next), next]);
                        }
                    }
                }
            }
        }
        self.fill(&edges, colour);
    }
}

impl DrawingBackend for RasterBackend {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.image.size().map(|side| side as u32 * SUBPIXELS as u32).into()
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
        let corners: Vec<_> = outline.into_iter().map(pixel).collect();
        if !self.fill_block(&corners, style.color()) {
            let edges = corners.iter().circular_tuple_windows().map(|(from, to)| [*from, *to]);
            self.fill(&edges.collect::<Vec<_>>(), style.color());
        }
        Ok(())
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> DrawResult {
        let path: Vec<_> = path.into_iter().map(pixel).collect();
        self.stroke(&path, style.stroke_width() as f32 / SUBPIXELS as f32 / 2.0, style.color());
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(
        &mut self,
        centre: BackendCoord,
        radius: u32,
        style: &S,
        _: bool,
    ) -> DrawResult {
        self.stroke(&[pixel(centre); 2], radius as f32 / SUBPIXELS as f32, style.color());
        Ok(())
    }

    fn draw_text<S: BackendTextStyle>(
        &mut self,
        text: &str,
        style: &S,
        at: BackendCoord,
    ) -> DrawResult {
        self.write(&TextPlacement::new(text, style, at), style.color());
        Ok(())
    }

    fn blit_bitmap(&mut self, at: BackendCoord, (span, _): (u32, u32), rgb: &[u8]) -> DrawResult {
        let [left, top] = pixel(at).map(|pixels| pixels as usize);
        let [width, _] = self.image.size();
        let rows = self.image.pixels_mut().chunks_mut(width).skip(top);
        for (row, source) in rows.zip(rgb.as_chunks::<3>().0.chunks(span as usize)) {
            row.iter_mut().skip(left).zip(source).for_each(|(pixel, colour)| *pixel = *colour);
        }
        Ok(())
    }
}
