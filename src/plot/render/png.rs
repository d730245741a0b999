//! Bitmaps to and from PNG.

use std::io::Cursor;

use itertools::Itertools;
use png::{ColorType, DeflateCompression, Filter, PixelDimensions, Transformations, Unit};

use super::bitmap::Bitmap;
use super::quantise::indexed;
use crate::error::{Error, Result};
use crate::plot::geometry::Rect;

/// The text chunk that lists the panels, one a line: row, column, left, top, right, bottom.
const PANELS_KEYWORD: &str = "autofit panels 1";

impl Bitmap {
    pub(in crate::plot) fn to_png(&self, dpi: Option<f64>) -> Result<Vec<u8>> {
        self.encode(dpi).map_err(|cause| {
            Error::plot(format!("cannot encode a PNG: {cause}")).with_source(cause)
        })
    }

    fn encode(&self, dpi: Option<f64>) -> Result<Vec<u8>, png::EncodingError> {
        let [width, height] = self.size().map(|side| side as u32);
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width, height);
        encoder.set_deflate_compression(DeflateCompression::Level(4));
        let reduced = indexed(self.pixels());
        if let Some(reduced) = &reduced {
            encoder.set_color(ColorType::Indexed);
            encoder.set_palette(reduced.palette.as_flattened().to_vec());
            encoder.set_filter(Filter::NoFilter);
        } else {
            encoder.set_color(ColorType::Rgb);
            encoder.set_filter(Filter::Up);
        }
        let per_metre = dpi.map(|dpi| (dpi / 0.0254).round() as u32);
        encoder.set_pixel_dims(per_metre.map(|n| PixelDimensions {
            xppu: n,
            yppu: n,
            unit: Unit::Meter,
        }));
        if !self.panels.is_empty() {
            let line = |(row, column, Rect { min, max }): &(usize, usize, Rect)| {
                format!("{row} {column} {:.5} {:.5} {:.5} {:.5}", min[0], min[1], max[0], max[1])
            };
            encoder
                .add_text_chunk(PANELS_KEYWORD.into(), self.panels.iter().map(line).join("\n"))?;
        }
        let mut writer = encoder.write_header()?;

        let rgb = self.pixels().as_flattened();
        writer.write_image_data(reduced.as_ref().map_or(rgb, |reduced| &reduced.indices))?;
        writer.finish()?;
        Ok(bytes)
    }

    /// Reads any PNG, compositing transparent pixels over white.
    pub fn from_png(bytes: &[u8]) -> Result<Self> {
        let unreadable = |cause| {
            Error::plot(format!("the image is not a readable PNG: {cause}")).with_source(cause)
        };
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_transformations(Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(unreadable)?;
        let (width, height) = reader.info().size();
        let is_small = u64::from(width) * u64::from(height) <= Self::MAX_PIXELS;
        let Some(length) = reader.output_buffer_size().filter(|_| is_small) else {
            return Err(Error::plot(format!("an image of {width} × {height} pixels is too large")));
        };
        let mut buffer = vec![0; length];
        let frame = reader.next_frame(&mut buffer).map_err(unreadable)?;
        let pixels = buffer[..frame.buffer_size()].chunks_exact(frame.color_type.samples());
        let mut image = Self::new(frame.width as usize, pixels.map(on_white).collect());
        let texts = &reader.info().uncompressed_latin1_text;
        let listed = texts.iter().filter(|chunk| chunk.keyword == PANELS_KEYWORD);
        image.panels = listed.flat_map(|chunk| chunk.text.lines().filter_map(panel)).collect();
        Ok(image)
    }
}

fn on_white(samples: &[u8]) -> [u8; 3] {
    let (colour, alpha) = match *samples {
        [red, green, blue] => return [red, green, blue],
        [red, green, blue, alpha] => ([red, green, blue], alpha),
        [grey, alpha] => ([grey; 3], alpha),
        _ => return [samples[0]; 3],
    };
    colour.map(|channel| 255 - (u16::from(255 - channel) * u16::from(alpha) / 255) as u8)
}

fn panel(line: &str) -> Option<(usize, usize, Rect)> {
    let numbers = line.split(' ').map_while(|number| number.parse::<f64>().ok());
    let [row, column, left, top, right, bottom] = numbers.collect_array()?;
    Some((row as usize, column as usize, Rect { min: [left, top], max: [right, bottom] }))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With far more colours than a palette holds.
    fn gradient() -> Bitmap {
        let pixels = (0..=255).cartesian_product(0..=255).map(|(row, column)| [row, column, 9]);
        Bitmap::new(256, pixels.collect())
    }

    #[test]
    fn pixels_and_panels_survive_a_round_trip() {
        let mut image = gradient();
        image.panels.push((1, 0, Rect { min: [0.25, 0.5], max: [0.5, 1.0] }));
        let read = Bitmap::from_png(&image.to_png(None).unwrap()).unwrap();
        assert_eq!(read, image);
        let panel = read.panel(1, 0).unwrap();
        assert_eq!((panel.size(), panel.pixels()[0]), ([64, 128], [128, 64, 9]));
        assert!(read.panel(0, 1).unwrap_err().to_string().contains("(1, 0)"));
        assert!(read.crop([0.0, 0.0, f64::NAN, 1.0]).is_err());
    }

    #[test]
    fn shrinking_averages() {
        let small = gradient().shrunk_to(2);
        assert_eq!(small.pixels(), [[64, 64, 9], [64, 192, 9], [192, 64, 9], [192, 192, 9]]);
    }

    #[test]
    fn a_truncated_file_is_an_error() {
        let bytes = gradient().to_png(None).unwrap();
        assert!(Bitmap::from_png(&bytes[..bytes.len() / 2]).is_err());
    }
}
