//! ASCII tables, whose fields are at fixed places in each row (section 7.2).

use itertools::Itertools;

use super::column::{FitsColumn, FitsValues, heading, text};
use crate::data::fits::extension::Remarks;
use crate::data::fits::hdu::Hdu;
use crate::data::fits::header::FitsHeader;
use crate::data::fits::number::{Scaling, Stored, check_decoded_size};
use crate::error::{Error, Result};

struct Field {
    number: usize,
    start: usize,
    width: usize,
    /// The digits after the point, or `None` for text.
    decimals: Option<u16>,
}

impl Field {
    fn new(header: &FitsHeader, number: usize, row_width: usize) -> Result<Self> {
        let code = header.text(&format!("TFORM{number}"))?.trim().to_ascii_uppercase();
        let first = header.count(&format!("TBCOL{number}"))?;
        let parse = || {
            let (letter, sizes) = code.split_at_checked(1)?;
            let (width, decimals) = sizes.split_once('.').unwrap_or((sizes, "0"));
            let decimals = match letter {
                "A" => None,
                "I" => Some(0),
                "F" | "E" | "D" => Some(decimals.parse().ok()?),
                _ => return None,
            };
            let (start, width) = (first.checked_sub(1)?, width.parse().ok()?);
            (start.checked_add(width)? <= row_width).then_some(Self {
                number,
                start,
                width,
                decimals,
            })
        };
        parse().ok_or_else(|| {
            Error::data(format!(
                "TFORM{number} is {code:?} and TBCOL{number} is {first}, which is no field of a row \
                 of {row_width} characters; the header is damaged"
            ))
        })
    }
}

pub(super) fn columns(hdu: &Hdu, remarks: &mut Remarks) -> Result<Vec<FitsColumn>> {
    let (header, row_width, rows) = (&hdu.header, hdu.axes[0], hdu.axes[1]);
    let fields: Vec<Field> = (1..=header.index_count("TFIELDS")?)
        .map(|number| Field::new(header, number, row_width))
        .try_collect()?;
    // Fields may overlap, so the size of the file does not bound this.
    let size = |field: &Field| match field.decimals {
        Some(_) => field.width.max(size_of::<f64>()),
        None => field.width + size_of::<String>(),
    };
    check_decoded_size(rows, fields.iter().map(size).sum())?;
    fields.iter().map(|field| column(hdu, field, remarks)).collect()
}

fn column(hdu: &Hdu, field: &Field, remarks: &mut Remarks) -> Result<FitsColumn> {
    let (name, unit) = heading(&hdu.header, field.number);
    let null = hdu.header.label(&format!("TNULL{}", field.number));
    let cells = hdu.data.chunks_exact(hdu.axes[0]).take(hdu.axes[1]).map(|row| {
        let cell = text(row[field.start..][..field.width].trim_ascii());
        if Some(&cell) == null.as_ref() { String::new() } else { cell }
    });
    let Some(decimals) = field.decimals else {
        return Ok(FitsColumn { name, unit, values: FitsValues::Text(cells.collect()) });
    };
    let scaling = Scaling::of_column(&hdu.header, field.number, false)?;
    let (mut numbers, mut has_implied_point) = (Vec::new(), false);
    for (row, cell) in (1..).zip(cells) {
        let mut value = number(&cell).ok_or_else(|| {
            let start: String = cell.chars().take(60).collect();
            Error::data(format!("row {row} of {name:?} is {start:?}, which is not a number"))
        })?;
        if decimals > 0 && value.is_normal() && !cell.contains('.') {
            value /= 10_f64.powi(decimals.into());
            has_implied_point = true;
        }
        numbers.push(scaling.physical(Stored::Real(value)));
    }
    if has_implied_point {
        remarks.warnings.push(format!(
            "Column {name:?} has numbers with no decimal point. As the standard asks, one was put \
             before their last {decimals} digits, which astropy does not do."
        ));
    }
    Ok(FitsColumn { name, unit, values: FitsValues::Numbers(numbers) })
}

/// A number as Fortran writes it. The standard reads a blank field as 0, but writers mean a missing
/// value by it.
fn number(cell: &str) -> Option<f64> {
    if cell.is_empty() {
        return Some(f64::NAN);
    }
    let cell = cell.replace(['D', 'd'], "E");
    cell.parse().ok().or_else(|| {
        // An exponent may follow its sign alone, as in 1.5-100.
        let (mantissa, exponent) = cell.split_at(cell.rfind(['+', '-'])?);
        format!("{mantissa}E{exponent}").parse().ok()
    })
}
