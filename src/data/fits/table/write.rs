//! Columns as a binary table of 64-bit floats and strings.

use itertools::Itertools;

use super::column::{FitsColumn, FitsValues};
use crate::data::fits::card::require_printable;
use crate::data::fits::file::check_name;
use crate::data::fits::hdu::{Hdu, HduKind};
use crate::error::{Error, Result};

/// The standard's spellings (section 4.3) of the symbols in units that are not ASCII.
const UNIT_SYMBOLS: [(&str, &str); 9] = [
    ("\u{B5}", "u"),
    ("\u{3BC}", "u"),
    ("\u{C5}", "Angstrom"),
    ("\u{212B}", "Angstrom"),
    ("\u{3A9}", "Ohm"),
    ("\u{2126}", "Ohm"),
    ("°", "deg"),
    ("²", "2"),
    ("³", "3"),
];

pub(super) fn binary_table(columns: &[FitsColumn]) -> Result<Hdu<'static>> {
    if !(1..=999).contains(&columns.len()) {
        let count = columns.len();
        return Err(Error::data(format!("a FITS table has from 1 to 999 columns, not {count}")));
    }
    if let Some(name) = columns.iter().map(|column| column.name.trim()).duplicates().next() {
        return Err(Error::data(format!("two columns are named {name:?}; rename one of them")));
    }
    let sizes: Vec<(usize, usize)> = columns.iter().map(rows_and_width).try_collect()?;
    let rows = sizes.iter().map(|(rows, _)| *rows).all_equal_value();
    let rows = rows.map_err(|_| Error::data("the columns of a table must have one length"))?;
    let axes = vec![sizes.iter().map(|(_, width)| width).sum(), rows];

    let mut header = Hdu::first_keywords(Some("BINTABLE"), 8, &axes)?;
    header.set("TFIELDS", columns.len().into())?;
    for (number, column, (_, width)) in itertools::izip!(1.., columns, &sizes) {
        check_name("a column", &column.name)?;
        header.set(&format!("TTYPE{number}"), column.name.trim().into())?;
        let format = match column.values {
            FitsValues::Numbers(_) => "D".into(),
            FitsValues::Text(_) => format!("{width}A"),
        };
        header.set(&format!("TFORM{number}"), format.into())?;
        if let Some(unit) = column.unit.clone() {
            let unit = UNIT_SYMBOLS.iter().fold(unit, |unit, (from, to)| unit.replace(from, to));
            header.set(&format!("TUNIT{number}"), unit.into())?;
        }
    }
    let mut data = Vec::with_capacity(axes[0] * rows);
    for (row, (column, (_, width))) in (0..rows).cartesian_product(columns.iter().zip(&sizes)) {
        let end = data.len() + width;
        match &column.values {
            FitsValues::Numbers(numbers) => data.extend(numbers[row].to_be_bytes()),
            FitsValues::Text(strings) => data.extend(strings[row].as_bytes()),
        }
        data.resize(end, 0);
    }
    Ok(Hdu { header, data: data.into(), kind: HduKind::BinaryTable, axes })
}

fn rows_and_width(column: &FitsColumn) -> Result<(usize, usize)> {
    match &column.values {
        FitsValues::Numbers(numbers) => Ok((numbers.len(), size_of::<f64>())),
        FitsValues::Text(strings) => {
            let printable = strings.iter().try_for_each(|string| require_printable(string));
            printable.map_err(|error| error.within(format!("column {:?}", column.name)))?;
            Ok((strings.len(), strings.iter().map(String::len).fold(1, usize::max)))
        }
    }
}
