//! Finding the table in delimited text: where its rows start and end, and that they share one
//! format.
//!
//! The format is inferred from the last rows. The table starts at the first row in that format, so
//! a malformed row further down is an error, and is never taken for the end of a preamble.

use itertools::Itertools;

use super::layout_guesses::Layout;
use super::lines::{TextLine, lines};
use super::options::ReadOptions;
use super::raw::{Cells, RawTable};
use super::row_format::RowFormat;
use super::separator::Separator;
use super::size_limit::check_filled;
use super::{header, missing};
use crate::data::table::{HeaderState, Texts, excerpt, listed};
use crate::error::{Error, Result};

pub(super) fn table(text: &str, row_word: &'static str, options: &ReadOptions) -> Result<RawTable> {
    let lines = lines(text);
    if let Some(header) = options.header.filter(|&at| !lines.iter().any(|line| line.number == at)) {
        return Err(Error::setting(format!(
            "{row_word} {header} is empty, so it is not the header"
        )));
    }
    let is_candidate = |line: &&TextLine| {
        !line.is_comment && options.includes_line(line.number) && Some(line.number) > options.header
    };
    let candidates: Vec<TextLine> = lines.iter().filter(is_candidate).copied().collect();
    let separator = (options.separator)
        .or_else(|| Separator::declared(lines.first()?))
        .unwrap_or_else(|| Separator::detect(&candidates));
    let row_format = RowFormat::of_last_rows(&candidates, separator, row_word, &options.missing)?;

    let start_is_given = options.lines.as_ref().is_some_and(|lines| *lines.start() > 0);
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
        _ if Some(line.number) == options.header => false,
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
    check_filled(rows.len(), width, text.len())?;
    let mut cells = Texts::default();
    for row in rows {
        for cell in separator.split(row.text).into_iter().pad_using(width, |_| "").take(width) {
            if cell.contains('"') {
                cells.push(&cell.replace("\"\"", "\""))
            } else {
                cells.push(cell)
            }
        }
    }

    let (top, bottom) = (rows[0].number, rows[rows.len() - 1].number);
    let is_inside = |line: &&TextLine| line.is_comment && (top..bottom).contains(&line.number);
    let inside = lines.iter().filter(is_inside).collect_vec();
    let below_header =
        above.iter().filter(|line| header.line.is_some_and(|header| line.number > header));
    let layout = Layout {
        all: &lines,
        above,
        rows,
        inside: &inside,
        header: &header,
        row_format: &row_format,
    };
    let guesses = layout.guesses(options);
    let skipped = below_header.chain(inside.iter().copied()).chain(footer).collect_vec();

    let mut table = RawTable::of_rows(Cells::Text(cells), width, header.headings);
    if !header.is_certain && table.source.header == HeaderState::Certain {
        table.source.header = HeaderState::Uncertain;
    }
    (table.separator, table.source.row_word, table.source.guesses) =
        (Some(separator), row_word, guesses);
    table.lines = rows.iter().map(|row| row.number).collect();
    let steps =
        || rows.iter().tuple_windows().map(|(row, next)| (row.number, next.number - row.number));
    let least = steps().map(|(_, step)| step).min();
    table.source.gap = steps().find(|(_, step)| Some(*step) != least).map(|(line, _)| line + 1);
    let is_remark = |line: &&TextLine| match line.number < top {
        true => line.is_comment || !row_format.is_row(line) || !start_is_given,
        false => line.is_comment,
    };
    let remarks = lines.iter().filter(is_remark).filter(|line| Some(line.number) != header.line);
    table.missing = missing::declared_in(remarks.map(|line| line.text));

    let notes = &mut table.source.notes;
    notes.push(format!("The numbers are in {row_word}s {top} to {bottom}."));
    if !table.missing.is_empty() {
        notes
            .push(format!("The file says that {} is a missing value.", table.missing.join(" or ")));
    }
    if !skipped.is_empty() {
        let quoted =
            |line: &&TextLine| format!("{row_word} {} {}", line.number, excerpt(line.text));
        let remarks = listed(skipped.iter().map(quoted));
        notes.push(format!("Taken as units or remarks: {remarks}."));
    }
    Ok(table)
}
