//! astropy's ECSV: a YAML header in comments, a line of names, and rows between spaces or commas.
//!
//! Only the header's `delimiter` and its list of columns are read, so no YAML parser is needed.

use itertools::Itertools;

use super::lines::{next_line, numbered_lines};
use super::options::ReadOptions;
use super::raw::{Cells, Declared, RawTable};
use super::separator::Separator;
use super::size_limit::check_width;
use crate::data::table::{ColumnHeading, Texts, excerpt};
use crate::error::{Error, Result};

/// `None` if the text is not ECSV.
pub(super) fn table(text: &str, options: &ReadOptions) -> Result<Option<RawTable>> {
    if !text.strip_prefix('#').is_some_and(|rest| rest.trim_start().starts_with("%ECSV")) {
        return Ok(None);
    }
    let header = numbered_lines(text).filter(|(line, _)| !line.trim().is_empty());
    let header =
        header.map_while(|(line, _)| line.strip_prefix('#')).filter(|line| !line.starts_with('#'));
    let header = header.map(|line| line.strip_prefix(' ').unwrap_or(line));
    let separator = match header.clone().find_map(|line| line.strip_prefix("delimiter:")) {
        Some(delimiter) => Separator(unquoted(delimiter).chars().next().unwrap_or(' ')),
        None => Separator::SPACE,
    };
    let columns = columns(header)?;
    let (headings, declared): (Vec<_>, Vec<_>) =
        columns.iter().map(|item| description(item)).unzip();

    // A masked value may be written with a second column that says so.
    let masked = |(at, pair): (usize, &[ColumnHeading])| {
        (pair[1].name().strip_suffix(".mask") == Some(pair[0].name())).then_some(at)
    };
    let masked = headings.windows(2).enumerate().filter_map(masked).collect_vec();
    let (mut cells, mut lines) = (Texts::default(), Vec::new());
    for (index, (record, number)) in records(text).enumerate() {
        let mut row = separator.split(record);
        if row.len() != headings.len() {
            let (found, wanted) = (row.len(), headings.len());
            return Err(Error::data(format!(
                "line {number} has {found} values, but the header describes {wanted} columns; mend it"
            )));
        }
        if index > 0 && options.includes_line(number) {
            for &at in &masked {
                row[at] = if row[at + 1] == "True" { "" } else { row[at] };
            }
            row.iter().for_each(|cell| cells.push(&cell.replace("\"\"", "\"")));
            lines.push(number);
        }
    }
    if lines.is_empty() {
        return Err(Error::data("the header describes a table, but there are no rows below it"));
    }
    let (width, top) = (headings.len(), records(text).next().map_or(0, |(_, number)| number));
    let mut table = RawTable::of_rows(Cells::Text(cells), width, headings);
    (table.declared, table.lines, table.source.row_word) = (declared, lines, "line");
    let is_like_row = |(line, number): &(&str, usize)| {
        let cells = separator.split(line);
        *number > top && line.starts_with('#') && cells.len() == width && cells[0].len() > 1
    };
    if let Some((line, number)) =
        numbered_lines(text).find(is_like_row).filter(|_| table.declared[0].is_text)
    {
        table.source.guesses.push(format!(
            "The text of line {number} {} was taken for a comment. If it is a row, put its first value in quotes.",
            excerpt(line)
        ));
    }
    Ok(Some(table))
}

/// The lines that are not comments, with their numbers. A quoted cell may hold line breaks.
fn records(mut text: &str) -> impl Iterator<Item = (&str, usize)> {
    let mut count = 0;
    std::iter::from_fn(move || {
        let (start, number) = (text, count + 1);
        let mut is_quoted = false;
        while !text.is_empty() {
            let end = start.len() - text.len();
            let line;
            ((line, text), count) = (next_line(text), count + 1);
            is_quoted ^= !start.starts_with('#') && line.matches('"').count() % 2 == 1;
            if !is_quoted || text.is_empty() {
                return Some((&start[..end + line.len()], number));
            }
        }
        None
    })
    .filter(|(record, _)| !record.starts_with('#') && !record.trim().is_empty())
}

/// The `key: value` entries of each item under `datatype:`, whether in braces or one to a line.
fn columns<'a>(header: impl Iterator<Item = &'a str>) -> Result<Vec<Vec<String>>> {
    let list = header.skip_while(|line| line.trim_end() != "datatype:").skip(1);
    let mut items: Vec<Vec<&str>> = Vec::new();
    let mut dash = None;
    for line in list.take_while(|line| line.is_empty() || line.starts_with([' ', '-'])) {
        let indent = line.len() - line.trim_start_matches(' ').len();
        match (
            line[indent..]
                .strip_prefix('-')
                .filter(|rest| rest.is_empty() || rest.starts_with(' ')),
            items.last_mut(),
        ) {
            (Some(first), _) if *dash.get_or_insert(indent) == indent => {
                items.push(vec![first.trim_start()])
            }
            (_, Some(item)) => item.push(line.get(dash.unwrap_or(0) + 2..).unwrap_or_default()),
            _ => {}
        }
        check_width(items.len())?;
    }
    if items.is_empty() {
        return Err(Error::data("the ECSV header lists no columns under `datatype:`"));
    }
    let entries = |lines: Vec<&str>| match lines
        .iter()
        .find(|line| !line.is_empty())
        .is_some_and(|line| line.starts_with('{'))
    {
        true => entries_in_braces(&lines.iter().map(|line| line.trim()).join(" ")),
        // Indented lines belong to the entry above, such as `meta`.
        false => {
            lines.into_iter().filter(|line| !line.starts_with(' ')).map(String::from).collect()
        }
    };
    Ok(items.into_iter().map(entries).collect())
}

/// Divides `{name: a, description: 'b, c'}` at the commas outside quotes and inner brackets.
fn entries_in_braces(text: &str) -> Vec<String> {
    let (mut entries, mut entry) = (Vec::new(), String::new());
    let (mut depth, mut quote, mut previous) = (0, None, ' ');
    for letter in text.trim_start().chars().skip(1) {
        match (quote, letter) {
            (Some(open), _) if letter == open && (open, previous) != ('"', '\\') => quote = None,
            (Some(_), _) => {}
            // Within a plain value an apostrophe is only a letter. A doubled one opens again.
            (None, '\'' | '"') if previous == letter || entry.ends_with(": ") => {
                quote = Some(letter)
            }
            (None, ',' | '}') if depth == 0 => {
                entries.push(std::mem::take(&mut entry));
                continue;
            }
            (None, '{' | '[') => depth += 1,
            (None, '}' | ']') => depth -= 1,
            (None, _) => {}
        }
        entry.push(letter);
        previous = letter;
    }
    entries
}

fn description(entries: &[String]) -> (ColumnHeading, Declared) {
    let value = |key: &str| {
        let value = entries.iter().find_map(|entry| entry.trim_start().strip_prefix(key));
        value.map(unquoted).unwrap_or_default()
    };
    let declared = Declared { is_text: value("datatype:") == "string", missing: None };
    (ColumnHeading::with_unit(&value("name:"), &value("unit:")), declared)
}

fn unquoted(value: &str) -> String {
    let value = value.trim();
    let within = |quote: char| value.strip_prefix(quote)?.strip_suffix(quote);
    match (within('\''), within('"')) {
        (Some(inner), _) => inner.replace("''", "'"),
        // YAML's escapes are JSON's, with `\xB5` for `\u00B5`.
        (_, Some(inner)) => {
            serde_json::from_str(&value.replace("\\x", "\\u00")).unwrap_or(inner.into())
        }
        _ => value.into(),
    }
}
