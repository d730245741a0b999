//! Plain columns from a binary table, whose cells may hold vectors.
//!
//! A spectrum is often one row of long vectors, or a row for each order. Those are unrolled, so that
//! each element has a row. In any other table a short vector becomes a column for each element.

use itertools::Itertools;

use super::binary::{BinaryTable, Field};
use super::column::{FitsColumn, FitsValues};
use super::format::Element;
use crate::data::fits::extension::Remarks;
use crate::data::fits::hdu::Hdu;
use crate::data::fits::number::{check_decoded_size, product};
use crate::error::Result;
use crate::numeric::order::sort_with;
use crate::text::join_with_and;

/// The longest vector that becomes columns: enough for bands and apertures, but not for spectra.
const LONGEST_SPLIT: usize = 16;

/// A column to be read: the values at `indices` of each cell of a field.
struct Selection<'a> {
    field: &'a Field,
    name: String,
    indices: std::ops::Range<usize>,
    /// How often each value is repeated.
    copies: usize,
    size: usize,
}

pub(super) fn columns(hdu: &Hdu, remarks: &mut Remarks) -> Result<Vec<FitsColumn>> {
    let table = BinaryTable::new(hdu)?;
    let measures: Vec<_> = table.fields.iter().map(|field| table.measure(field)).try_collect()?;
    let unrolled = unrolled_length(table.rows, measures.iter().filter_map(|(length, _)| *length));

    let (mut selections, mut left_out) = (Vec::new(), Vec::new());
    for (field, &(length, size)) in table.fields.iter().zip(&measures) {
        let name = &field.name;
        let mut select = |name: String, indices, copies| {
            selections.push(Selection { field, name, indices, copies, size });
        };
        match (length, unrolled) {
            (Some(length), Some(wanted)) if length == wanted => select(name.clone(), 0..length, 1),
            (Some(1), Some(copies)) if table.rows > 1 => select(name.clone(), 0..1, copies),
            (Some(1), None) => select(name.clone(), 0..1, 1),
            (Some(length @ 2..=LONGEST_SPLIT), None) => {
                (0..length).for_each(|at| select(format!("{name}_{}", at + 1), at..at + 1, 1));
            }
            _ => left_out.push(format!("{name:?}")),
        }
    }
    // What varies along the vectors comes first.
    sort_with(&mut selections, |a, b| a.copies.cmp(&b.copies));
    let rows = product(&[table.rows, unrolled.unwrap_or(1)]);
    check_decoded_size(rows, selections.iter().map(|selection| selection.size).sum())?;

    let mut columns = Vec::new();
    for Selection { field, name, indices, copies, .. } in selections {
        let indices = indices.flat_map(|index| std::iter::repeat_n(index, copies)).collect_vec();
        let is_complex = matches!(field.format.element, Element::Complex(_));
        let suffixes = if is_complex { &["_real", "_imag"][..] } else { &[""] };
        for (part, suffix) in suffixes.iter().enumerate() {
            let values = table.values(field, &indices, part, remarks)?;
            columns.push(FitsColumn {
                name: format!("{name}{suffix}"),
                unit: field.unit.clone(),
                values,
            });
        }
    }
    match unrolled {
        Some(length) if table.rows > 1 => {
            let numbers = (0..rows).map(|index| (index / length + 1) as f64).collect();
            let values = FitsValues::Numbers(numbers);
            columns.push(FitsColumn { name: "fits_row".into(), unit: None, values });
            remarks.warnings.push(format!(
                "Each of the {} rows holds vectors of {length} values, which were put end to end. \
                 To fit them apart, group the table by \"fits_row\".",
                table.rows
            ));
        }
        Some(_) => remarks
            .notes
            .push("The table's one row holds vectors, which were read as columns.".into()),
        None => {}
    }
    if !left_out.is_empty() {
        remarks.notes.push(format!(
            "Not read, as the shape of their cells does not suit the other columns: {}.",
            join_with_and(&left_out, 8)
        ));
    }
    Ok(columns)
}

/// The commonest length of vector, if the table is to be unrolled.
fn unrolled_length(rows: usize, lengths: impl Iterator<Item = usize>) -> Option<usize> {
    let shortest = if rows == 1 { 2 } else { LONGEST_SPLIT + 1 };
    let counts = lengths.filter(|length| *length >= shortest).sorted().dedup_with_count();
    let (count, length) = counts.max()?;
    (count > 1 || (rows == 1 && length > LONGEST_SPLIT)).then_some(length)
}
