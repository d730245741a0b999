//! Giving columns their roles: by the user's choice, else by name, else by position.

use itertools::Itertools;

use super::finder::{Finder, Roles};
use super::heading::Heading;
use super::noise_column::NoiseColumns;
use super::number::is_missing;
use super::options::{ColumnChoice, Options, Wanted};
use super::table::{Cell, Table};
use crate::error::Result;

/// Turns a table whose few long rows are the variables, as `numpy.array([x, y])` gives.
pub(super) fn orient(table: &mut Table, options: &Options) {
    let (rows, columns) = (table.rows(), table.columns());
    if !options.transposed && (!table.headings.is_empty() || rows > 4) {
        return;
    }
    let names = table.column(0).filter(|cell| cell.rough().is_none()).filter_map(Cell::text);
    let names = names.filter(|name| !is_missing(name)).map(Heading::new).collect_vec();
    let named = names.len() == rows && columns > 1;
    if options.transposed
        || (named && Heading::count_roles(&names) > 1)
        || (rows < 4
            && columns > (rows + 2).min(4)
            && options.positions().all(|position| position <= rows))
    {
        table.turn(named);
    }
}

pub(super) fn roles(table: &Table, options: &Options) -> Result<Roles> {
    let [x, y, noise] = [&options.x, &options.y, &options.noise].map(|wanted| match wanted {
        Wanted::Column(choice) => locate(table, choice).map(Some),
        _ => Ok(None),
    });
    let chosen = [x?, y?, noise?];
    if let Some(&twice) = chosen.iter().flatten().duplicates().next() {
        return Err(table.error(format!("{} is chosen twice", table.column_place(twice))));
    }
    let [x, y, noise] = chosen;
    let finder = Finder { table, uncertainties: NoiseColumns::of(table) };
    let mut free = finder.quantities(&chosen);
    let finds_x = options.x == Wanted::Found;
    finder.drop_row_labels(&mut free, usize::from(finds_x) + usize::from(y.is_none()));

    let mut roles = match y {
        None if finds_x => finder.find_both(&free, options)?,
        None => Roles::pair(x, finder.find_y(&free)?),
        Some(y) if finds_x => Roles::pair(finder.find_x(&free, y)?, y),
        Some(y) => Roles::pair(x, y),
    };
    if finds_x && roles.x.is_none_or(|x| finder.leaning(x) >= 0) {
        finder.check_no_text_was_meant(-1)?;
    }
    if y.is_none() && finder.leaning(roles.y) <= 0 {
        finder.check_no_text_was_meant(1)?;
    }
    if options.noise != Wanted::Found {
        roles.noise = noise;
    } else if roles.noise.is_none() {
        let is_rival = |&column: &usize| Some(column) != roles.x && finder.leaning(column) >= 0;
        let has_rivals = y.is_some() && free.iter().any(is_rival);
        roles.noise = finder.uncertainties.of_y(table, roles.x, roles.y, has_rivals)?;
    }
    Ok(roles)
}

fn locate(table: &Table, choice: &ColumnChoice) -> Result<usize> {
    let all = || table.column_places(&(0..table.columns()).collect_vec());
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
                    table.column_places(several)
                ))),
            }
        }
    }
}
