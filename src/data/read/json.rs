//! JSON: a list of numbers, of rows or of records, an object of columns, and pandas's forms.

use std::borrow::Cow;

use itertools::Itertools;

use super::date_cell::DateCell;
use super::json_cells::{Columns, Entries, entries, for_each_cell, keys, list, records};
use super::json_value::{Json, quote_python_words};
use super::number::{is_missing, is_number};
use super::options::ReadOptions;
use super::raw::{Cells, RawTable};
use super::size_limit::check_width;
use crate::data::table::{ColumnHeading, excerpt, listed};
use crate::error::{Error, Result};

/// How many objects may be wrapped round the table. Each is walked again.
const MAX_DEPTH: usize = 8;
/// How many entries are looked at to tell what an object or a list is.
const SAMPLE: usize = 20;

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
        || text.starts_with("{\"")
        || text.starts_with("[{")
        || (named_json && !text.starts_with(|first: char| first.is_ascii_digit() || first == '-'))
}

pub(super) fn table(text: String, options: &ReadOptions) -> Result<RawTable> {
    let text = quote_python_words(text);
    let mut json = Json::parse(&text)?;
    if let Some(key) = &options.key {
        let entries = if json.is_object() { entries(json)? } else { Entries::new() };
        json = *entries.get(key.as_str()).ok_or_else(|| {
            Error::data(format!("there is no key {key:?}, only: {}", quoted(entries.keys())))
        })?;
    }
    let mut table = of_value(json, 0)?;
    table.has_unix_times = true;
    Ok(table)
}

fn quoted<'a>(keys: impl ExactSizeIterator<Item = &'a Cow<'a, str>>) -> String {
    listed(keys.map(|key| excerpt(key)))
}

fn of_value(json: Json, depth: usize) -> Result<RawTable> {
    match json.first(1).pop() {
        _ if depth > MAX_DEPTH => Err(Error::data("the data lie too deep; save that part alone")),
        Some(_) if json.is_object() => of_object(json, depth),
        Some((_, first)) if first.is_object() => of_columns(records(json)?),
        Some((_, first)) if first.is_list() => of_rows(json, first),
        Some(_) => Ok(RawTable::of_rows(list(json)?, 1, Vec::new())),
        None if json.is_list() => Err(Error::data("the list is empty")),
        None => Err(Error::data("the JSON holds no list of numbers")),
    }
}

fn of_rows(rows: Json, first: Json) -> Result<RawTable> {
    let names = list(first)?;
    let name =
        |at: usize| names.get(at).written().filter(|name| !is_number(name) && !is_missing(name));
    let has_header = (0..names.len()).all(|at| name(at).is_some()) && rows.first(2).len() > 1;
    if names.len() == 0 {
        return Err(Error::data("the first row is empty"));
    }
    let mut cells = Cells::default();
    for_each_cell(rows, names.len(), &mut |row, _, value| {
        if row > 0 || !has_header {
            value.push_to(&mut cells);
        }
    })?;
    let count = if has_header { names.len() } else { 0 };
    check_width(count)?;
    let headings = (0..count).filter_map(name).map(ColumnHeading::new).collect();
    Ok(RawTable::of_rows(cells, names.len(), headings))
}

fn of_object(object: Json, depth: usize) -> Result<RawTable> {
    let sample = object.first(SAMPLE);
    let inner = sample[0].1.first(SAMPLE);
    let has_labels = |entries: &[(Cow<str>, Json)]| {
        entries.iter().all(|(key, _)| is_number(key) || DateCell::parse(key).is_some())
    };
    // pandas's Series
    if has_labels(&sample) && sample.iter().all(|(_, value)| value.is_scalar()) {
        let values = vec![(ColumnHeading::new("value"), list(object)?)];
        return of_columns(with_index(Cells::Text(keys(object)?), values));
    }
    let is_like_first = |(_, value): &(Cow<str>, Json)| {
        let own = value.first(SAMPLE);
        value.is_object()
            && own.iter().all(|(_, value)| value.is_scalar())
            && own.iter().map(|(key, _)| key).eq(inner.iter().map(|(key, _)| key))
    };
    if inner.is_empty() || !sample.iter().all(is_like_first) {
        return of_entries(&entries(object)?, depth);
    }

    // pandas's `columns` form maps each column to its rows, and its `index` form the reverse.
    let likeness_to_names = |entries: &[(Cow<str>, Json)]| {
        let names = entries.iter().map(|(key, _)| ColumnHeading::new(key)).collect_vec();
        (!has_labels(entries), ColumnHeading::count_roles(&names))
    };
    let order = likeness_to_names(&sample).cmp(&likeness_to_names(&inner));
    let is_by_row = order.then(inner.len().cmp(&sample.len())).is_lt();
    let mut table = match is_by_row {
        true => of_columns(with_index(Cells::Text(keys(object)?), records(object)?)),
        false => of_labelled_columns(&entries(object)?),
    }?;
    if order.is_eq() && (is_by_row || !has_labels(&sample)) {
        let outer = if is_by_row { "row" } else { "column" };
        table.source.guesses.push(format!(
            "Each outer key was taken for a {outer}, since a table usually has more rows than \
             columns. To be sure, save it with pandas's `orient=\"split\"`."
        ));
    }
    Ok(table)
}

fn of_labelled_columns(entries: &Entries) -> Result<RawTable> {
    let index = keys(entries[0])?;
    let mut columns = Columns::new();
    for (name, column) in entries {
        if !column.is_object() || !keys(*column)?.iter().eq(index.iter()) {
            let name = excerpt(name);
            return Err(Error::data(format!("{name} does not have the rows of the first column")));
        }
        columns.push((ColumnHeading::new(name), list(*column)?));
    }
    of_columns(with_index(Cells::Text(index), columns))
}

/// Any pandas index but 0, 1, 2, … may be x, so it becomes a nameless first column, as in its CSV.
fn with_index(index: Cells, mut columns: Columns) -> Columns {
    if !(0..index.len()).all(|row| index.get(row).text().parse() == Ok(row)) {
        columns.insert(0, (ColumnHeading::default(), index));
    }
    columns
}

/// pandas's `split` form, of a frame or a series.
fn of_split(entries: &Entries, names: Option<Json>, data: Json) -> Result<RawTable> {
    let columns = match names {
        None => {
            let name = entries.get("name").and_then(|name| name.string());
            vec![(ColumnHeading::new(&name.unwrap_or("value".into())), list(data)?)]
        }
        Some(names) => {
            let names = list(names)?;
            check_width(names.len())?;
            let heading = |at: usize| ColumnHeading::new(&names.get(at).text());
            let mut columns =
                (0..names.len()).map(|at| (heading(at), Cells::default())).collect_vec();
            for_each_cell(data, names.len(), &mut |_, at, value| {
                value.push_to(&mut columns[at].1)
            })?;
            columns
        }
    };
    let index = entries.get("index").map_or(Ok(Cells::default()), |index| list(*index))?;
    of_columns(with_index(index, columns))
}

fn of_entries(entries: &Entries, depth: usize) -> Result<RawTable> {
    let list_at = |key: &str| entries.get(key).copied().filter(|value| value.is_list());
    if let Some(data) = list_at("data") {
        if entries.contains_key("schema") {
            return of_value(data, depth + 1);
        }
        let is_series =
            entries.len() == 3 && entries.contains_key("name") && list_at("index").is_some();
        if list_at("columns").is_some() || is_series {
            return of_split(entries, list_at("columns"), data);
        }
    }
    let (mut columns, mut names, mut nested) = (Columns::new(), Vec::new(), Vec::new());
    let mut words = Columns::new();
    for (name, value) in entries {
        let (heading, sample) = (ColumnHeading::new(name), value.first(SAMPLE));
        let is_word = |(_, item): &(Cow<str>, Json)| {
            item.string().is_some_and(|text| !is_number(&text) && !is_missing(&text))
        };
        if !sample.iter().all(|(_, item)| item.is_scalar()) {
            nested.push((name, *value));
        } else if value.is_list() && sample.iter().all(is_word) && !heading.is_recognised() {
            words.push((heading, list(*value)?));
        } else if value.is_list() {
            columns.push((heading, list(*value)?));
            names.push(name);
        }
    }
    if let Some(rows) = columns.first().map(|(_, cells)| cells.len()) {
        // A list of words of another length is not a column, but tags or the like.
        columns.extend(words.into_iter().filter(|(_, cells)| cells.len() == rows));
        // One number for the noise holds for every row.
        columns.extend(entries.iter().find_map(|(name, value)| {
            let heading = Some(ColumnHeading::new(name)).filter(ColumnHeading::is_plain_noise)?;
            Some((heading, Cells::Numbers(vec![value.number()?; rows])))
        }));
    }
    match (&columns[..], &nested[..]) {
        ([], [(_, only)]) => of_value(*only, depth + 1),
        ([], []) => Err(Error::data("the JSON holds no list of numbers")),
        (_, []) => of_columns(columns),
        _ => {
            names.extend(nested.iter().map(|(name, _)| name));
            let remedy =
                if depth == 0 { "choose with DataFile's `key`" } else { "save that part alone" };
            let names = quoted(names.into_iter());
            Err(Error::data(format!(
                "it is not clear which holds the data among: {names}; {remedy}"
            )))
        }
    }
}

fn of_columns(columns: Columns) -> Result<RawTable> {
    let (headings, columns): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    let name = |at: usize| excerpt(headings[at].label());
    let rows = columns.first().map_or(0, Cells::len);
    if let Some((at, other)) = columns.iter().find_position(|cells| cells.len() != rows) {
        let (found, other, first) = (other.len(), name(at), name(0));
        return Err(Error::data(format!("{other} has {found} values but {first} has {rows}")));
    }
    if rows == 0 {
        return Err(Error::data("the table is empty"));
    }
    Ok(RawTable::of_columns(columns, headings))
}
