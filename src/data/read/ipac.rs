//! IPAC tables: up to four lines of names, types, units and nulls between bars, above rows whose
//! values lie between the same bars.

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
    let is_content = |(line, _): &(&str, usize)| !line.trim().is_empty() && !line.starts_with('\\');
    let mut lines = numbered_lines(text).filter(is_content).peekable();
    let header = lines.peeking_take_while(|(line, _)| line.starts_with('|')).take(5).collect_vec();
    check_width(header.first().map_or(0, |(names, _)| names.matches('|').count()))?;
    let cells = |at: usize| {
        let line = header.get(at).map_or("", |(line, _)| line.trim_end());
        let cells = line.strip_prefix('|').unwrap_or_default().split_terminator('|');
        cells.map(str::trim).collect_vec()
    };
    let [names, types, units, nulls] = [0, 1, 2, 3].map(cells);
    let types =
        types.iter().map(|name| is_text_type(name.trim_matches('-'))).collect::<Option<Vec<_>>>();
    // In Markdown every row has bars, and a second line holds only dashes.
    let Some(types) = types.filter(|_| {
        !names.is_empty() && header.len() < 5 && (text.starts_with('\\') || lines.peek().is_some())
    }) else {
        return Ok(None);
    };
    if let Some((_, number)) = header
        .iter()
        .find(|(line, _)| line.trim_end().split_terminator('|').count() != names.len() + 1)
    {
        return Err(Error::data(format!(
            "line {number} of the header does not have the {} columns of the first",
            names.len()
        )));
    }

    let bars = header[0].0.chars().positions(|letter| letter == '|').chain([usize::MAX]);
    let column = |(at, (name, (left, right))): (usize, (&&str, (usize, usize)))| FixedColumn {
        heading: ColumnHeading::with_unit(
            name.trim_matches(['-', ' ']),
            units.get(at).map_or("", |unit| unit.trim_matches('-')),
        ),
        span: left + 1..right,
        declared: Declared {
            is_text: types.get(at) == Some(&true),
            missing: nulls.get(at).filter(|null| !null.is_empty()).map(|null| null.to_string()),
        },
    };
    let columns = names.iter().zip(bars.tuple_windows()).enumerate().map(column).collect_vec();
    // Rows that were typed by hand need not lie between the bars.
    let is_aligned = lines.clone().all(|(row, _)| {
        let mut letters = header[0].0.chars().zip(row.chars());
        letters.all(|(above, letter)| above != '|' || letter == ' ')
    });
    let has_word_for_each = |(row, _): (&str, usize)| row.split_whitespace().count() == names.len();
    let is_bare = header.len() == 1 && !text.starts_with('\\');
    match (is_aligned, lines.clone().all(has_word_for_each)) {
        (_, true) if is_bare || !is_aligned => {
            fixed_width::between_spaces(columns, lines, options).map(Some)
        }
        // One line between bars may be the header of any kind of table.
        (false, false) if is_bare => Ok(None),
        _ => fixed_width::table(columns, lines, options).map(Some),
    }
}

/// `None` if it is not the name of a type, in full or cut short.
fn is_text_type(name: &str) -> Option<bool> {
    let name = name.trim().to_lowercase();
    let types = ["double", "integer", "long", "float", "real", "char", "date"];
    types.iter().position(|known| !name.is_empty() && known.starts_with(&name)).map(|at| at > 4)
}
