//! The machine-readable tables of the AAS journals and CDS: a byte-by-byte description of the
//! columns, notes between rules of dashes, and then the rows.

use itertools::Itertools;

use super::fixed_width::{self, FixedColumn};
use super::lines::numbered_lines;
use super::options::ReadOptions;
use super::raw::{Declared, RawTable};
use super::size_limit::check_width;
use crate::data::table::ColumnHeading;
use crate::error::{Error, Result};

/// `None` if the text is not such a table.
pub(super) fn table(text: &str, options: &ReadOptions) -> Result<Option<RawTable>> {
    const TITLE: &str = "byte-by-byte description";
    let is_title = |(line, _): &(&str, usize)| {
        line.trim_start().get(..TITLE.len()).is_some_and(|start| start.eq_ignore_ascii_case(TITLE))
    };
    let is_rule = |line: &str| {
        line.len() >= 10
            && line.trim_end().bytes().all(|byte| matches!(byte, b'-' | b'='))
            && !line.starts_with(' ')
    };
    let mut titles = numbered_lines(text).filter(is_title);
    let Some((_, title)) = titles.next() else { return Ok(None) };
    let last_rule = numbered_lines(text).filter(|(line, _)| is_rule(line)).last();
    let mut rows = numbered_lines(text)
        .skip(last_rule.map_or(title, |(_, number)| number))
        .skip_while(|(line, _)| line.trim().is_empty())
        .peekable();
    if titles.next().is_some()
        || rows
            .peek()
            .is_some_and(|(line, _)| line.starts_with("(End)") || line.starts_with("Note"))
    {
        return Err(Error::data(
            "this is a catalogue's ReadMe, which describes tables that lie in other files; download \
             the table as FITS, or convert it with astropy's `ascii.read(table, readme=..)`",
        ));
    }

    let mut columns: Vec<FixedColumn> = Vec::new();
    let mut indent = usize::MAX;
    for (line, number) in numbered_lines(text).skip(title) {
        match column(line) {
            // An explanation that goes on to another line is indented past the labels.
            _ if line.len() - line.trim_start().len() > indent => {}
            Some(column) => {
                indent = line.find(char::is_alphabetic).unwrap_or(indent);
                columns.push(column);
                check_width(columns.len())?;
            }
            None if is_rule(line) && !columns.is_empty() => break,
            None if line.trim_start().starts_with(|first: char| first.is_ascii_digit()) => {
                return Err(Error::data(format!(
                    "line {number} does not give a column's bytes, format, unit and label"
                )));
            }
            None => {}
        }
    }
    if columns.is_empty() {
        return Err(Error::data(format!("no column is described below line {title}")));
    }
    fixed_width::table(columns, rows, options).map(Some)
}

/// Reads `  6- 10 F5.2  mag  Vmag  [0/20]?=99.99 Magnitude`.
fn column(line: &str) -> Option<FixedColumn> {
    let (bytes, rest) = line.split_at(line.find(char::is_alphabetic)?);
    let (first, last) = bytes.split_once('-').unwrap_or((bytes, bytes));
    let (first, last) = (first.trim().parse::<usize>().ok()?, last.trim().parse().ok()?);
    let mut words = rest.split_whitespace();
    let (format, unit, label) = words.next_tuple()?;
    let is_format =
        format.starts_with(['A', 'I', 'F', 'E', 'D']) && format[1..].parse::<f64>().is_ok();
    let explanation = words.join(" ");
    let explanation = explanation.trim_start_matches('*');
    // A range of values may come first, with its brackets either way round.
    let after_range =
        explanation.strip_prefix(['[', ']']).and_then(|range| range.split_once(['[', ']']));
    let null = after_range.map_or(explanation, |(_, rest)| rest).trim_start().strip_prefix("?=");
    let missing =
        null.and_then(|null| null.split(' ').next()).map(|null| null.trim_matches('"').into());
    (is_format && (1..=last).contains(&first)).then(|| FixedColumn {
        heading: ColumnHeading::with_unit(
            label,
            if unit.trim_matches('-').is_empty() { "" } else { unit },
        ),
        span: first - 1..last,
        declared: Declared { is_text: format.starts_with('A'), missing },
    })
}
