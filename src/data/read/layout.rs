//! Finding the table in a text: where its rows start and end, and that they all have one shape.
//!
//! The last rows give the shape. The table starts at the first row of that shape, so a damaged row
//! further down is an error and never the end of a preamble.

use itertools::Itertools;

use super::header;
use super::lines::{Line, lines};
use super::number::{is_missing, is_number, resembles_number, rough};
use super::options::Options;
use super::separator::Separator;
use super::table::{Cells, Table, excerpt, listed};
use crate::error::{Error, Result};

/// What the rows of the table have in common.
pub(super) struct Shape {
    pub separator: Separator,
    /// For each column, whether it holds numbers.
    pub numeric: Vec<bool>,
    /// "line" or "row".
    row_word: &'static str,
}

pub(super) fn table(text: &str, row_word: &'static str, options: &Options) -> Result<Table> {
    let range = options.lines.clone().unwrap_or(0..=usize::MAX);
    let lines = lines(text);
    let is_candidate = |line: &&Line| !line.is_comment && range.contains(&line.number);
    let candidates: Vec<Line> = lines.iter().filter(is_candidate).copied().collect();
    let separator = (options.separator)
        .or_else(|| Separator::declared(lines.first()?))
        .unwrap_or_else(|| Separator::detect(&candidates));
    let shape = Shape::of_last_rows(&candidates, separator, row_word)?;

    let start_is_given = *range.start() > 0;
    let first = if start_is_given { 0 } else { shape.first_row(&candidates)? };
    let footer =
        candidates[first + 1..].iter().rev().take_while(|row| shape.is_footer(row)).count();
    let (rows, footer) = candidates[first..].split_at(candidates.len() - first - footer);
    shape.check_rows(rows)?;
    if options.lines.is_none() {
        shape.check_ends(rows)?;
    }

    let above = &lines[..lines.partition_point(|line| line.number < rows[0].number)];
    let header = header::find(above, &rows[0], &shape, options)?;
    if header.headings.is_empty() && options.separator.is_none() {
        shape.check_commas_separate(rows)?;
    }
    let width = shape.width().max(header.headings.len());
    if rows.len().saturating_mul(width) > 4 * text.len() {
        return Err(shape.error(&rows[0], "the rows are far shorter than the table is wide"));
    }
    let cells = (rows.iter())
        .flat_map(|row| separator.split(row.text).into_iter().pad_using(width, |_| "").take(width));
    let mut table = Table::new(Cells::of_text(cells), width, header.headings);
    table.header_is_certain = header.is_certain;
    table.separator = Some(separator);
    table.row_word = row_word;
    table.lines = rows.iter().map(|row| row.number).collect();

    let (top, bottom) = (rows[0].number, rows[rows.len() - 1].number);
    table.notes.push(format!("The numbers are in {row_word}s {top} to {bottom}."));
    let is_inside = |line: &&Line| line.is_comment && (top..bottom).contains(&line.number);
    let passed_over = lines.iter().filter(is_inside).chain(footer).collect_vec();
    if !passed_over.is_empty() {
        let quoted = |line: &&Line| format!("{row_word} {} {}", line.number, excerpt(line.text));
        let remarks = listed(passed_over.iter().map(quoted));
        table.notes.push(format!("Taken as remarks: {remarks}."));
    }
    Ok(table)
}

impl Shape {
    fn of_last_rows(rows: &[Line], separator: Separator, row_word: &'static str) -> Result<Self> {
        let has_number = |cells: &Vec<&str>| cells.iter().any(|cell| is_number(cell));
        let last: Vec<_> = (rows.iter().rev().map(|row| separator.split(row.text)))
            .skip_while(|cells| !has_number(cells))
            .filter(|cells| !cells.iter().all(|cell| is_missing(cell)))
            .take_while(has_number)
            .take(50)
            .collect();
        let widths = last.iter().map(Vec::len).counts();
        let Some(width) = last.iter().map(Vec::len).max_by_key(|width| widths[width]) else {
            let example = rows.last().map_or(String::new(), |row| {
                format!(", such as {row_word} {} {}", row.number, excerpt(row.text))
            });
            return Err(Error::data(format!(
                "there are no rows of numbers, only text{example}; if something unusual parts the \
                 columns, give it to DataFile's `separator`"
            )));
        };
        let is_numeric = |column: usize| {
            let cells = last.iter().filter(|cells| cells.len() == width).map(|cells| cells[column]);
            let (numbers, words): (Vec<_>, Vec<_>) =
                cells.filter(|cell| !is_missing(cell)).partition(|cell| is_number(cell));
            !numbers.is_empty() && numbers.len() >= words.len()
        };
        Ok(Self { separator, numeric: (0..width).map(is_numeric).collect(), row_word })
    }

    pub fn width(&self) -> usize {
        self.numeric.len()
    }

    pub fn error(&self, line: &Line, message: &str) -> Error {
        Error::data(format!("{} {} {}: {message}", self.row_word, line.number, excerpt(line.text)))
    }

    /// The cells that lie in numeric columns.
    fn values<'a>(&self, cells: &[&'a str]) -> Vec<&'a str> {
        cells
            .iter()
            .zip(&self.numeric)
            .filter(|(_, numeric)| **numeric)
            .map(|(cell, _)| *cell)
            .collect()
    }

    /// Whether every number is in its column. Delimited rows may differ in their trailing notes.
    fn is_aligned(&self, cells: &[&str]) -> bool {
        let numbers = cells.iter().positions(|cell| is_number(cell));
        cells.len() == self.width()
            || (self.separator != Separator::SPACE
                && numbers.eq(self.numeric.iter().positions(|numeric| *numeric)))
    }

    fn is_row(&self, line: &Line) -> bool {
        let cells = self.separator.split(line.text);
        let values = self.values(&cells);
        self.is_aligned(&cells)
            && values.iter().all(|cell| is_number(cell) || is_missing(cell))
            && values.iter().any(|cell| is_number(cell))
    }

    /// Whether a line just above the rows is one of them gone wrong, and not a title or a header.
    fn is_damaged_row(&self, line: &Line) -> bool {
        let cells = self.separator.split(line.text);
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let numbers = cells.iter().filter(|cell| is_number(cell)).count();
        if cells.len() != self.width() {
            return 2 * numbers > filled || cells.iter().all(|cell| resembles_number(cell));
        }
        let values = self.values(&cells);
        // Dashes are also the units of pure numbers, and nA is a unit.
        let is_absent = |cell: &&str| is_missing(cell) && !matches!(*cell, "" | "-" | "nA");
        values.iter().any(|cell| is_number(cell))
            || values.iter().all(|cell| is_absent(cell) || resembles_number(cell))
    }

    fn is_footer(&self, line: &Line) -> bool {
        let cells = self.separator.split(line.text);
        let words = cells.iter().filter(|cell| !is_missing(cell)).count();
        let values = self.numeric.iter().filter(|numeric| **numeric).count();
        !line.has_digit() && !is_missing(cells[0]) && (words < values || words > self.width())
    }

    fn first_row(&self, lines: &[Line]) -> Result<usize> {
        let sound = lines.iter().position(|line| self.is_row(line)).unwrap_or(lines.len() - 1);
        let mut first = sound
            - lines[..sound].iter().rev().take_while(|line| self.is_damaged_row(line)).count();
        if self.numbers_its_columns(&lines[first], true) && first + 1 < lines.len() {
            first += 1;
        }
        let is_all_numbers = |line: &Line| {
            let mut cells = self.separator.split(line.text);
            cells.retain(|cell| !cell.is_empty());
            cells.len() > 1 && cells.iter().all(|cell| is_number(cell))
        };
        match lines[..first].windows(3).find(|three| three.iter().all(is_all_numbers)) {
            Some(other) => Err(self.error(
                &other[0],
                &format!(
                    "one table starts here and another at {} {}; choose with DataFile's `lines`",
                    self.row_word, lines[first].number
                ),
            )),
            None => Ok(first),
        }
    }

    /// Whether the line is `0,1,2` or, if `indexed`, `,0,1,2`: pandas's header for nameless columns.
    fn numbers_its_columns(&self, line: &Line, indexed: bool) -> bool {
        let cells = self.separator.split(line.text);
        let (index, names) = cells.split_at(usize::from(indexed));
        index.iter().all(|cell| cell.is_empty())
            && cells.len() > 1
            && names.iter().zip(0..).all(|(name, place)| *name == place.to_string())
    }

    fn check_rows(&self, rows: &[Line]) -> Result<()> {
        for row in rows {
            let cells = self.separator.split(row.text);
            if !self.is_aligned(&cells) {
                let (found, wanted) = (cells.len(), self.width());
                let column = found.min(wanted) + 1;
                let fault = if found < wanted { "missing" } else { "extra" };
                let hint = match self.separator == Separator::COMMA && found > wanted {
                    true => " (a number with a comma in it needs quotes)",
                    false => "",
                };
                return Err(self.error(
                    row,
                    &format!(
                        "column {column} is {fault}, as other rows have {wanted} values and this \
                         has {found}{hint}; mend it, or give the table's extent to DataFile's `lines`"
                    ),
                ));
            }
        }
        Ok(())
    }

    /// The first and last rows can look like data and not be.
    fn check_ends(&self, rows: &[Line]) -> Result<()> {
        let (first, last) = (&rows[0], &rows[rows.len() - 1]);
        let label = self.separator.split(last.text)[0].trim_end_matches(':').to_lowercase();
        if ["total", "totals", "sum", "mean", "average"].contains(&label.as_str()) {
            let remedy = format!("leave it out with DataFile's `lines(..{})`", last.number);
            return Err(self.error(last, &format!("this sums up the table; {remedy}")));
        }
        if rows.len() > 2 && self.numbers_its_columns(first, false) {
            let next = rows[1..].iter().take(20).map(|row| self.separator.split(row.text));
            let starts_again = rough(self.separator.split(rows[1].text)[0]) == Some(0.0);
            if starts_again || next.flatten().all(|cell| cell.contains(['.', ',', 'e'])) {
                let message = format!(
                    "these may be data or the columns' numbers; keep them with DataFile's \
                     `lines({}..)`, or pass over them with `lines({}..)`",
                    first.number, rows[1].number
                );
                return Err(self.error(first, &message));
            }
        }
        Ok(())
    }

    /// Without a header, only a leading zero betrays that `1,05` is one number and not two.
    fn check_commas_separate(&self, rows: &[Line]) -> Result<()> {
        let is_split_number = |row: &&Line| {
            !row.text.contains(['.', '"'])
                && row.text.split(',').skip(1).any(|cell| {
                    cell.starts_with('0')
                        && cell[1..].starts_with(|next: char| next.is_ascii_digit())
                })
        };
        match rows.iter().find(is_split_number).filter(|_| self.separator == Separator::COMMA) {
            Some(row) => Err(self.error(
                row,
                "a comma here may part two columns or lie inside one number; give DataFile's \
                 `separator(',')` for the first, or `separator(' ')` for the second",
            )),
            None => Ok(()),
        }
    }
}
