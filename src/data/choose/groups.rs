//! The rows of a table, divided by the values of a column.

use std::fmt;

use indexmap::IndexMap;
use itertools::Itertools;

use super::assemble::Selection;
use crate::data::table::{ColumnChoice, DataTable, excerpt, listed};
use crate::data::{CurveFit, Dataset};
use crate::error::Result;
use crate::text::{Align, Report, TextTable, grouped};

/// The name of the group whose rows have no value.
const MISSING: &str = "(missing)";
const MAX_SHOWN: usize = 20;

/// The rows of a [`DataTable`], divided by the values of a column so that each group can be fitted.
/// The groups are in the order in which they first appear.
///
/// The columns for x, y and the noise are chosen once for the whole table, and dates keep one
/// origin, so the parameters of the groups can be compared or shared.
///
/// ```
/// use autofit::prelude::*;
///
/// let table = DataTable::load("datasets/wells.csv")?;
/// let wells = table.x("date").y("nitrate").skip_missing().group_by("well")?;
/// assert_eq!(wells.names(), ["church", "mill", "orchard"]);
///
/// let mut model = Model::<Constant>::new();
/// model.set("level", Prior::uniform(0.0, 100.0))?;
/// let batch = Lbfgs::new().seed(1).quiet().fit_sequential(&model, wells.curve_fits()?)?;
/// assert_eq!(batch.summaries().len(), 3);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone)]
pub struct Groups {
    table: DataTable,
    /// The names of the columns that divide it.
    keys: Vec<String>,
    rows: IndexMap<String, Vec<usize>>,
}

impl DataTable {
    /// Divides the rows by the text, number or date in a column. Rows that have none there form a
    /// group called `(missing)`.
    pub fn group_by(&self, column: impl Into<ColumnChoice>) -> Result<Groups> {
        let rows = IndexMap::from([(String::new(), (0..self.len()).collect())]);
        Groups { table: self.clone(), keys: Vec::new(), rows }.divided(&column.into())
    }
}

impl Groups {
    /// Divides each group again. The new groups have names like `mill, 2031`.
    pub fn group_by(&self, column: impl Into<ColumnChoice>) -> Result<Self> {
        self.divided(&column.into())
    }

    fn divided(&self, choice: &ColumnChoice) -> Result<Self> {
        const LAST_EXACT_INTEGER: f64 = (1u64 << 53) as f64;
        let (mut table, mut keys) = (self.table.clone(), self.keys.clone());
        let at = table.locate(choice)?;
        let column = &self.table.columns[at];
        if let Some(row) = column
            .numbers()
            .iter()
            .position(|value| (LAST_EXACT_INTEGER..1e21).contains(&value.abs()))
        {
            let message = format!(
                "this number is too long to be held exactly, so groups could merge; read the column \
                 with DataFile's `as_text({})`",
                at + 1
            );
            return Err(table.error_at(row, at, &message));
        }
        let mut rows: IndexMap<String, Vec<usize>> = IndexMap::new();
        for (outer, members) in &self.rows {
            let mut inner: IndexMap<String, Vec<usize>> = IndexMap::new();
            members
                .iter()
                .for_each(|&row| inner.entry(column.cell_text(row)).or_default().push(row));
            for (value, members) in inner {
                let value = if value.is_empty() { MISSING.into() } else { value };
                let name = if keys.is_empty() { value } else { format!("{outer}, {value}") };
                if rows.insert(name.clone(), members).is_some() {
                    return Err(
                        table.error(format!("two groups would be called {}", excerpt(&name)))
                    );
                }
            }
        }
        keys.push(table.name(at));
        table.set_aside.push(at);
        Ok(Self { table, keys, rows })
    }

    /// The number of groups.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there are none, as for a table with no rows.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The name of each group: its value in the column, as text.
    pub fn names(&self) -> Vec<String> {
        self.rows.keys().cloned().collect()
    }

    /// The rows of one group.
    pub fn table(&self, name: &str) -> Result<DataTable> {
        let rows = self.rows.get(name).ok_or_else(|| {
            let names = listed(self.rows.keys().map(|name| excerpt(name)));
            self.table.error(format!("there is no group {name:?}, only: {names}"))
        })?;
        Ok(self.table.of_rows(rows))
    }

    /// The name and the dataset of each group. Each warning is printed once.
    pub fn datasets(&self) -> Result<Vec<(String, Dataset)>> {
        let selection = Selection::new(&self.table)?;
        let mut datasets = Vec::new();
        for (name, rows) in &self.rows {
            let group = format!("group {}", excerpt(name));
            let mut dataset = selection.dataset(rows).map_err(|error| error.within(&group))?;
            dataset.provenance.notes.insert(0, format!("These are the rows of the {group}."));
            datasets.push((name.clone(), dataset));
        }
        let warnings = datasets.iter().flat_map(|(_, dataset)| dataset.provenance.all_warnings());
        self.table.print_warnings(&warnings.unique().collect_vec());
        Ok(datasets)
    }

    /// The name and the [`CurveFit::new`] of each group, as
    /// [`fit_sequential`](crate::Workflows::fit_sequential) and
    /// [`Joint::add_all`](crate::Joint::add_all) take them.
    pub fn curve_fits(&self) -> Result<Vec<(String, CurveFit)>> {
        let analysis = |(name, dataset): (String, Dataset)| Ok((name, CurveFit::new(&dataset)?));
        self.datasets()?.into_iter().map(analysis).collect()
    }

    pub(crate) fn report(&self) -> Report {
        let (count, plural) = (grouped(self.len() as u64), if self.len() == 1 { "" } else { "s" });
        let mut report =
            Report::titled(format!("{count} group{plural} from {}", self.table.source.file));
        let mut table =
            TextTable::new([(self.keys.join(", "), Align::Left), ("rows".into(), Align::Right)]);
        for (name, rows) in self.rows.iter().take(MAX_SHOWN) {
            table.push([name.clone(), grouped(rows.len() as u64)]);
        }
        report.table(table);
        if self.len() > MAX_SHOWN {
            report.paragraph(format!("The first {MAX_SHOWN} are shown."));
        }
        report
    }
}

impl fmt::Display for Groups {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

impl fmt::Debug for Groups {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Groups").field("by", &self.keys).field("names", &self.names()).finish()
    }
}
