//! NumPy's `.npy` format, versions 1 to 3: plain arrays of up to two dimensions, and record arrays.

use itertools::Itertools;
use jiff::civil::DateTime;
use jiff::{SignedDuration, Span};

use super::date_cell::UNIX_EPOCH;
use super::raw::{Cells, RawCell, RawTable};
use super::size_limit::check_width;
use crate::data::table::{ColumnHeading, date_text, excerpt};
use crate::error::{Error, Result};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

pub(super) struct Array<'a> {
    pub shape: Vec<usize>,
    /// The name and type of each field of a record. A plain array has one, with no name.
    fields: Vec<(String, ElementType)>,
    is_by_column: bool,
    body: &'a [u8],
}

impl<'a> Array<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self> {
        let damaged = || Error::data("the .npy header is damaged");
        let (header, body) =
            bytes.strip_prefix(MAGIC).and_then(split_header).ok_or_else(damaged)?;
        // Before version 3 it is Latin-1.
        let header = String::from_utf8(header.into())
            .unwrap_or_else(|_| header.iter().copied().map(char::from).collect());
        let entry = |key: &str| Some(header.split_once(&format!("'{key}':"))?.1.trim_start());
        let shape = entry("shape").and_then(shape).ok_or_else(damaged)?;
        let is_by_column = entry("fortran_order").ok_or_else(damaged)?.starts_with("True");
        let fields = fields(entry("descr").ok_or_else(damaged)?)?;
        let record = fields.iter().try_fold(0usize, |size, (_, kind)| size.checked_add(kind.size));
        let size = shape.iter().fold(record, |size, side| size?.checked_mul(*side));
        if size != Some(body.len()) {
            return Err(Error::data(format!(
                "{} bytes of values do not make an array of shape {shape:?}; the file is cut short \
                 or holds several arrays",
                body.len()
            )));
        }
        Ok(Self { shape, fields, is_by_column, body })
    }

    fn has_records(&self) -> bool {
        self.fields.iter().any(|(name, _)| !name.is_empty())
    }

    /// Whether it is one list of values, perhaps with axes of length 1.
    pub fn is_list(&self) -> bool {
        !self.has_records() && self.shape.iter().filter(|side| **side != 1).count() <= 1
    }

    /// The values of a plain array, in the order of the file.
    pub fn into_column(self, name: &str) -> (ColumnHeading, Cells) {
        self.field(0, 0, name)
    }

    fn field(&self, index: usize, offset: usize, name: &str) -> (ColumnHeading, Cells) {
        let (kind, mut cells) = (&self.fields[index].1, Cells::default());
        for record in self.body.chunks_exact(self.fields.iter().map(|(_, kind)| kind.size).sum()) {
            kind.push(&record[offset..][..kind.size], &mut cells);
        }
        let unit = if matches!(kind.kind, Kind::Duration(_)) { "seconds" } else { "" };
        (ColumnHeading::with_unit(name, unit), cells)
    }

    pub fn into_table(self) -> Result<RawTable> {
        let (rows, columns) = match self.shape[..] {
            _ if self.body.is_empty() => return Err(Error::data("the array is empty")),
            [rows] => (rows, 1),
            [rows, columns] if !self.has_records() => (rows, columns),
            _ => {
                return Err(Error::data(format!(
                    "the array has shape {:?}; save one of one or two dimensions",
                    self.shape
                )));
            }
        };
        if self.has_records() {
            let (mut offset, mut columns) = (0, Vec::new());
            for (index, (name, kind)) in self.fields.iter().enumerate() {
                if !matches!(kind.kind, Kind::Padding) {
                    columns.push(self.field(index, offset, name));
                }
                offset += kind.size;
            }
            let (headings, columns) = columns.into_iter().unzip();
            return Ok(RawTable::of_columns(columns, headings));
        }
        let (kind, mut cells) = (&self.fields[0].1, Cells::default());
        for (row, column) in itertools::iproduct!(0..rows, 0..columns) {
            let at = if self.is_by_column { column * rows + row } else { row * columns + column };
            kind.push(&self.body[at * kind.size..][..kind.size], &mut cells);
        }
        Ok(RawTable::of_rows(cells, columns, Vec::new()))
    }
}

fn split_header(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = match *bytes {
        [1, _, a, b, ref rest @ ..] => (u32::from_le_bytes([a, b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        _ => return None,
    };
    rest.split_at_checked(length as usize)
}

/// Reads the start of `(3, 4), ...`.
fn shape(text: &str) -> Option<Vec<usize>> {
    let sides = text.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    let sides = sides.filter(|side| !side.is_empty());
    // NumPy allows 64 dimensions.
    sides.take(65).map(|side| side.trim_end_matches('L').parse().ok()).collect()
}

/// The names and types at the start of `'<f8', ...` or of `[('x', '<f8'), ('y', '<f4')], ...`.
fn fields(text: &str) -> Result<Vec<(String, ElementType)>> {
    let unsupported = |what: &str| match what {
        "|O" => Error::data(
            "the array holds pickled Python objects, which are not read; save it with \
             `.astype(float)` or `.astype(str)`",
        ),
        _ => Error::data(format!(
            "the array's type {} is not one of real numbers, text or dates; save it with \
             `.astype(float)`",
            excerpt(what)
        )),
    };
    let field = |name: &str, code: &str, is_in_record: bool| match ElementType::parse(code) {
        Some(kind) if matches!(kind.kind, Kind::Padding) == (is_in_record && name.is_empty()) => {
            Ok((name.to_string(), kind))
        }
        _ => Err(unsupported(code)),
    };
    let Some(list) = text.strip_prefix('[') else {
        return Ok(vec![field("", text.split('\'').nth(1).unwrap_or(text), false)?]);
    };
    let list = list.split_once("')]").ok_or_else(|| unsupported(text))?.0;
    check_width(list.matches("'), (").count())?;
    let of_record = |entry| match str::split(entry, '\'').collect_vec()[..] {
        ["(" | "", name, ", ", code] => field(name, code, true),
        _ => Err(unsupported(entry)),
    };
    let fields: Vec<_> = list.split("'), (").map(of_record).try_collect()?;
    if fields.iter().all(|(name, _)| name.is_empty()) { Err(unsupported(list)) } else { Ok(fields) }
}

struct ElementType {
    kind: Kind,
    /// In bytes, and at least 1.
    size: usize,
    is_big_endian: bool,
}

enum Kind {
    Float,
    Signed,
    Unsigned,
    Bytes,
    Unicode,
    /// Counts of so many nanoseconds since 1970.
    Date(i64),
    /// Counts of so many months since 1970.
    Months(i64),
    /// Counts of so many nanoseconds.
    Duration(i64),
    Padding,
}

impl ElementType {
    fn parse(code: &str) -> Option<Self> {
        const SECOND: i64 = 1_000_000_000;
        const STEPS: [(&str, i64); 8] = [
            ("ns]", 1),
            ("us]", 1000),
            ("ms]", 1_000_000),
            ("s]", SECOND),
            ("m]", 60 * SECOND),
            ("h]", 3600 * SECOND),
            ("D]", 86_400 * SECOND),
            ("W]", 604_800 * SECOND),
        ];
        let (name, unit) = code.split_once('[').unwrap_or((code, ""));
        let step = STEPS.iter().find(|(name, _)| *name == unit).map(|(_, step)| *step);
        let mut letters = name.strip_prefix(['<', '>', '|'])?.chars();
        let (letter, count) = (letters.next()?, letters.as_str().parse::<u32>().ok()? as usize);
        let kind = match (letter, count) {
            ('f', 2 | 4 | 8) => Kind::Float,
            ('i', 1 | 2 | 4 | 8) => Kind::Signed,
            ('u', 1 | 2 | 4 | 8) | ('b', 1) => Kind::Unsigned,
            ('S', 1..) => Kind::Bytes,
            ('U', 1..) => Kind::Unicode,
            ('M', 8) if unit == "M]" => Kind::Months(1),
            ('M', 8) if unit == "Y]" => Kind::Months(12),
            ('M', 8) => Kind::Date(step?),
            ('m', 8) => Kind::Duration(step?),
            ('V', 1..) => Kind::Padding,
            _ => return None,
        };
        let size = if letter == 'U' { count.checked_mul(4)? } else { count };
        Some(Self { kind, size, is_big_endian: code.starts_with('>') })
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        }
    }

    fn push(&self, bytes: &[u8], cells: &mut Cells) {
        let signed = || {
            let unused = 64 - 8 * self.size;
            (self.bits(bytes) << unused).cast_signed() >> unused
        };
        // A date beyond the calendar is left as its count, so that it is reported.
        let date = |date: Option<DateTime>| date.map_or_else(|| signed().to_string(), date_text);
        let text = match self.kind {
            Kind::Float => return cells.push(RawCell::Number(float(self.bits(bytes), self.size))),
            Kind::Signed | Kind::Unsigned => {
                let is_signed = matches!(self.kind, Kind::Signed);
                let whole = if is_signed { signed().into() } else { i128::from(self.bits(bytes)) };
                // A longer whole number may name something, and would lose digits as a float.
                if whole.abs() < 1 << 53 {
                    return cells.push(RawCell::Number(whole as f64));
                }
                whole.to_string()
            }
            Kind::Bytes | Kind::Padding => String::from_utf8_lossy(bytes).into_owned(),
            Kind::Unicode => {
                let letter = |code: &[u8]| char::from_u32(self.bits(code) as u32);
                bytes.chunks(4).map(|code| letter(code).unwrap_or('\u{FFFD}')).collect()
            }
            // NumPy's NaT
            _ if signed() == i64::MIN => return cells.push(RawCell::Number(f64::NAN)),
            Kind::Duration(step) => {
                return cells.push(RawCell::Number(signed() as f64 * step as f64 / 1e9));
            }
            Kind::Date(step) => {
                let since =
                    SignedDuration::try_from_nanos_i128(i128::from(signed()) * i128::from(step));
                date(since.and_then(|since| UNIX_EPOCH.checked_add(since).ok()))
            }
            Kind::Months(step) => {
                let since = Span::new().try_months(signed().saturating_mul(step));
                date(since.and_then(|since| UNIX_EPOCH.checked_add(since)).ok())
            }
        };
        cells.push(RawCell::Text(text.trim_end_matches('\0').trim()));
    }
}

fn float(bits: u64, size: usize) -> f64 {
    match size {
        8 => f64::from_bits(bits),
        4 => f32::from_bits(bits as u32).into(),
        _ => {
            // Half precision has a sign, 5 bits of exponent and 10 of fraction.
            let fraction = (bits & 0x3FF) as f64 / 1024.0;
            let size = match (bits >> 10 & 0x1F) as i32 {
                0 => fraction * 2f64.powi(-14),
                31 if fraction == 0.0 => f64::INFINITY,
                31 => f64::NAN,
                exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
            };
            if bits >> 15 == 1 { -size } else { size }
        }
    }
}
