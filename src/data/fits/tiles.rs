//! Tile-compressed images, as fpack and astropy write them (section 10).
//!
//! Each row of a binary table holds one rectangular tile. Floats are usually rounded to integers
//! first, after a known pseudo-random dither has been added.

use std::io::Read;

use flate2::read::GzDecoder;
use itertools::Itertools;

use super::hdu::Hdu;
use super::header::FitsHeader;
use super::number::{NumberType, Scaling, Stored, check_decoded_size, product};
use super::rice;
use super::table::BinaryTable;
use crate::error::{Error, Result};

const DITHER_LENGTH: usize = 10_000;

/// Stands for an exact 0 under `SUBTRACTIVE_DITHER_2`. The standard prints −2147483647, but CFITSIO
/// and astropy write this.
const EXACT_ZERO: i64 = -2_147_483_646;

#[derive(Clone, Copy)]
enum Codec {
    Rice { size: usize, block: usize },
    Gzip { is_shuffled: bool },
    Plain,
}

pub(super) fn pixels(hdu: &Hdu) -> Result<Vec<f64>> {
    let (header, axes) = (&hdu.header, &hdu.axes);
    let mut decoder = TileDecoder::new(hdu)?;
    let side = |axis: usize| -> Result<usize> {
        let stated = header.optional_count(&format!("ZTILE{}", axis + 1))?;
        Ok(stated.unwrap_or(if axis == 0 { axes[0] } else { 1 }).clamp(1, axes[axis]))
    };
    // Axes of length 1 change nothing, and a file may have hundreds.
    let long_axes = (0..axes.len()).filter(|axis| *axis == 0 || axes[*axis] > 1);
    let sides: Vec<(usize, usize)> =
        long_axes.map(|axis| side(axis).map(|side| (axes[axis], side))).try_collect()?;
    let tiles = sides.iter().map(|(length, side)| length.div_ceil(*side)).product::<usize>();
    if tiles != decoder.table.rows {
        let rows = decoder.table.rows;
        return Err(Error::data(format!("the image needs {tiles} tiles, but the file has {rows}")));
    }
    let mut pixels = vec![0.0; product(axes)];
    for tile in 0..tiles {
        let (starts, width) = tile_lines(&sides, tile);
        let values = decoder.values(tile, starts.len() * width)?;
        for (start, line) in starts.iter().zip(values.chunks_exact(width)) {
            pixels[*start..][..width].copy_from_slice(line);
        }
    }
    Ok(pixels)
}

/// Where each line of a tile starts in the image, and the lines' length. `sides` has the lengths of
/// the image and of a whole tile along each axis.
fn tile_lines(sides: &[(usize, usize)], mut tile: usize) -> (Vec<usize>, usize) {
    let (mut starts, mut width, mut stride) = (Vec::new(), 0, 1);
    for (axis, &(length, side)) in sides.iter().enumerate() {
        let first = tile % length.div_ceil(side) * side;
        let span = first..length.min(first + side);
        if axis == 0 {
            (starts, width) = (vec![first], span.len());
        } else {
            starts =
                span.cartesian_product(&starts).map(|(at, start)| start + at * stride).collect();
        }
        tile /= length.div_ceil(side);
        stride *= length;
    }
    (starts, width)
}

struct TileDecoder<'a> {
    table: BinaryTable<'a>,
    codec: Codec,
    kind: NumberType,
    scaling: Scaling,
    /// ZSCALE, ZZERO and ZBLANK, where they are keywords and not columns.
    defaults: [Option<f64>; 3],
    dither: Option<Dither>,
    /// Tiles may share their bytes, so the size of the file does not bound the work.
    bytes_read: usize,
}

const QUANTISATION: [&str; 3] = ["ZSCALE", "ZZERO", "ZBLANK"];

impl<'a> TileDecoder<'a> {
    fn new(hdu: &'a Hdu) -> Result<Self> {
        let header = &hdu.header;
        let (table, kind) = (BinaryTable::new(hdu)?, NumberType::of_header(header, "ZBITPIX")?);
        if header.label("ZMASKCMP").is_some() {
            return Err(unsupported("a mask of null pixels"));
        }
        let [scale, zero, blank] = QUANTISATION.map(|keyword| header.optional_number(keyword));
        Ok(Self {
            table,
            codec: Codec::of_header(header)?,
            kind,
            scaling: Scaling::of_image(header, kind)?,
            defaults: [scale?, zero?, blank?],
            dither: Dither::of_header(header)?,
            bytes_read: 0,
        })
    }

    fn values(&mut self, tile: usize, count: usize) -> Result<Vec<f64>> {
        let [scale, zero, blank] =
            [0, 1, 2].map(|key| self.table.number(QUANTISATION[key], tile).or(self.defaults[key]));
        let mut quantum = scale.filter(|scale| *scale != 0.0);
        let (mut codec, mut bytes) = (self.codec, self.table.heap_bytes("COMPRESSED_DATA", tile)?);
        if bytes.is_empty() {
            // A tile that could not be rounded is kept as it was.
            (codec, quantum) = (Codec::Gzip { is_shuffled: false }, None);
            bytes = self.table.heap_bytes("GZIP_COMPRESSED_DATA", tile)?;
        }
        if bytes.is_empty() {
            (codec, bytes) = (Codec::Plain, self.table.heap_bytes("UNCOMPRESSED_DATA", tile)?);
        }
        self.bytes_read += bytes.len();
        check_decoded_size(self.bytes_read, 1)?;
        let stored = codec.decode(bytes, count, self.kind.is_real() && quantum.is_none());
        let stored = stored.ok_or_else(|| {
            Error::data(format!("compressed tile {} is damaged; fetch the file again", tile + 1))
        })?;

        let dither = self.dither.as_ref().filter(|_| self.kind.is_real());
        let mut offsets = dither.map(|dither| dither.offsets(tile));
        let keeps_zeros = dither.is_some_and(|dither| dither.keeps_zeros);
        let restore = |stored| {
            let offset = offsets.as_mut().and_then(Iterator::next).unwrap_or(0.0);
            self.scaling.physical(match (stored, quantum) {
                (Stored::Integer(value), _) if Some(value as f64) == blank => {
                    Stored::Real(f64::NAN)
                }
                (Stored::Integer(EXACT_ZERO), Some(_)) if keeps_zeros => Stored::Real(0.0),
                (Stored::Integer(value), Some(quantum)) => {
                    let real = (value as f64 + offset) * quantum + zero.unwrap_or(0.0);
                    let is_single = self.kind == NumberType::F32;
                    Stored::Real(if is_single { (real as f32).into() } else { real })
                }
                _ => stored,
            })
        };
        Ok(stored.into_iter().map(restore).collect())
    }
}

fn unsupported(what: &str) -> Error {
    Error::data(format!(
        "the image is tile-compressed with {what}, which is not read; unpack the file with funpack, \
         or save it from astropy as an ImageHDU"
    ))
}

impl Codec {
    fn of_header(header: &FitsHeader) -> Result<Self> {
        let parameter = |name: &str, default: usize| -> Result<usize> {
            let names = (1..).map_while(|number| header.label(&format!("ZNAME{number}")));
            match names.into_iter().position(|found| found.eq_ignore_ascii_case(name)) {
                Some(index) => header.count(&format!("ZVAL{}", index + 1)),
                None => Ok(default),
            }
        };
        Ok(match header.text("ZCMPTYPE")?.as_str() {
            "RICE_1" | "RICE_ONE" => {
                Self::Rice { size: parameter("BYTEPIX", 4)?, block: parameter("BLOCKSIZE", 32)? }
            }
            "GZIP_1" => Self::Gzip { is_shuffled: false },
            "GZIP_2" => Self::Gzip { is_shuffled: true },
            "NOCOMPRESS" => Self::Plain,
            other => return Err(unsupported(other)),
        })
    }

    fn decode(self, bytes: &[u8], count: usize, is_real: bool) -> Option<Vec<Stored>> {
        let mut plain = Vec::new();
        match self {
            Self::Rice { .. } if is_real => return None,
            Self::Rice { size, block } => {
                let integers = rice::decode(bytes, count, size, block)?;
                return Some(integers.into_iter().map(Stored::Integer).collect());
            }
            Self::Gzip { .. } => {
                GzDecoder::new(bytes).take(8 * count as u64 + 1).read_to_end(&mut plain).ok()?;
            }
            Self::Plain => plain.extend(bytes),
        }
        // Writers differ in the width that they give to integers, so the length tells it.
        let size = plain.len().is_multiple_of(count).then_some(plain.len() / count)?;
        let kind = NumberType::of_bits(size as i64 * if is_real { -8 } else { 8 })?;
        if let Self::Gzip { is_shuffled: true } = self {
            plain = (0..plain.len()).map(|at| plain[at % size * count + at / size]).collect();
        }
        Some(plain.chunks_exact(size).map(|bytes| kind.read(bytes)).collect())
    }
}

/// Subtractive dithering (section 10.2.1), with the generator of appendix I.
struct Dither {
    uniforms: Vec<f32>,
    seed: usize,
    keeps_zeros: bool,
}

impl Dither {
    fn of_header(header: &FitsHeader) -> Result<Option<Self>> {
        let keeps_zeros = match header.label("ZQUANTIZ").as_deref() {
            None | Some("NO_DITHER" | "NONE") => return Ok(None),
            Some("SUBTRACTIVE_DITHER_1") => false,
            Some("SUBTRACTIVE_DITHER_2") => true,
            Some(other) => return Err(unsupported(other)),
        };
        const MODULUS: u64 = (1 << 31) - 1;
        let states = std::iter::successors(Some(1), |state| Some(state * 16_807 % MODULUS));
        let uniforms = states.skip(1).map(|state| (state as f64 / MODULUS as f64) as f32);
        let seed = header.optional_count("ZDITHER0")?.unwrap_or(1) % DITHER_LENGTH;
        Ok(Some(Self { uniforms: uniforms.take(DITHER_LENGTH).collect(), seed, keeps_zeros }))
    }

    /// What to add to each integer of a tile.
    fn offsets(&self, tile: usize) -> impl Iterator<Item = f64> {
        (tile + self.seed + DITHER_LENGTH - 1..).flat_map(|run| {
            let start = (self.uniforms[run % DITHER_LENGTH] * 500.0) as usize;
            self.uniforms[start..].iter().map(|uniform| 0.5 - f64::from(*uniform))
        })
    }
}
