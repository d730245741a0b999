//! NumPy's `.npy` format, versions 1 to 3: plain arrays of one or two dimensions, and record arrays.

use itertools::Itertools;

use super::heading::ColumnHeading;
use super::table::{RawCells, RawTable, excerpt};
use crate::error::{Error, Result};

/// Reads what follows the magic string.
pub(super) fn table(bytes: &[u8]) -> Result<RawTable> {
    let damaged = || Error::data("the .npy header is damaged");
    let (header, body) = split_header(bytes).ok_or_else(damaged)?;
    let header = String::from_utf8_lossy(header);
    let entry = |key: &str| Some(header.split_once(&format!("'{key}':"))?.1.trim_start());
    let shape = entry("shape").and_then(shape).ok_or_else(damaged)?;
    let by_column = entry("fortran_order").ok_or_else(damaged)?.starts_with("True");
    let (names, types) = fields(entry("descr").ok_or_else(damaged)?)?;

    let (rows, records_in_row) = match shape[..] {
        [rows] => (rows, 1),
        [rows, columns] if names.is_empty() => (rows, columns),
        _ => {
            return Err(Error::data(format!(
                "the array has shape {shape:?}; save one of one or two dimensions"
            )));
        }
    };
    let record_size: usize = types.iter().map(|kind| kind.size).sum();
    let size = rows.checked_mul(records_in_row).and_then(|count| count.checked_mul(record_size));
    if size != Some(body.len()) {
        return Err(Error::data(format!(
            "{} bytes of values do not make an array of shape {shape:?}; the file is cut short or \
             holds several arrays",
            body.len()
        )));
    }
    if body.is_empty() {
        return Err(Error::data("the array is empty"));
    }
    let mut values = Vec::with_capacity(rows * records_in_row * types.len());
    for (row, column) in itertools::iproduct!(0..rows, 0..records_in_row) {
        let record = if by_column { column * rows + row } else { row * records_in_row + column };
        let mut offset = record * record_size;
        for kind in &types {
            values.push(kind.read(&body[offset..offset + kind.size]));
            offset += kind.size;
        }
    }
    let headings = names.into_iter().map(ColumnHeading::new).collect();
    Ok(RawTable::new(RawCells::Numbers(values), records_in_row * types.len(), headings))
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
    sides
        .filter(|side| !side.is_empty())
        .map(|side| side.trim_end_matches('L').parse().ok())
        .collect()
}

/// The names and types at the start of `'<f8', ...` or of `[('x', '<f8'), ('y', '<f4')], ...`.
fn fields(text: &str) -> Result<(Vec<&str>, Vec<NumberType>)> {
    let unsupported = |what: &str| {
        Error::data(format!(
            "the array's type {} is not one of real numbers; save it with `.astype(float)`",
            excerpt(what)
        ))
    };
    let number_type = |code: &str| NumberType::parse(code).ok_or_else(|| unsupported(code));
    let Some(list) = text.strip_prefix('[') else {
        return Ok((Vec::new(), vec![number_type(text.split('\'').nth(1).unwrap_or(text))?]));
    };
    let list = list.split_once(")]").ok_or_else(|| unsupported(text))?.0;
    let field = |field| match str::split(field, '\'').collect_vec()[..] {
        ["(" | "", name, ", ", code, ""] => Ok((name, number_type(code)?)),
        _ => Err(unsupported(field)),
    };
    list.split("), (").map(field).collect()
}

struct NumberType {
    kind: char,
    size: usize,
    is_big_endian: bool,
}

impl NumberType {
    fn parse(code: &str) -> Option<Self> {
        let mut letters = code.strip_prefix(['<', '>', '|'])?.chars();
        let (kind, size) = (letters.next()?, letters.as_str().parse().ok()?);
        matches!((kind, size), ('f', 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8) | ('b', 1))
            .then_some(Self { kind, size, is_big_endian: code.starts_with('>') })
    }

    fn read(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        };
        let unused = 64 - 8 * self.size;
        match (self.kind, self.size) {
            ('f', 8) => f64::from_bits(bits),
            ('f', _) => f32::from_bits(bits as u32).into(),
            ('i', _) => ((bits << unused).cast_signed() >> unused) as f64,
            _ => bits as f64,
        }
    }
}
