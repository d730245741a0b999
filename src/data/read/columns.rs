//! Assigning columns to x, y and the noise: by the user's choice, else by name, else by position.

use itertools::Itertools;

use super::finder::{ColumnFinder, ColumnRoles};
use super::heading::ColumnHeading;
use super::noise_column::NoiseColumns;
use super::number::is_missing;
use super::options::{ColumnChoice, ColumnRequest, ReadOptions};
use super::table::{RawCell, RawTable};
use crate::error::Result;

/// Transposes a table whose few long rows are the variables, as `numpy.array([x, y])` gives.
pub(super) fn orient(table: &mut RawTable, options: &ReadOptions) {
    let (rows, columns) = (table.rows(), table.columns());
    if !options.transposed && (!table.headings.is_empty() || rows > 4) {
        return;
    }
    let names = table
        .column(0)
        .filter(|cell| cell.value_with_either_mark().is_none())
        .filter_map(RawCell::text);
    let names = names.filter(|name| !is_missing(name)).map(ColumnHeading::new).collect_vec();
    let named = names.len() == rows && columns > 1;
    if options.transposed
        || (named && ColumnHeading::count_roles(&names) > 1)
        || (rows < 4
            && columns > (rows + 2).min(4)
            && options.positions().all(|position| position <= rows))
    {
        table.transpose(named);
    }
}

pub(super) fn roles(table: &RawTable, options: &ReadOptions) -> Result<ColumnRoles> {
    let [x, y, noise] = [&options.x, &options.y, &options.noise].map(|wanted| match wanted {
        ColumnRequest::Column(choice) => locate(table, choice).map(Some),
        _ => Ok(None),
    });
    let chosen = [x?, y?, noise?];
    if let Some(&twice) = chosen.iter().flatten().duplicates().next() {
        return Err(table.error(format!("{} is chosen twice", table.column_location(twice))));
    }
    let [x, y, noise] = chosen;
    let finder = ColumnFinder { table, uncertainties: NoiseColumns::of(table) };
    let mut free = finder.candidate_columns(&chosen);
    let finds_x = options.x == ColumnRequest::Detect;
    finder.drop_row_labels(&mut free, usize::from(finds_x) + usize::from(y.is_none()));

    let mut roles = match y {
        None if finds_x => finder.find_x_and_y(&free, options)?,
        None => ColumnRoles::pair(x, finder.find_y(&free)?),
        Some(y) if finds_x => ColumnRoles::pair(finder.find_x(&free, y)?, y),
        Some(y) => ColumnRoles::pair(x, y),
    };
    if finds_x && roles.x.is_none_or(|x| finder.axis_score(x) >= 0) {
        finder.check_axis_is_not_text(-1)?;
    }
    if y.is_none() && finder.axis_score(roles.y) <= 0 {
        finder.check_axis_is_not_text(1)?;
    }
    if options.noise != ColumnRequest::Detect {
        roles.noise = noise;
    } else if roles.noise.is_none() {
        let could_be_y =
            |&column: &usize| Some(column) != roles.x && finder.axis_score(column) >= 0;
        let has_other_y = y.is_some() && free.iter().any(could_be_y);
        roles.noise = finder.uncertainties.of_y(table, roles.x, roles.y, has_other_y)?;
    }
    Ok(roles)
}

fn locate(table: &RawTable, choice: &ColumnChoice) -> Result<usize> {
    let all = || table.column_locations(&(0..table.columns()).collect_vec());
    match choice {
        ColumnChoice::Position(position) if (1..=table.columns()).contains(position) => {
            Ok(position - 1)
        }
        ColumnChoice::Position(position) => Err(table.error(format!(
            "there is no column {position}; they count from 1, and are: {}",
            all()
        ))),
        ColumnChoice::Name(name) => {
            let exact = table.headings.iter().positions(|heading| heading.label() == name);
            let loose = table.headings.iter().positions(|heading| heading.is_called(name));
            match (exact.exactly_one(), &loose.collect_vec()[..]) {
                (Ok(column), _) | (_, &[column]) => Ok(column),
                (_, []) => {
                    Err(table.error(format!("no column is called {name:?}; they are: {}", all())))
                }
                (_, several) => Err(table.error(format!(
                    "several columns are called {name:?}: {}; choose by position",
                    table.column_locations(several)
                ))),
            }
        }
    }
}
