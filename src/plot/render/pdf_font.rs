//! Embeds the glyphs that a PDF uses as a TrueType font, with a map back to their characters.

use std::collections::BTreeMap;

use pdf_writer::types::{CidFontType, FontFlags, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;
use ttf_parser::GlyphId;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};
use crate::plot::text::{Font, Typeface};

/// PDF measures glyphs in thousandths of an em.
const GLYPH_UNITS: f64 = 1000.0;
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

pub(super) struct FontSubset {
    typeface: Typeface,
    font: Font,
    /// Numbers the glyphs in the order of their first use.
    glyphs: GlyphRemapper,
    /// By those numbers.
    characters: BTreeMap<u16, char>,
}

impl FontSubset {
    pub fn new(typeface: Typeface) -> Self {
        let (font, glyphs) = (Font::new(typeface), GlyphRemapper::new());
        Self { typeface, font, glyphs, characters: BTreeMap::new() }
    }

    pub fn name(&self) -> Name<'static> {
        Name(if self.typeface == Typeface::Bold { b"DejaVuSans-Bold" } else { b"DejaVuSans" })
    }

    pub fn is_used(&self) -> bool {
        !self.characters.is_empty()
    }

    /// Writes text, kerned as in the other formats.
    pub fn show(&mut self, text: &str, content: &mut Content) {
        let mut operation = content.show_positioned();
        let (mut items, mut pen) = (operation.items(), 0.0);
        for (character, left) in self.font.layout(text).0 {
            if pen != left {
                items.adjust(((pen - left) * GLYPH_UNITS) as f32);
            }
            let glyph = self.font.glyph(character);
            let number = self.glyphs.remap(glyph.0);
            let shown = if glyph.0 == 0 { char::REPLACEMENT_CHARACTER } else { character };
            self.characters.insert(number, shown);
            items.show(Str(&number.to_be_bytes()));
            pen = left + self.advance(glyph);
        }
    }

    /// In ems.
    fn advance(&self, glyph: GlyphId) -> f64 {
        self.font.face.glyph_hor_advance(glyph).map_or(0.0, f64::from) * self.font.unit()
    }

    /// Writes the font's objects, numbered from `next`, and returns the one that a page refers to.
    pub fn embed(&self, file: &mut Pdf, next: &mut Ref) -> Result<Ref> {
        let program = subsetter::subset(self.typeface.file(), 0, &self.glyphs)
            .map_err(|cause| Error::plot(format!("cannot embed the font in a PDF: {cause}")))?;
        // Six capitals tell this subset from those of other figures in the same paper.
        let tag = xxh3_64(&program).to_le_bytes().map(|byte| b'A' + byte % 26);
        let name = [&tag[..6], b"+", self.name().0].concat();
        let [font, descendant, descriptor, program_id, unicode] =
            std::array::from_fn(|_| next.bump());
        file.type0_font(font)
            .base_font(Name(&name))
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(descendant)
            .to_unicode(unicode);

        let mut glyphs = file.cid_font(descendant);
        glyphs.subtype(CidFontType::Type2).base_font(Name(&name)).system_info(IDENTITY);
        glyphs.font_descriptor(descriptor).cid_to_gid_map_predefined(Name(b"Identity"));
        let width = |glyph| (self.advance(GlyphId(glyph)) * GLYPH_UNITS) as f32;
        glyphs.widths().consecutive(0, self.glyphs.remapped_gids().map(width));
        glyphs.finish();

        let (face, unit) = (&self.font.face, self.font.unit() * GLYPH_UNITS);
        let length = |units: i16| (f64::from(units) * unit) as f32;
        let bounds = face.global_bounding_box();
        let [left, bottom, right, top] =
            [bounds.x_min, bounds.y_min, bounds.x_max, bounds.y_max].map(length);
        let capital = face.glyph_bounding_box(self.font.glyph('I')).unwrap_or(bounds);
        file.font_descriptor(descriptor)
            .name(Name(&name))
            .flags(FontFlags::SYMBOLIC)
            .bbox(Rect::new(left, bottom, right, top))
            .italic_angle(0.0)
            .ascent(length(face.ascender()))
            .descent(length(face.descender()))
            .cap_height(length(capital.y_max))
            .stem_v(length(capital.width()))
            .font_file2(program_id);
        file.stream(program_id, &program).pair(Name(b"Length1"), program.len() as i32);

        let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        self.characters.iter().for_each(|(number, character)| map.pair(*number, *character));
        file.cmap(unicode, &map.finish());
        Ok(font)
    }
}
