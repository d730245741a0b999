//! Columns that flag some values of y as limits.

use itertools::Itertools;

use crate::data::table::{Column, DataTable, Limit, excerpt};
use crate::error::Result;

const UPPER: &str = "upperlimit upperlimits upperlim uplim uplims ulim ul";
const LOWER: &str = "lowerlimit lowerlimits lowerlim lolim lolims lowlim llim";
/// These do not say which side the limit is on, or which value marks it.
const UNCLEAR: &str = "l limit limits lim censored cens nondetect nondetection detected detection";
const FILLER: [&str; 3] = ["is", "flag", "y"];

#[derive(Clone, Copy, PartialEq)]
enum Flag {
    No,
    Yes,
    Sign(Limit),
}

/// `None` if the cell is no flag.
fn flag(column: &Column, row: usize) -> Option<Flag> {
    if let Some(limit) = column.limits().get(row) {
        return Some(limit.map_or(Flag::No, Flag::Sign));
    }
    let text = column.cell_text(row).to_lowercase();
    match (Limit::split(&text), text.as_str()) {
        ((Some(limit), ""), _) => Some(Flag::Sign(limit)),
        (_, "1" | "true" | "t" | "yes" | "y") => Some(Flag::Yes),
        (_, "" | "0" | "false" | "f" | "no" | "n" | "=" | "-" | "--") => Some(Flag::No),
        _ => None,
    }
}

fn holds_flags(column: &Column, rows: usize) -> bool {
    column.limits().is_empty() && (0..rows).all(|row| flag(column, row).is_some())
}

/// If its name starts or ends with an entry of `list`, the rest of the name: `flux` for `flux_ul`.
fn owner(column: &Column, list: &str) -> Option<String> {
    let words =
        column.heading.words().iter().filter(|word| !FILLER.contains(&word.as_str())).collect_vec();
    let is_listed = |part: &[&String]| list.split(' ').contains(&part.iter().join("").as_str());
    (0..words.len().min(2)).rev().find_map(|cut| {
        let (start, end) = (words.split_at(cut + 1), words.split_at(words.len() - cut - 1));
        let rest = if is_listed(start.0) { start.1 } else { is_listed(end.1).then_some(end.0)? };
        Some(rest.iter().join(""))
    })
}

/// Whether it is a column of 0 and 1 that is named as a flag of limits, and so is neither x nor y.
pub(super) fn is_flag_of_limits(column: &Column) -> bool {
    !column.is_text()
        && column.present().all(|value| value == 0.0 || value == 1.0)
        && [UPPER, LOWER, UNCLEAR].iter().any(|list| owner(column, list).is_some())
}

/// The columns that flag limits of `y`, each with the kind that a plain yes means in it. Those that
/// may or may not do so are left out, with a guess.
pub(super) fn detect(
    table: &DataTable,
    y: usize,
    taken: &[usize],
    guesses: &mut Vec<String>,
) -> Vec<(usize, Limit)> {
    let heading = &table.columns[y].heading;
    let mut found = Vec::new();
    for (at, column) in table.columns.iter().enumerate().filter(|(at, _)| !taken.contains(at)) {
        if !holds_flags(column, table.len()) {
            continue;
        }
        let flags = || (0..table.len()).filter_map(|row| flag(column, row));
        let has_signs = flags().any(|flag| matches!(flag, Flag::Sign(_)));
        let [upper, lower, unclear] = [UPPER, LOWER, UNCLEAR].map(|list| owner(column, list));
        let owner = upper.as_ref().or(lower.as_ref()).or(unclear.as_ref());
        let is_of_y = match owner {
            Some(name) => {
                name.is_empty()
                    || *name == heading.words().concat()
                    || heading.words().contains(name)
            }
            None => has_signs,
        };
        if !is_of_y || flags().all(|flag| flag == Flag::No) {
            continue;
        }
        let (location, position) = (table.column_location(at), at + 1);
        if has_signs && (owner.is_some() || at + 1 == y) {
            found.extend([(at, Limit::Upper), (at, Limit::Lower)]);
        // An upper limit on a flux is a lower limit on its magnitude.
        } else if (upper.is_some() || lower.is_some())
            && !heading.label().to_lowercase().contains("mag")
        {
            found.push((at, if upper.is_some() { Limit::Upper } else { Limit::Lower }));
        } else {
            guesses.push(format!(
                "{location} may flag values of y as limits, but all were taken as measurements. \
                 Settle it with `upper_limits({position})`, `lower_limits({position})` or \
                 `no_limit_flags()`."
            ));
        }
    }
    found
}

/// Whether a column marks this row as a limit of this kind.
pub(super) fn marks(table: &DataTable, column: usize, row: usize, kind: Limit) -> Result<bool> {
    match flag(&table.columns[column], row) {
        Some(flag) => Ok(flag == Flag::Yes || flag == Flag::Sign(kind)),
        None => {
            let cell = excerpt(&table.columns[column].cell_text(row));
            let message =
                format!("{cell} is not a flag, such as 0 or 1, `true` or `false`, or `<`");
            Err(table.error_at(row, column, &message))
        }
    }
}
