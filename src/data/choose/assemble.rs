//! From the columns that have roles to a dataset.

use itertools::Itertools;
use ndarray::Array1;

use super::flags;
use super::noise_column::Noise;
use super::roles::{PREDICTOR_PREFIX, Roles};
use super::unusable::{Rule, Skipped, check_no_row_is_blank};
use crate::data::Dataset;
use crate::data::dataset::Provenance;
use crate::data::table::{ColumnRequest, DataTable, Limit};
use crate::error::{Error, Result};

impl DataTable {
    /// The dataset of the chosen columns. Those that were not chosen are found as by
    /// [`Dataset::load`], and any warnings are printed.
    pub fn dataset(&self) -> Result<Dataset> {
        let dataset = Selection::new(self)?.dataset(&(0..self.len()).collect_vec())?;
        self.print_warnings(&dataset.provenance.all_warnings());
        Ok(dataset)
    }
}

/// The roles of a table's columns, which hold for any of its rows.
pub(super) struct Selection<'a> {
    table: &'a DataTable,
    roles: Roles,
    /// Every column that gives numbers, with its rule and the sign that makes it follow that.
    numbers: Vec<(usize, Rule, f64)>,
    provenance: Provenance,
}

impl<'a> Selection<'a> {
    pub fn new(table: &'a DataTable) -> Result<Self> {
        if table.is_empty() {
            return Err(table.error("the table has no rows left"));
        }
        let roles = Roles::of(table)?;
        if table.choices.x == ColumnRequest::Detect && roles.x.is_none() {
            check_no_row_is_blank(table, "x", "close the gap with `no_x()`")?;
        }
        let plain = roles.x.iter().chain([&roles.y]).chain(&roles.predictors);
        let mut numbers = plain.map(|&column| (column, Rule::Any, 1.0)).collect_vec();
        numbers.extend(roles.x_noise.map(|column| (column, Rule::NotNegative, 1.0)));
        for column in roles.noise.into_iter().flat_map(Noise::columns) {
            let is_lower =
                matches!(roles.noise, Some(Noise::Unequal { lower, .. }) if lower == column);
            let is_negated = is_lower && table.columns[column].present().all(|value| value <= 0.0);
            numbers.push((column, Rule::Positive, if is_negated { -1.0 } else { 1.0 }));
        }
        for &(column, ..) in &numbers {
            table.numbers_in(column)?;
            let limit = table.columns[column].limits().iter().position(Option::is_some);
            if let Some(row) = limit.filter(|_| column != roles.y) {
                let message = "this is a limit, which only y can be; mend it, or leave its row out";
                return Err(table.error_at(row, column, message));
            }
        }
        let provenance = provenance(table, &roles);
        Ok(Self { table, roles, numbers, provenance })
    }

    pub fn dataset(&self, rows: &[usize]) -> Result<Dataset> {
        let Self { table, roles, .. } = self;
        let value = |row: usize, &(column, _, sign): &(usize, Rule, f64)| {
            sign * table.columns[column].numbers()[row]
        };
        let (mut kept, mut counts, mut skipped) = (Vec::new(), Vec::new(), Skipped::default());
        for (count, &row) in rows.iter().enumerate() {
            match self.numbers.iter().find(|entry| !entry.1.allows(value(row, entry))) {
                Some(&(column, rule, _)) => {
                    // Limits are the faint or the bright points, so dropping them would bias the fit.
                    if rule == Rule::Positive
                        && (self.is_limit(row, Limit::Upper)?
                            || self.is_limit(row, Limit::Lower)?)
                    {
                        return Err(table.error_at(
                            row,
                            column,
                            "a limit needs the noise of its measurement, such as a third of a 3σ \
                             limit; fill it in, here or with DataTable's `with_column`",
                        ));
                    }
                    skipped.add(table, row, column, rule)?;
                }
                None => {
                    kept.push(row);
                    counts.push(count as f64);
                }
            }
        }
        let warning = skipped.warning(table, rows.len())?;
        let read = |column: usize| -> Array1<f64> {
            let entry =
                self.numbers.iter().find(|entry| entry.0 == column).unwrap_or(&self.numbers[0]);
            kept.iter().map(|&row| value(row, entry)).collect()
        };
        let x = roles.x.map_or(counts.into(), read);
        let mut dataset = match roles.noise {
            None => Dataset::new(x, read(roles.y), None),
            Some(Noise::Equal(noise)) => Dataset::new(x, read(roles.y), read(noise)),
            Some(Noise::Unequal { lower, upper }) => {
                Dataset::new(x, read(roles.y), None)?.with_unequal_noise(read(lower), read(upper))
            }
        }?;
        if let Some(column) = roles.x_noise {
            dataset = dataset.with_x_noise(read(column))?;
        }
        let mask =
            |kind| kept.iter().map(|&row| self.is_limit(row, kind)).collect::<Result<Vec<_>>>();
        let (upper, lower) = (mask(Limit::Upper)?, mask(Limit::Lower)?);
        let in_file = |error: Error| error.within(&table.source.file);
        dataset = dataset.with_upper_limits(upper)?.with_lower_limits(lower).map_err(in_file)?;
        for &column in &roles.predictors {
            let name = table.name(column);
            let is_saved = table.choices.predictors.is_empty();
            let name = predictor_name(
                name.strip_prefix(PREDICTOR_PREFIX).filter(|_| is_saved).unwrap_or(&name),
            );
            if dataset.predictor(&name).is_some() {
                return Err(table.error(format!("two predictors are called {name:?}; rename one")));
            } else if name != "x" || Some(column) != roles.x {
                dataset = dataset.with_predictor(&name, read(column)).map_err(in_file)?;
            }
        }
        dataset.provenance = self.provenance.clone();
        dataset.provenance.warnings.extend(warning);
        Ok(dataset)
    }

    fn is_limit(&self, row: usize, kind: Limit) -> Result<bool> {
        let mut is_limit = self.table.columns[self.roles.y].limits().get(row) == Some(&Some(kind));
        for (column, _) in self.roles.limits.iter().filter(|(_, own)| *own == kind) {
            is_limit |= flags::marks(self.table, *column, row, kind)?;
        }
        Ok(is_limit)
    }
}

/// A name that a formula can hold: `air_temp` for `air temp.`.
fn predictor_name(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let name = words.filter(|word| !word.is_empty()).join("_");
    if name.starts_with(char::is_numeric) { format!("_{name}") } else { name }
}

fn x_label(table: &DataTable, x: usize) -> Option<String> {
    let (column, label) = (&table.columns[x], table.label(x)?);
    let is_nameless_date = column.heading.name().is_empty() && column.time_axis().is_some();
    Some(if is_nameless_date { format!("date {label}") } else { label.into() })
}

fn provenance(table: &DataTable, roles: &Roles) -> Provenance {
    let (taken, noise) = (roles.columns(), roles.noise.map_or(Vec::new(), Noise::columns));
    let about =
        |columns: &[usize]| columns.iter().flat_map(|&at| table.guesses_about(at)).collect_vec();
    let others = taken.iter().copied().filter(|column| !noise.contains(column)).collect_vec();
    let x = roles.x.map_or("the rows, counted from 0".into(), |x| table.column_location(x));
    let mut notes = table.source.notes.clone();
    if let Some(column) = roles.x_noise {
        notes.push(format!("The errors of x are from {}.", table.column_location(column)));
    }
    if let flags @ [_, ..] =
        &roles.limits.iter().map(|(column, _)| *column).unique().collect_vec()[..]
    {
        notes.push(format!("Limits are flagged in {}.", table.column_locations(flags)));
    }
    let is_unused = |column: &usize| {
        !taken.contains(column)
            && !table.set_aside.contains(column)
            && !table.columns[*column].is_blank
    };
    if let unused @ [_, ..] = &(0..table.width()).filter(is_unused).collect_vec()[..] {
        notes.push(format!("Not used: {}.", table.column_locations(unused)));
    }
    Provenance {
        file: Some(table.source.file.clone()),
        locations: [x, table.column_location(roles.y), table.column_locations(&noise)],
        x_label: roles.x.and_then(|x| x_label(table, x)),
        y_label: table.label(roles.y).map(String::from),
        time_axis: roles.x.and_then(|x| table.columns[x].time_axis()),
        notes,
        warnings: Vec::new(),
        guesses: [table.source.guesses.clone(), roles.guesses.clone(), about(&others)].concat(),
        noise_guesses: [roles.noise_guesses.clone(), about(&noise)].concat(),
    }
}
