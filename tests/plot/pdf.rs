//! PDF files, read back by their own table of objects.

use std::collections::HashMap;
use std::io::Read;

use autofit::prelude::*;
use flate2::read::ZlibDecoder;
use itertools::Itertools;

use crate::picture::{BLUE, Picture};

struct Pdf {
    /// Each byte is a character, so that offsets into it are those of the file.
    text: String,
    bytes: Vec<u8>,
}

impl Pdf {
    fn of(figure: &Figure) -> Self {
        let bytes = figure.to_pdf().unwrap();
        let ascii = |byte: &u8| if byte.is_ascii() { char::from(*byte) } else { '?' };
        Self { text: bytes.iter().map(ascii).collect(), bytes }
    }

    /// The stream that the first entry with this key refers to.
    fn stream(&self, key: &str) -> &[u8] {
        let number = |text: &str| text.split_whitespace().next().unwrap().parse::<usize>().unwrap();
        let after =
            |from: usize, word: &str| from + self.text[from..].find(word).unwrap() + word.len();
        let table = number(self.text.rsplit_once("startxref").unwrap().1);
        let id = number(&self.text[after(0, key)..]);
        let object = number(self.text[table..].lines().nth(2 + id).unwrap());
        assert_eq!(number(&self.text[object..]), id);
        &self.bytes[after(object, "stream\n")..][..number(&self.text[after(object, "/Length ")..])]
    }

    fn content(&self) -> String {
        let mut content = String::new();
        ZlibDecoder::new(self.stream("/Contents")).read_to_string(&mut content).unwrap();
        assert!(!content.contains("NaN") && !content.contains("inf"));
        content
    }
}

#[test]
fn the_page_has_the_size_asked_for_and_lines_lie_where_the_svg_has_them() {
    let figure = Figure::new().line([0.0, 1.0, 3.0], [0.0, 3.0, 1.0]).size_inches(3.5, 2.0);
    let pdf = Pdf::of(&figure);
    assert!(pdf.text.contains("/MediaBox [0 0 252 144]") && !pdf.text.contains("/Image"));
    let content = pdf.content();
    assert!(content.starts_with("1 0 0 -1 0 144 cm"));
    let vertices = content.lines().filter(|line| line.ends_with(" m") || line.ends_with(" l"));
    // The SVG counts in sixteenths of a pixel, at 192 to an inch.
    let unit = 72.0 / (16.0 * 192.0);
    for (vertex, expected) in vertices.zip(&Picture::of(&figure).strokes(BLUE)[0]) {
        for (found, expected) in vertex.split(' ').zip(expected) {
            assert!((found.parse::<f64>().unwrap() - expected * unit).abs() < unit);
        }
    }
}

#[test]
fn the_font_is_embedded_with_just_its_letters_and_maps_back_to_them() {
    let pdf = Pdf::of(&Figure::new().line([0.0, 1.0], [0.0, 3.0]).x_label(r"\sigma (a)) 星"));
    let font = ttf_parser::Face::parse(pdf.stream("/FontFile2"), 0).unwrap();
    assert!(font.number_of_glyphs() < 30 && pdf.bytes.len() < 50_000);
    let hex = |text: &str| u32::from_str_radix(text.strip_prefix('<')?.strip_suffix('>')?, 16).ok();
    let pair = |line: &str| {
        let (glyph, character) = line.split(' ').map(hex).collect_tuple()?;
        Some((char::from_u32(character?)?, ttf_parser::GlyphId(glyph? as u16)))
    };
    let map = String::from_utf8_lossy(pdf.stream("/ToUnicode"));
    let glyphs: HashMap<_, _> = map.lines().filter_map(pair).collect();
    let whole = ttf_parser::Face::parse(dejavu::sans::regular(), 0).unwrap();
    for character in "σ(a)0.".chars() {
        let expected = whole.glyph_bounding_box(whole.glyph_index(character).unwrap());
        assert_eq!(font.glyph_bounding_box(glyphs[&character]), expected);
    }
    assert_eq!(glyphs[&char::REPLACEMENT_CHARACTER].0, 0);
}

#[test]
fn heat_maps_are_images_at_the_resolution_asked_for_and_bands_are_translucent() {
    let map = Figure::heat_map(&array![[1.0, 2.0], [3.0, 4.0]]);
    let pixels = |figure: &Figure| {
        ZlibDecoder::new(Pdf::of(figure).stream("/I0")).read_to_end(&mut Vec::new()).unwrap() as f64
    };
    assert!((pixels(&map) / pixels(&map.clone().dpi(100)) - 9.0).abs() < 0.1);
    let band = Pdf::of(&Figure::new().band([0.0, 1.0], [0.0, 0.0], [1.0, 2.0]));
    let content = band.content();
    let states = content.lines().filter_map(|line| line.strip_suffix(" gs")).collect_vec();
    assert!(states.len() == 2 && states.iter().all(|state| band.text.contains(state)));
    assert!(band.text.contains("/ca 0.") && band.text.contains("/ca 1"));
}
