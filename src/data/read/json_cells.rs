//! Gathering the cells of JSON lists and objects.

use std::borrow::Cow;

use indexmap::IndexMap;

use super::json_value::Json;
use super::raw::{Cells, RawCell};
use super::size_limit::check_width;
use crate::data::table::{ColumnHeading, Texts, excerpt};
use crate::error::{Error, Result};

pub(super) type Entries<'a> = IndexMap<Cow<'a, str>, Json<'a>>;
pub(super) type Columns = Vec<(ColumnHeading, Cells)>;

pub(super) fn entries(object: Json<'_>) -> Result<Entries<'_>> {
    let mut entries = Entries::new();
    object.for_each(&mut |key, value| match entries.insert(key.clone(), value) {
        Some(_) => Err(repeated(&key)),
        None => check_width(entries.len()),
    })?;
    Ok(entries)
}

fn repeated(key: &str) -> Error {
    Error::data(format!("the key {} appears twice", excerpt(key)))
}

/// The items of a list, or the values of an object.
pub(super) fn list(json: Json) -> Result<Cells> {
    let mut cells = Cells::default();
    json.for_each(&mut |_, item| {
        item.push_to(&mut cells);
        Ok(())
    })?;
    Ok(cells)
}

pub(super) fn keys(object: Json) -> Result<Texts> {
    let mut keys = Texts::default();
    object.for_each(&mut |key, _| {
        keys.push(&key);
        Ok(())
    })?;
    Ok(keys)
}

/// Visits the rows, each of which must be a list of `width` values.
pub(super) fn for_each_cell(
    rows: Json,
    width: usize,
    visit: &mut dyn FnMut(usize, usize, Json),
) -> Result<()> {
    let mut row = 0;
    rows.for_each(&mut |_, values| {
        let mut found = 0;
        if values.is_list() {
            values.for_each(&mut |_, value| {
                if found < width {
                    visit(row, found, value);
                }
                found += 1;
                Ok(())
            })?;
        }
        row += 1;
        match found == width {
            true => Ok(()),
            false => {
                Err(Error::data(format!("row {row} is a list of {found} values, not of {width}")))
            }
        }
    })
}

/// The columns of a list of objects, or of an object of objects. A key may be absent from some.
pub(super) fn records(json: Json) -> Result<Columns> {
    let mut columns: IndexMap<Cow<str>, Cells> = IndexMap::new();
    let (mut rows, mut values) = (0, 0);
    let pad = |cells: &mut Cells, rows: usize| {
        (cells.len()..rows).for_each(|_| cells.push(RawCell::Number(f64::NAN)));
    };
    json.for_each(&mut |_, record| {
        if !record.is_object() {
            return Err(Error::data(format!("row {} is not an object, as the first is", rows + 1)));
        }
        record.for_each(&mut |key, value| {
            values += 1;
            if (columns.len() + 1) * rows > 16 * values + json.size().min(1 << 20) {
                return Err(Error::data("the objects have too few keys in common to be rows"));
            }
            check_width(columns.len())?;
            let cells = columns.entry(key.clone()).or_default();
            if cells.len() > rows {
                return Err(repeated(&key).within(format!("row {}", rows + 1)));
            }
            pad(cells, rows);
            value.push_to(cells);
            Ok(())
        })?;
        rows += 1;
        Ok(())
    })?;
    if columns.is_empty() || columns.len() * rows > 16 * values {
        return Err(Error::data("the objects have too few keys in common to be rows"));
    }
    columns.values_mut().for_each(|cells| pad(cells, rows));
    Ok(columns.into_iter().map(|(name, cells)| (ColumnHeading::new(&name), cells)).collect())
}
