//! A folder that holds `data.json`, and perhaps `noise_map.json` and `x.json`.

use std::path::Path;
use std::sync::Arc;

use super::contents::contents;
use super::options::ReadOptions;
use super::{DATA_FILE, NOISE_FILE, X_FILE, formats, typing};
use crate::data::table::{ColumnHeading, ColumnRequest, DataTable, HeaderState, Place};
use crate::data::{Image, choose};
use crate::error::{Error, Result};
use crate::numeric::order::sort_with;

/// A table with a column for each file.
pub(super) fn table(folder: &Path, options: &ReadOptions) -> Result<DataTable> {
    let list = |name: &'static str, role: &str| -> Result<DataTable> {
        let mut list = part(folder, name, options, true)?;
        let &[column] = &choose::grid_columns(&list)[..] else {
            return Err(list.error("this is a grid, not a list; read it with `Image::load`"));
        };
        list.numbers_in(column)?;
        list.columns = vec![list.columns.swap_remove(column)];
        let column = Arc::make_mut(&mut list.columns[0]);
        (column.heading, column.place) = (ColumnHeading::new(role), Place::File(name));
        Ok(list)
    };
    let mut table = list(DATA_FILE, "y")?;
    let choices = &options.choices;
    for (name, role, request) in [(X_FILE, "x", &choices.x), (NOISE_FILE, "noise", &choices.noise)]
    {
        if is_wanted(folder, name, request) {
            let other = list(name, role)?;
            if other.len() != table.len() {
                let (found, count, data) = (other.len(), table.len(), &table.source.file);
                return Err(other.error(format!("there are {found} values, but {count} in {data}")));
            }
            table.columns.splice(..0, other.columns);
        }
    }
    let place = |name: &str| (name != "x", name != "y", name != "noise");
    sort_with(&mut table.columns, |a, b| place(a.heading.name()).cmp(&place(b.heading.name())));
    (table.source.file, table.source.header) = (folder.display().to_string(), HeaderState::Certain);
    table.source.notes.clear();
    Ok(table)
}

pub(super) fn image(folder: &Path, options: &ReadOptions) -> Result<Image> {
    let data = part(folder, DATA_FILE, options, false)?;
    let has_noise = is_wanted(folder, NOISE_FILE, &options.choices.noise);
    let noise = has_noise.then(|| part(folder, NOISE_FILE, options, false)).transpose()?;
    let mut image = choose::image(&data, noise.as_ref())?;
    image.provenance.file = Some(folder.display().to_string());
    image.provenance.locations = ["", DATA_FILE, NOISE_FILE].map(String::from);
    Ok(image)
}

/// A broken link must be reported, not taken for an absent file.
fn is_wanted(folder: &Path, name: &str, request: &ColumnRequest) -> bool {
    *request != ColumnRequest::Absent && folder.join(name).symlink_metadata().is_ok()
}

fn part(folder: &Path, name: &str, options: &ReadOptions, is_list: bool) -> Result<DataTable> {
    if options.choices.columns().next().is_some() {
        return Err(Error::setting("a folder has no columns to choose").within(folder.display()));
    }
    if !is_wanted(folder, name, &ColumnRequest::Detect) {
        let message = format!("the folder has no {name}; give the path of the file to read");
        return Err(Error::data(message).within(folder.display()));
    }
    let path = folder.join(name);
    let mut cells = formats::cells(contents(&path)?, &path, options)?;
    cells.has_unix_times = false;
    if is_list && cells.shape().0 == 1 {
        cells.transpose(Vec::new());
    }
    typing::table(cells, options)
}
