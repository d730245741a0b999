//! The cells of a binary table (section 7.3).

use itertools::Itertools;

use super::column::{FitsValues, heading, text};
use super::format::{Element, Format};
use crate::data::fits::extension::Remarks;
use crate::data::fits::hdu::Hdu;
use crate::data::fits::header::FitsHeader;
use crate::data::fits::number::{NumberType, Scaling, Stored, big_endian, product};
use crate::error::{Error, Result};
use crate::numeric::order::sort_with;

/// The types that mark a column as a time (section 9.2.1).
const TIME_SCALES: [&str; 11] =
    ["TIME", "UTC", "TAI", "TT", "TDB", "TCB", "TCG", "UT1", "GPS", "ET", "LOCAL"];

pub(in crate::data::fits) struct BinaryTable<'a> {
    pub rows: usize,
    pub(super) fields: Vec<Field>,
    data: &'a [u8],
    row_width: usize,
    heap: &'a [u8],
}

/// A column as the file has it, with perhaps many values in each cell.
pub(super) struct Field {
    pub name: String,
    pub unit: Option<String>,
    pub format: Format,
    /// The axes of a cell, from TDIM. For text, the first is the length of a string.
    axes: Option<Vec<usize>>,
    offset: usize,
    scaling: Scaling,
    /// A time in two parts, which are to be added (section 9.2.2).
    is_doublet: bool,
}

impl Field {
    fn new(header: &FitsHeader, number: usize, offset: usize) -> Result<Self> {
        let code = header.text(&format!("TFORM{number}"))?;
        let format = Format::parse(code.trim()).ok_or_else(|| {
            Error::data(format!("TFORM{number} is {code:?}, which is no format of a binary table"))
        })?;
        let axes = header.label(&format!("TDIM{number}")).filter(|_| format.descriptor.is_none());
        let axes = axes.map(|list| {
            let lengths = list.trim_matches(['(', ')']).split(',');
            let axes: Option<Vec<usize>> =
                lengths.map(|length| length.trim().parse().ok()).collect();
            axes.filter(|axes| product(axes) <= format.repeat).ok_or_else(|| {
                Error::data(format!(
                    "TDIM{number} is {list:?}, which does not suit the format {code}"
                ))
            })
        });
        let is_integer = matches!(format.element, Element::Number(kind) if !kind.is_real());
        let is_time = header
            .label(&format!("TCTYP{number}"))
            .is_some_and(|kind| TIME_SCALES.contains(&kind.as_str()));
        let (name, unit) = heading(header, number);
        Ok(Self {
            name,
            unit,
            format,
            axes: axes.transpose()?,
            offset,
            scaling: Scaling::of_column(header, number, is_integer)?,
            is_doublet: is_time
                && format.repeat == 2
                && format.element == Element::Number(NumberType::F64),
        })
    }

    /// The characters in each string, if a cell holds several.
    fn string_length(&self) -> Option<usize> {
        self.axes.as_ref().filter(|axes| axes.len() > 1).map(|axes| axes[0])
    }

    /// Whether a cell is a grid, whose values would lose their meaning in a list.
    fn is_grid(&self) -> bool {
        let axes =
            self.axes.iter().flatten().skip((self.format.element == Element::Character).into());
        axes.filter(|length| **length > 1).count() > 1
    }

    /// The numbers or strings in a cell of `elements` elements.
    fn values_in(&self, elements: usize) -> usize {
        match (self.format.element, self.string_length()) {
            (Element::Character, Some(length)) => elements.checked_div(length).unwrap_or(0),
            (Element::Character, None) => self.format.repeat.min(1),
            _ if self.is_doublet => elements / 2,
            _ => elements,
        }
    }

    /// Of a complex number, `part` 0 is the real part and 1 the imaginary.
    fn number(&self, cell: &[u8], index: usize, part: usize) -> f64 {
        let at = |kind: NumberType, index: usize| kind.read(&cell[index * kind.size()..]);
        match self.format.element {
            Element::Logical | Element::Character => match cell[index] {
                b'T' => 1.0,
                b'F' => 0.0,
                _ => f64::NAN,
            },
            Element::Bit => (cell[index / 8] >> (7 - index % 8) & 1).into(),
            Element::Number(kind) if self.is_doublet => {
                self.scaling.physical(at(kind, 0)) + self.scaling.physical(at(kind, 1))
            }
            Element::Number(kind) => self.scaling.physical(at(kind, index)),
            Element::Complex(kind) if part == 0 => self.scaling.physical(at(kind, 2 * index)),
            Element::Complex(kind) => {
                self.scaling.of_imaginary_part().physical(at(kind, 2 * index + 1))
            }
        }
    }
}

impl<'a> BinaryTable<'a> {
    pub fn new(hdu: &'a Hdu) -> Result<Self> {
        let header = &hdu.header;
        let (row_width, rows) = (header.count("NAXIS1")?, header.count("NAXIS2")?);
        let (mut fields, mut offset) = (Vec::new(), 0_usize);
        for number in 1..=header.index_count("TFIELDS")? {
            let field = Field::new(header, number, offset)?;
            offset = offset.saturating_add(field.format.width());
            fields.push(field);
        }
        if offset != row_width {
            return Err(Error::data(format!(
                "the columns take {offset} bytes, but NAXIS1 is {row_width}; the header is damaged"
            )));
        }
        let heap_start = header.optional_count("THEAP")?.unwrap_or(row_width * rows);
        let heap = hdu.data.get(heap_start..).unwrap_or_default();
        Ok(Self { rows, fields, data: &hdu.data, row_width, heap })
    }

    /// The bytes of a cell, and the number of elements in them.
    fn cell(&self, field: &Field, row: usize) -> Result<(&'a [u8], usize)> {
        let Format { repeat, element, descriptor } = field.format;
        let bytes = &self.data[row * self.row_width + field.offset..][..field.format.width()];
        if descriptor.is_none() {
            return Ok((bytes, field.axes.as_deref().map_or(repeat, product)));
        }
        let (count, start) = bytes.split_at(bytes.len() / 2);
        let [count, start] = [count, start].map(|bytes| big_endian(bytes) as usize);
        let start = if count == 0 { 0 } else { start };
        let cell = self.heap.get(start..).and_then(|rest| rest.get(..element.bytes(count)));
        cell.map(|cell| (cell, count)).ok_or_else(|| {
            let (row, name) = (row + 1, &field.name);
            Error::data(format!("row {row} of {name:?} points outside the file, which is damaged"))
        })
    }

    fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name.eq_ignore_ascii_case(name))
    }

    /// The bytes of a cell, which are none if there is no such column.
    pub fn heap_bytes(&self, name: &str, row: usize) -> Result<&'a [u8]> {
        self.field(name).map_or(Ok(&[]), |field| Ok(self.cell(field, row)?.0))
    }

    /// The number in a cell, if there is such a column.
    pub fn number(&self, name: &str, row: usize) -> Option<f64> {
        let field = self.field(name)?;
        let (cell, elements) = self.cell(field, row).ok()?;
        (field.values_in(elements) > 0).then(|| field.number(cell, 0, 0))
    }

    /// The number of values in each cell, unless it varies or they make a grid; and the memory that
    /// one value of each row takes once it is read.
    pub(super) fn measure(&self, field: &Field) -> Result<(Option<usize>, usize)> {
        let varies = field.format.descriptor.is_some() && field.format.repeat > 0;
        let rows = if varies { self.rows } else { 1 };
        let (mut length, mut widest) = (Some(field.values_in(self.cell(field, 0)?.1)), 0);
        for row in 0..rows {
            let (cell, elements) = self.cell(field, row)?;
            length = length.filter(|length| *length == field.values_in(elements));
            widest = widest.max(cell.len());
        }
        let size = match field.format.element {
            Element::Character => size_of::<String>() + field.string_length().unwrap_or(widest),
            Element::Complex(_) => 2 * size_of::<f64>(),
            _ => size_of::<f64>(),
        };
        Ok((length.filter(|_| !field.is_grid()), size))
    }

    /// The values at `indices` of each cell in turn.
    pub(super) fn values(
        &self,
        field: &Field,
        indices: &[usize],
        part: usize,
        remarks: &mut Remarks,
    ) -> Result<FitsValues> {
        let each = |visit: &mut dyn FnMut(&[u8], usize)| -> Result<()> {
            for row in 0..self.rows {
                let (cell, _) = self.cell(field, row)?;
                indices.iter().for_each(|index| visit(cell, *index));
            }
            Ok(())
        };
        let count = self.rows * indices.len();
        if field.format.element == Element::Character {
            let (mut strings, length) = (Vec::with_capacity(count), field.string_length());
            each(&mut |cell, index| {
                strings.push(text(length.map_or(cell, |length| &cell[index * length..][..length])));
            })?;
            return Ok(FitsValues::Text(strings));
        }
        let mut numbers = Vec::with_capacity(count);
        each(&mut |cell, index| numbers.push(field.number(cell, index, part)))?;

        let (name, scaling) = (&field.name, field.scaling);
        if let Some(null) = scaling.null.filter(|_| scaling.whole(0) != Some(0))
            && numbers.contains(&(null as f64))
        {
            remarks.warnings.push(format!(
                "Column {name:?} holds {null}, which is its TNULL. The standard compares TNULL with \
                 values before they are scaled, so these were kept, but astropy writes missing \
                 unsigned integers this way."
            ));
        }
        const EXACT_LIMIT: f64 = (1_u64 << 53) as f64;
        if field.format.element == Element::Number(NumberType::I64)
            && scaling.whole(0).is_some()
            && numbers.iter().any(|number| number.abs() >= EXACT_LIMIT)
        {
            let mut exact = Vec::with_capacity(count);
            each(&mut |cell, index| {
                exact.push(match NumberType::I64.read(&cell[8 * index..]) {
                    Stored::Integer(stored) if scaling.null != Some(stored.into()) => {
                        scaling.whole(stored)
                    }
                    _ => None,
                });
            })?;
            return Ok(long_integers(name, &exact, numbers, remarks));
        }
        Ok(FitsValues::Numbers(numbers))
    }
}

/// Integers too long for an `f64` become text if rounding would merge them, as with identifiers.
fn long_integers(
    name: &str,
    exact: &[Option<i128>],
    rounded: Vec<f64>,
    remarks: &mut Remarks,
) -> FitsValues {
    let mut sorted = exact.iter().flatten().collect_vec();
    sort_with(&mut sorted, Ord::cmp);
    let mut neighbours = sorted.into_iter().tuple_windows();
    let would_merge = neighbours.any(|(low, high)| low != high && *low as f64 == *high as f64);
    let outcome = if would_merge { "read as text" } else { "rounded" };
    remarks
        .notes
        .push(format!("Column {name:?} has integers of 16 digits or more, which were {outcome}."));
    if !would_merge {
        return FitsValues::Numbers(rounded);
    }
    let digits = |value: &Option<i128>| value.map(|value| value.to_string()).unwrap_or_default();
    FitsValues::Text(exact.iter().map(digits).collect())
}
