//! JSON: a list of numbers, of rows or of records, or an object of columns.

use std::borrow::Cow;

use itertools::Itertools;
use serde_json::{Map, Value};

use super::heading::ColumnHeading;
use super::number::{is_missing, is_number};
use super::size_limit::too_large;
use super::table::{RawCells, RawTable};
use crate::error::{Error, Result};
use crate::model::strict_json;

/// Parsed JSON takes many times the memory of its text, so its limit is lower.
const MAX_BYTES: u64 = 64 << 20;

/// A text table may start with a bracket too, as in `[Header]` or `[s] [m]`.
pub(super) fn looks_like(text: &str, named_json: bool) -> bool {
    let text = text.trim();
    let is_enclosed = text.starts_with(['[', '{']) && text.ends_with([']', '}']);
    let first_word = || text[1..].split([',', ']']).next().unwrap_or_default().trim();
    let is_section = || {
        first_word().starts_with(char::is_alphabetic)
            && !is_missing(first_word())
            && !is_number(first_word())
    };
    (is_enclosed && !is_section())
        || (named_json && !text.starts_with(|first: char| first.is_ascii_digit() || first == '-'))
}

pub(super) fn table(text: &str) -> Result<RawTable> {
    if text.len() as u64 > MAX_BYTES {
        return Err(too_large("the JSON", MAX_BYTES));
    }
    let value = strict_json(text).or_else(|error| {
        // JSON Lines has a value on each line.
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        lines.map(strict_json).try_collect().map_err(|_| Error::data(error.to_string()))
    })?;
    of_value(&value)
}

fn of_value(value: &Value) -> Result<RawTable> {
    match value {
        Value::Array(items) => match items.first() {
            None => Err(Error::data("the list is empty")),
            Some(Value::Array(names)) if items.len() > 1 && are_names(names) => {
                of_rows(&items[1..], names)
            }
            Some(Value::Array(_)) => of_rows(items, &[]),
            Some(Value::Object(_)) => of_records(items),
            Some(_) => Ok(RawTable::new(RawCells::of_text(items.iter().map(cell)), 1, Vec::new())),
        },
        Value::Object(entries) => of_object(entries),
        _ => Err(Error::data("the JSON holds no list of numbers")),
    }
}

fn are_names(cells: &[Value]) -> bool {
    let is_name =
        |cell: &Value| cell.as_str().is_some_and(|name| !is_number(name) && !is_missing(name));
    cells.iter().all(is_name)
}

fn cell(value: &Value) -> Cow<'_, str> {
    match value {
        Value::String(text) => text.trim().into(),
        other => other.to_string().into(),
    }
}

fn of_rows(rows: &[Value], names: &[Value]) -> Result<RawTable> {
    let length = |row: &Value| row.as_array().map_or(0, Vec::len);
    let width = if names.is_empty() { rows.first().map_or(0, length) } else { names.len() };
    if width == 0 || rows.is_empty() {
        return Err(Error::data("the first row is empty"));
    }
    if let Some((index, row)) = rows.iter().find_position(|row| length(row) != width) {
        let (number, found) = (index + 1, length(row));
        return Err(Error::data(format!(
            "row {number} is a list of {found} values, not of {width}"
        )));
    }
    let cells = rows.iter().filter_map(Value::as_array).flatten().map(cell);
    let headings = names.iter().map(|name| ColumnHeading::new(&cell(name))).collect();
    Ok(RawTable::new(RawCells::of_text(cells), width, headings))
}

fn of_records(records: &[Value]) -> Result<RawTable> {
    if let Some(index) = records.iter().position(|record| !record.is_object()) {
        return Err(Error::data(format!("row {} is not an object, as the first is", index + 1)));
    }
    let keys = || records.iter().filter_map(Value::as_object).flat_map(Map::keys);
    let names = keys().unique().collect_vec();
    if names.is_empty() || names.len() * records.len() > 16 * keys().count() {
        return Err(Error::data("the objects in the list have too few keys in common to be rows"));
    }
    let cells =
        itertools::iproduct!(records, &names).map(|(record, name)| cell(&record[name.as_str()]));
    Ok(RawTable::new(
        RawCells::of_text(cells),
        names.len(),
        names.iter().map(|name| ColumnHeading::new(name)).collect(),
    ))
}

fn of_object(entries: &Map<String, Value>) -> Result<RawTable> {
    // pandas's "split" form
    if let (Some(Value::Array(names)), Some(Value::Array(rows))) =
        (entries.get("columns"), entries.get("data"))
    {
        return match entries.get("index").and_then(Value::as_array) {
            Some(index) if index.len() == rows.len() && !counts_rows(index) => {
                let labelled = |(label, row): (&Value, &Value)| {
                    [label]
                        .into_iter()
                        .chain(row.as_array().into_iter().flatten())
                        .cloned()
                        .collect()
                };
                let names = [&[Value::from("")], &names[..]].concat();
                of_rows(&index.iter().zip(rows).map(labelled).collect_vec(), &names)
            }
            _ => of_rows(rows, names),
        };
    }
    let has_lists = entries.values().any(Value::is_array);
    let is_scalar = |value: &Value| !value.is_array() && !value.is_object();
    let mut columns: Vec<(&str, Vec<&Value>)> = Vec::new();
    let mut nested = Vec::new();
    let mut index = Vec::new();
    for (name, value) in entries {
        match value {
            Value::Array(items)
                if are_names(items) && !ColumnHeading::new(name).is_recognised() => {}
            Value::Array(items) if items.iter().all(is_scalar) => {
                columns.push((name, items.iter().collect()))
            }
            // pandas's default form, in which each column maps row labels to values
            Value::Object(items) if !has_lists && is_pandas_column(items, entries) => {
                columns.push((name, items.values().collect()));
                index = items.keys().cloned().map(Value::String).collect();
            }
            Value::Array(_) => nested.push((name, value)),
            Value::Object(inner) if !inner.values().all(is_scalar) => nested.push((name, value)),
            _ => {}
        }
    }
    if !counts_rows(&index) {
        columns.insert(0, ("", index.iter().collect()));
    }
    // One number for the noise holds for every row.
    if let Some(rows) = columns.first().map(|(_, values)| values.len()) {
        let is_noise = |(name, value): &(&String, &Value)| {
            value.is_number() && ColumnHeading::new(name).is_plain_noise()
        };
        columns.extend(
            entries.iter().find(is_noise).map(|(name, value)| (name.as_str(), vec![value; rows])),
        );
    }
    match (&columns[..], &nested[..]) {
        ([], [(_, only)]) => of_value(only),
        ([], []) => Err(Error::data("the JSON holds no list of numbers")),
        (_, []) => of_columns(&columns),
        _ => {
            let names = columns
                .iter()
                .map(|(name, _)| *name)
                .chain(nested.iter().map(|(name, _)| name.as_str()));
            Err(Error::data(format!(
                "it is not clear which of {:?} holds the data; save that part alone",
                names.collect_vec()
            )))
        }
    }
}

/// Whether a pandas index is 0, 1, 2, … Any other index may be x, so it becomes a nameless first
/// column, as in pandas's CSV.
fn counts_rows(index: &[Value]) -> bool {
    index.iter().zip(0..).all(|(label, row)| cell(label).parse::<usize>() == Ok(row))
}

fn is_pandas_column(items: &Map<String, Value>, entries: &Map<String, Value>) -> bool {
    let first = entries.values().next().and_then(Value::as_object);
    first.is_some_and(|first| first.keys().eq(items.keys()))
        && items.keys().all(|key| is_number(key))
}

fn of_columns(columns: &[(&str, Vec<&Value>)]) -> Result<RawTable> {
    let (first, rows) = (columns[0].0, columns[0].1.len());
    if let Some((name, values)) = columns.iter().find(|(_, values)| values.len() != rows) {
        let found = values.len();
        return Err(Error::data(format!("{name:?} has {found} values but {first:?} has {rows}")));
    }
    if rows == 0 {
        return Err(Error::data(format!("{first:?} is empty")));
    }
    let cells = itertools::iproduct!(0..rows, columns).map(|(row, (_, values))| cell(values[row]));
    let headings = columns.iter().map(|(name, _)| ColumnHeading::new(name)).collect();
    Ok(RawTable::new(RawCells::of_text(cells), columns.len(), headings))
}
