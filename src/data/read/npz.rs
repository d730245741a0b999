//! NumPy's `.npz` format: a zip archive of named arrays.

use std::io::Read;

use itertools::Itertools;

use super::contents::{Archive, damaged};
use super::npy::Array;
use super::options::ReadOptions;
use super::raw::{Cells, RawCell, RawTable};
use super::size_limit::check_width;
use crate::data::table::{ColumnHeading, excerpt, listed};
use crate::error::{Error, Result};

/// The names of the arrays, if the archive holds nothing else.
pub(super) fn array_names(archive: &Archive) -> Option<Vec<String>> {
    let name = |index| Some(archive.name_for_index(index)?.ok()?.strip_suffix(".npy")?.to_string());
    (0..archive.len()).map(name).collect::<Option<Vec<_>>>().filter(|names| !names.is_empty())
}

/// Lists of one length are columns. Otherwise there must be one array, or a choice of one.
pub(super) fn table(
    mut archive: Archive,
    names: &[String],
    options: &ReadOptions,
) -> Result<RawTable> {
    check_width(names.len())?;
    let all = || listed(names.iter().map(|name| excerpt(name)));
    let wanted =
        match &options.key {
            Some(key) => vec![names.iter().position(|name| name == key).ok_or_else(|| {
                Error::data(format!("there is no array {key:?}, only: {}", all()))
            })?],
            None => (0..names.len()).collect(),
        };
    let mut files = Vec::new();
    for index in wanted {
        let mut bytes = Vec::new();
        let mut file = archive.by_index(index).map_err(|cause| damaged("archive", cause))?;
        file.read_to_end(&mut bytes).map_err(|cause| damaged("archive", cause))?;
        files.push((names[index].as_str(), bytes));
    }

    let (mut lists, mut grids, mut faults) = (Vec::new(), Vec::new(), Vec::new());
    let mut noise = None;
    for (name, bytes) in &files {
        let within = |error: Error| error.within(format!("array {}", excerpt(name)));
        match Array::read(bytes) {
            Ok(array) if array.shape.is_empty() && array.is_list() => {
                let (heading, cells) = array.into_column(name);
                if let (true, RawCell::Number(sigma)) = (heading.is_plain_noise(), cells.get(0)) {
                    noise = Some((heading, sigma));
                }
            }
            Ok(array) if array.is_list() && files.len() > 1 => lists.push(array.into_column(name)),
            Ok(array) => grids.push((name, array)),
            // It may be only a dictionary of settings.
            Err(error) if !is_needed(&ColumnHeading::new(name), options) => {
                faults.push(within(error))
            }
            Err(error) => return Err(within(error)),
        }
    }
    let mut table = match (grids.pop(), common_length(&lists, options)) {
        (None, _) if lists.is_empty() => {
            return Err(faults
                .pop()
                .unwrap_or(Error::data("the archive holds no list of numbers")));
        }
        (Some((name, grid)), _) if grids.is_empty() && lists.is_empty() => {
            let mut table = grid.into_table()?;
            table.source.file = format!(", array {}", excerpt(name));
            table
        }
        (grid, Some(rows @ 1..)) if grid.is_none() || has_roles(&lists, options) => {
            lists.retain(|(_, cells)| cells.len() == rows);
            lists
                .extend(noise.map(|(heading, sigma)| (heading, Cells::Numbers(vec![sigma; rows]))));
            let (headings, columns): (Vec<_>, _) = lists.into_iter().unzip();
            RawTable::of_columns(columns, headings)
        }
        _ => {
            return Err(Error::data(format!(
                "the arrays do not make one table, since they are empty or differ in shape: {}; \
                 choose one with DataFile's `key`, or name the columns with `x` and `y`",
                all()
            )));
        }
    };
    if table.source.file.is_empty() && table.headings.len() < files.len() {
        let kept = table.headings.iter().map(ColumnHeading::name).counts();
        let others =
            names.iter().filter(|name| !kept.contains_key(ColumnHeading::new(name).name()));
        let others = listed(others.map(|name| excerpt(name)).collect_vec().into_iter());
        table.source.notes.push(format!("Arrays that are not columns of this table: {others}."));
    }
    let passed_over = faults.iter().map(|fault| format!("An array was passed over: {fault}."));
    table.source.guesses.extend(passed_over);
    Ok(table)
}

fn is_chosen(heading: &ColumnHeading, options: &ReadOptions) -> bool {
    options.choices.names().any(|name| heading.is_called(name))
}

fn is_needed(heading: &ColumnHeading, options: &ReadOptions) -> bool {
    is_chosen(heading, options) || heading.is_recognised()
}

/// Whether the lists are chosen, or named for two of x, y and the noise.
fn has_roles(lists: &[(ColumnHeading, Cells)], options: &ReadOptions) -> bool {
    let headings = lists.iter().map(|(heading, _)| heading.clone()).collect_vec();
    ColumnHeading::count_roles(&headings) > 1 || headings.iter().any(|one| is_chosen(one, options))
}

/// The length of the lists that were chosen, or else of those with usual names, or else of all.
fn common_length(lists: &[(ColumnHeading, Cells)], options: &ReadOptions) -> Option<usize> {
    let is_named = has_roles(lists, options);
    let tests: [&dyn Fn(&ColumnHeading) -> bool; 2] =
        [&|heading| is_chosen(heading, options), &|heading| !is_named || heading.is_recognised()];
    let test = tests.iter().find(|test| lists.iter().any(|(heading, _)| test(heading)))?;
    let lengths = lists.iter().filter(|(heading, _)| test(heading)).map(|(_, cells)| cells.len());
    lengths.dedup().exactly_one().ok()
}
