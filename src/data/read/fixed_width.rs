//! Rows whose columns lie at stated positions, as in IPAC and machine-readable tables.

use std::ops::Range;

use super::options::ReadOptions;
use super::raw::{Cells, Declared, RawTable};
use super::size_limit::{check_filled, check_width};
use crate::data::table::{ColumnHeading, Texts, excerpt};
use crate::error::{Error, Result};

pub(super) struct FixedColumn {
    pub heading: ColumnHeading,
    /// Its characters, counted from 0.
    pub span: Range<usize>,
    pub declared: Declared,
}

/// Each row comes with its line number. There is at least one column.
pub(super) fn table<'a>(
    columns: Vec<FixedColumn>,
    rows: impl Iterator<Item = (&'a str, usize)>,
    options: &ReadOptions,
) -> Result<RawTable> {
    check_width(columns.len())?;
    let (mut cells, mut lines, mut size) = (Texts::default(), Vec::new(), 0);
    let (mut letters, mut cell, mut is_taken) = (Vec::new(), String::new(), Vec::new());
    for (row, number) in
        rows.filter(|(row, at)| !row.trim().is_empty() && options.includes_line(*at))
    {
        letters.clear();
        letters.extend(row.chars());
        is_taken.clear();
        is_taken.resize(letters.len(), false);
        let clipped = |column: &FixedColumn| {
            column.span.start.min(letters.len())..column.span.end.min(letters.len())
        };
        // Columns may overlap, but not so often that they multiply the file.
        size += row.len() + 1;
        let copied = columns.iter().map(|column| clipped(column).len()).sum();
        check_filled(lines.len() + 1, columns.len(), size + 10_000)?;
        check_filled(1, copied, row.len())?;
        columns.iter().for_each(|column| is_taken[clipped(column)].fill(true));
        for column in &columns {
            let span = clipped(column);
            cell.clear();
            cell.extend(&letters[span.clone()]);
            // A number that runs over its edge would be read without some of its digits.
            let spills = |inside: usize, outside: Option<usize>| {
                let is_numeric =
                    |at: usize| letters[at].is_ascii_digit() || "+-.".contains(letters[at]);
                let outside = outside.filter(|at| is_taken.get(*at) == Some(&false));
                letters[inside] != ' ' && outside.is_some_and(is_numeric)
            };
            if !column.declared.is_text
                && !span.is_empty()
                && (spills(span.start, span.start.checked_sub(1))
                    || spills(span.end - 1, Some(span.end)))
            {
                return Err(Error::data(format!(
                    "line {number}: the value of {} runs over characters {} to {}, where the header \
                     puts it; mend the file, or divide its rows at spaces with DataFile's \
                     `separator(' ')`",
                    excerpt(column.heading.name()),
                    column.span.start + 1,
                    column.span.end
                )));
            }
            cells.push(cell.trim());
        }
        lines.push(number);
    }
    assemble(columns, cells, lines)
}

/// The same for rows that have a word for each column, wherever it lies.
pub(super) fn between_spaces<'a>(
    columns: Vec<FixedColumn>,
    rows: impl Iterator<Item = (&'a str, usize)>,
    options: &ReadOptions,
) -> Result<RawTable> {
    let (rows, lines): (Vec<_>, _) = rows.filter(|(_, at)| options.includes_line(*at)).unzip();
    assemble(columns, rows.into_iter().flat_map(str::split_whitespace).collect(), lines)
}

fn assemble(columns: Vec<FixedColumn>, cells: Texts, lines: Vec<usize>) -> Result<RawTable> {
    if lines.is_empty() {
        return Err(Error::data("the header describes a table, but there are no rows below it"));
    }
    let (headings, declared): (Vec<_>, _) =
        columns.into_iter().map(|column| (column.heading, column.declared)).unzip();
    let mut table = RawTable::of_rows(Cells::Text(cells), headings.len(), headings);
    (table.declared, table.lines, table.source.row_word) = (declared, lines, "line");
    Ok(table)
}
