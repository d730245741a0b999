//! Reduces an image to 256 colours, which makes its PNG several times smaller and quicker to write.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

const COLOURS: usize = 256;
/// Images with more colours than this are photographs, not figures.
const MAX_DISTINCT: usize = 40_000;
/// The largest change allowed to any pixel, as a squared distance in RGB: too small to see.
const TOLERANCE: u32 = 16 * 16;

type Rgb = [u8; 3];

pub(super) struct Indexed {
    pub palette: Vec<Rgb>,
    pub indices: Vec<u8>,
}

/// `None` if 256 colours would change the look of the image.
pub(super) fn indexed(pixels: &[Rgb]) -> Option<Indexed> {
    let mut slots: HashMap<u32, u16, BuildHasherDefault<ColourHasher>> = HashMap::default();
    let mut counts: Vec<(Rgb, u64)> = Vec::new();
    let mut runs: Vec<(u16, u32)> = Vec::new();
    let mut rest = pixels;
    while let Some(&[red, green, blue]) = rest.first() {
        let length = run_length(rest);
        let slot = *slots.entry(u32::from_le_bytes([red, green, blue, 0])).or_insert_with(|| {
            counts.push(([red, green, blue], 0));
            (counts.len() - 1) as u16
        });
        if counts.len() > MAX_DISTINCT {
            return None;
        }
        counts[usize::from(slot)].1 += length as u64;
        runs.push((slot, length as u32));
        rest = &rest[length..];
    }
    let (palette, nearest) = choose_palette(&counts)?;
    let mut indices = Vec::with_capacity(pixels.len());
    for (slot, length) in runs {
        indices.resize(indices.len() + length as usize, nearest[usize::from(slot)]);
    }
    Some(Indexed { palette, indices })
}

/// The number of leading pixels that equal the first. They are compared in blocks, for speed.
fn run_length(pixels: &[Rgb]) -> usize {
    const BLOCK: usize = 24;
    let bytes = pixels.as_flattened();
    let blocks = bytes.as_chunks::<BLOCK>().0.iter().zip(bytes[3..].as_chunks::<BLOCK>().0);
    let checked = blocks.take_while(|(block, shifted)| block == shifted).count() * BLOCK / 3;
    checked + pixels[checked..].iter().take_while(|pixel| **pixel == pixels[0]).count()
}

/// Builds the palette greedily, each time adding the colour with the largest error, weighted by how
/// common it is. Returns the palette and each colour's index in it.
fn choose_palette(counts: &[(Rgb, u64)]) -> Option<(Vec<Rgb>, Vec<u8>)> {
    let importance: Vec<_> = counts.iter().map(|(_, count)| (*count as f32).sqrt()).collect();
    let mut errors = vec![3 * 255 * 255; counts.len()];
    let mut nearest = vec![0; counts.len()];
    let mut palette = Vec::new();
    let mut next = counts.iter().max_by_key(|(_, count)| *count).map(|(colour, _)| *colour);
    while let (Some(chosen), true) = (next.take(), palette.len() < COLOURS) {
        let mut worst = 0.0;
        for (slot, (colour, _)) in counts.iter().enumerate() {
            let error = (0..3).map(|i| u32::from(colour[i].abs_diff(chosen[i])).pow(2)).sum();
            if error < errors[slot] {
                (errors[slot], nearest[slot]) = (error, palette.len() as u8);
            }
            let penalty = if errors[slot] > TOLERANCE { 1e3 } else { 1.0 };
            let cost = errors[slot] as f32 * importance[slot] * penalty;
            if cost > worst {
                (worst, next) = (cost, Some(*colour));
            }
        }
        palette.push(chosen);
    }
    errors.iter().all(|error| *error <= TOLERANCE).then_some((palette, nearest))
}

/// A multiplicative hash. The standard hasher would take most of the time spent on a figure.
#[derive(Default)]
struct ColourHasher(u64);

impl Hasher for ColourHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.iter().fold(self.0, |state, byte| state << 8 | u64::from(*byte));
    }

    fn finish(&self) -> u64 {
        self.0.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26)
    }
}
