//! Whether a column that was found, and not chosen, is safe in its role. If it is not, these give
//! the warning. A *rival* is a column of numbers that was left without a role.

use itertools::Itertools;

use super::finder::ColumnFinder;
use super::noise_column::{Noise, REMEDY};
use crate::data::table::{Column, ColumnHeading, DataTable, EXACT, HeaderState, Intent, LIKELY};

fn taken_among(table: &DataTable, column: usize, role: &str, rivals: &[usize]) -> String {
    format!(
        "{} was taken as {role}, which could also be: {}. Choose with `{role}(..)`, as in `{role}({})`.",
        table.column_location(column),
        table.column_locations(rivals),
        column + 1
    )
}

/// Whether its name shows that it only accompanies the measurements, as a flag or a model does.
fn is_companion(column: &Column) -> bool {
    column.heading.is_auxiliary() && !column.heading.may_be_measurement_after_all()
}

/// `dated` are the columns of dates or times that were not taken.
pub(super) fn about_x(
    finder: &ColumnFinder,
    x: Option<usize>,
    y: usize,
    rivals: &[usize],
    dated: &[usize],
) -> Option<String> {
    let table = finder.table;
    let could_be_x =
        |column: &usize| finder.axis_score(*column) <= 0 && !is_companion(finder.column(*column));
    let mut rivals = rivals.iter().copied().filter(could_be_x).collect_vec();
    let Some(x) = x else {
        return (!rivals.is_empty()).then(|| format!(
            "The rows were counted for x, which could also be: {}. Choose with `x(..)` or `no_x()`.",
            table.column_locations(&rivals)
        ));
    };
    let (column, score) = (finder.column(x), finder.axis_score(x));
    if score == -EXACT {
        return None;
    }
    if column.intent() == Intent::Dates {
        // `year` and `month` only repeat what the date says.
        rivals.retain(|&rival| {
            finder.axis_score(rival) < 0
                && !finder.column(rival).heading.has_word("year month day hour")
        });
        rivals.extend(dated);
    } else {
        if score <= -LIKELY {
            rivals.retain(|&rival| finder.axis_score(rival) < 0);
        }
        // An `mjd` beside a date is the same time as a number, but a `year` or a `depth` is not.
        let is_same_time =
            score <= -LIKELY && column.is_sorted() && column.steps().all(|step| step != 0.0);
        rivals.extend(dated.iter().filter(|_| !is_same_time));
    }
    if !rivals.is_empty() {
        rivals.sort();
        return Some(taken_among(table, x, "x", &rivals));
    }
    let is_supported = score < 0
        || column.intent() == Intent::Dates
        || column.is_sorted()
        || table.len() < 3
        || finder.axis_score(y) >= LIKELY
        || finder.uncertainties.has_noise(y)
        || table.choices.y.choice().is_some();
    (!is_supported).then(|| format!(
        "{} was taken as x and {} as y for their positions alone, and x is not in order. Choose as \
         in `x({}).y({})`.",
        table.column_location(x),
        table.column_location(y),
        x + 1,
        y + 1
    ))
}

pub(super) fn about_y(
    finder: &ColumnFinder,
    x: Option<usize>,
    y: usize,
    rivals: &[usize],
) -> Option<String> {
    let (table, column) = (finder.table, finder.column(y));
    if table.source.header != HeaderState::Absent
        && column.heading.is_row_label()
        && finder.counts_rows(y)
    {
        let location = table.column_location(y);
        return Some(format!(
            "{location} was taken as y, but only counts the rows. Choose with `y(..)`."
        ));
    }
    // In `year, time` the times may be what was measured.
    let dated = x.filter(|&x| finder.column(x).intent() == Intent::Dates);
    if let Some(x) = dated.filter(|_| finder.axis_score(y) == -LIKELY) {
        return Some(taken_among(table, y, "y", &[x]));
    }
    let could_be_y = |column: &usize| {
        finder.axis_score(*column) > -LIKELY && !is_companion(finder.column(*column))
    };
    let mut rivals = rivals.iter().copied().filter(could_be_y).collect_vec();
    // A `count` is as often the number of replicates, and `y_pos` or `|Y|` is not plain y.
    let is_strong = |column: usize| {
        let heading = &finder.column(column).heading;
        finder.axis_score(column) >= LIKELY && !heading.has_word("count y")
    };
    let has_noise = |column: usize| finder.uncertainties.has_noise(column);
    if finder.axis_score(y) == EXACT {
        return None;
    } else if has_noise(y) {
        rivals.retain(|&rival| has_noise(rival) || is_strong(rival));
    } else if is_strong(y) {
        rivals.retain(|&rival| has_noise(rival) || finder.axis_score(rival) > 0);
    }
    (!rivals.is_empty()).then(|| taken_among(table, y, "y", &rivals))
}

/// A long table holds one series for each value of a label, such as a site or a band.
pub(super) fn about_groups(table: &DataTable, x: usize, taken: &[usize]) -> Option<String> {
    let numbers = table.columns[x].numbers();
    let labels_series = |column: &Column| {
        let starts = (1..table.len()).filter(|&row| !column.is_same(row - 1, row)).collect_vec();
        let are_stacked =
            3 * starts.len() < table.len() && table.columns[x].restart_among(&starts).is_some();
        // Or the series take turns, with a row each for every x.
        let repeats = || (1..numbers.len()).filter(|&row| numbers[row - 1] == numbers[row]);
        let take_turns = || {
            column.is_text()
                && 3 * repeats().count() > table.len()
                && repeats().all(|row| !column.is_same(row - 1, row))
                && 3 * (0..table.len()).map(|row| column.cell_text(row)).unique().count()
                    <= table.len()
        };
        are_stacked || take_turns()
    };
    let label =
        (0..table.width()).find(|at| !taken.contains(at) && labels_series(&table.columns[*at]))?;
    Some(format!(
        "{} seems to divide the rows into separate series, which were taken as one. Part them with \
         DataTable's `group_by({})`, or keep them together by choosing `x({})`.",
        table.column_location(label),
        label + 1,
        x + 1
    ))
}

pub(super) fn about_third(table: &DataTable, y: usize, third: usize) -> String {
    let size = |column: usize| table.columns[column].present().map(f64::abs).sum::<f64>();
    let doubt = if size(third) > 0.5 * size(y) {
        ", though it is about as large as y or larger, and may be another measurement"
    } else {
        ""
    };
    format!(
        "{} was taken as the noise for its position alone{doubt}. Confirm it with `noise({})`, or \
         take none with `no_noise()`.",
        table.column_location(third),
        third + 1
    )
}

/// `dflux` or `sv` is an uncertainty only by a guess at its first letter.
pub(super) fn is_plainly_noise(heading: &ColumnHeading) -> bool {
    let name = heading.name().to_lowercase();
    heading.has_noise_word()
        || name.starts_with("e_")
        || ["err", "sig", "unc", "std"].iter().any(|part| name.contains(part))
}

pub(super) fn about_noise(
    finder: &ColumnFinder,
    y: usize,
    noise: Noise,
    rivals: &[usize],
) -> Option<String> {
    let (table, first) = (finder.table, noise.columns().into_iter().min()?);
    let heading = &finder.column(first).heading;
    let is_of_y = heading
        .words()
        .first()
        .is_some_and(|word| ["dy", "sy", "ey", "yerr"].contains(&word.as_str()));
    let is_plain = finder.uncertainties.is_plain(first) && !is_of_y && !heading.is_plain_noise();
    let (before, unclear) = (first.wrapping_sub(1), finder.uncertainties.unclear());
    let reason = if !is_plainly_noise(heading) && !is_of_y {
        "its name could mean something else".into()
    } else if is_plain && rivals.contains(&before) && finder.axis_score(before) >= 0 {
        format!("it may belong to {}", table.column_location(before))
    } else if is_plain && !unclear.is_empty() {
        format!("there is also: {}", table.column_locations(&unclear))
    } else {
        return None;
    };
    let (noise, y) = (table.column_locations(&noise.columns()), table.column_location(y));
    Some(format!("{noise} was taken as the noise of {y}, but {reason}; {REMEDY}."))
}
