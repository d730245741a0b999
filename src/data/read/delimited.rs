//! Finding the table in delimited text: where its rows start and end, and that they share one
//! format.
//!
//! The format is inferred from the last rows. The table starts at the first row in that format, so
//! a malformed row further down is an error, and is never taken for the end of a preamble.

use itertools::Itertools;

use super::header;
use super::lines::{TextLine, lines};
use super::options::ReadOptions;
use super::row_format::RowFormat;
use super::separator::Separator;
use super::table::{RawCells, RawTable, excerpt, listed};
use crate::error::Result;

pub(super) fn table(text: &str, row_word: &'static str, options: &ReadOptions) -> Result<RawTable> {
    let range = options.lines.clone().unwrap_or(0..=usize::MAX);
    let lines = lines(text);
    let is_candidate = |line: &&TextLine| !line.is_comment && range.contains(&line.number);
    let candidates: Vec<TextLine> = lines.iter().filter(is_candidate).copied().collect();
    let separator = (options.separator)
        .or_else(|| Separator::declared(lines.first()?))
        .unwrap_or_else(|| Separator::detect(&candidates));
    let row_format = RowFormat::of_last_rows(&candidates, separator, row_word)?;

    let start_is_given = *range.start() > 0;
    let first = if start_is_given { 0 } else { row_format.first_row(&candidates)? };
    let footer =
        candidates[first + 1..].iter().rev().take_while(|row| row_format.is_footer(row)).count();
    let (rows, footer) = candidates[first..].split_at(candidates.len() - first - footer);
    row_format.check_rows(rows)?;
    if options.lines.is_none() {
        row_format.check_ends(rows)?;
    }

    let above = &lines[..lines.partition_point(|line| line.number < rows[0].number)];
    // Rows that were left out or commented out must not hide the header.
    let is_left_out = |line: &&TextLine| match line.is_comment {
        true => row_format.is_row(&TextLine { text: line.content(), ..**line }),
        false => {
            start_is_given
                && row_format.is_malformed_row(line)
                && !row_format.is_numbered_header(line, true)
        }
    };
    let above = &above[..above.len() - above.iter().rev().take_while(is_left_out).count()];
    let header = header::find(above, &rows[0], &row_format, options)?;
    if header.headings.is_empty() && options.separator.is_none() {
        row_format.check_commas_separate(rows)?;
    }
    let width = row_format.width().max(header.headings.len());
    if rows.len().saturating_mul(width) > 4 * text.len() {
        return Err(row_format.error(&rows[0], "the rows are far shorter than the table is wide"));
    }
    let cells = (rows.iter())
        .flat_map(|row| separator.split(row.text).into_iter().pad_using(width, |_| "").take(width));
    let mut table = RawTable::new(RawCells::of_text(cells), width, header.headings);
    table.header_is_certain = header.is_certain;
    table.separator = Some(separator);
    table.row_word = row_word;
    table.lines = rows.iter().map(|row| row.number).collect();

    let (top, bottom) = (rows[0].number, rows[rows.len() - 1].number);
    table.notes.push(format!("The numbers are in {row_word}s {top} to {bottom}."));
    let is_inside = |line: &&TextLine| line.is_comment && (top..bottom).contains(&line.number);
    let below_header =
        above.iter().filter(|line| header.line.is_some_and(|header| line.number > header));
    let skipped = below_header.chain(lines.iter().filter(is_inside)).chain(footer).collect_vec();
    if !skipped.is_empty() {
        let quoted =
            |line: &&TextLine| format!("{row_word} {} {}", line.number, excerpt(line.text));
        let remarks = listed(skipped.iter().map(quoted));
        table.notes.push(format!("Taken as units or remarks: {remarks}."));
    }
    Ok(table)
}
