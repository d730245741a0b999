//! Filters, orders and slices, as the SQL that carries them out.

use std::ops::Range;

use itertools::Itertools;

use super::json_field::JsonGap;
use super::location::FieldLocation;
use super::predicate::Predicate;
use super::sql::{SqlCompiler, id_list};
use crate::error::Result;
use crate::model::{Condition, Expr};
use crate::store::{Catalog, OpenDatabase};

/// The top of a sorted store is looked for among the first fits of the key's index, if the slice
/// ends by here.
const MAX_LEADING_SLICE: usize = 1_000;

/// Filtering and ordering commute, but neither commutes with slicing. So each slice ends a stage.
#[derive(Clone, Default)]
pub(super) struct FitQuery {
    sliced: Vec<(QueryStage, Range<usize>)>,
    last: QueryStage,
}

#[derive(Clone, Default)]
struct QueryStage {
    filters: Vec<Condition>,
    /// The sort keys, each with whether it is descending. The latest comes first, which gives the
    /// same order as successive stable sorts.
    keys: Vec<(Expr, bool)>,
}

#[derive(Clone, Copy)]
enum QueryOutput<'a> {
    Ids(&'a Range<usize>),
    Count,
}

impl FitQuery {
    pub fn filter(&mut self, condition: Condition) {
        self.last.filters.push(condition);
    }

    pub fn order(&mut self, key: Expr, is_descending: bool) {
        self.last.keys.insert(0, (key, is_descending));
    }

    pub fn slice(&mut self, range: Range<usize>) {
        let filters = std::mem::take(&mut self.last.filters);
        self.sliced.push((QueryStage { filters, keys: self.last.keys.clone() }, range));
    }

    pub fn ids(&self, catalog: &Catalog) -> Result<Vec<i64>> {
        self.run(catalog, QueryOutput::Ids(&(0..usize::MAX)))
    }

    pub fn count(&self, catalog: &Catalog) -> Result<usize> {
        Ok(self.run(catalog, QueryOutput::Count)?.iter().sum::<i64>() as usize)
    }

    fn run(&self, catalog: &Catalog, output: QueryOutput) -> Result<Vec<i64>> {
        let reader = catalog.reader()?;
        let mut ids = None;
        for (stage, range) in &self.sliced {
            ids = Some(stage.run(catalog, &reader, ids, QueryOutput::Ids(range))?);
        }
        self.last.run(catalog, &reader, ids, output)
    }
}

impl QueryStage {
    fn run(
        &self,
        catalog: &Catalog,
        reader: &OpenDatabase,
        mut within_ids: Option<Vec<i64>>,
        output: QueryOutput,
    ) -> Result<Vec<i64>> {
        let mut compiler = SqlCompiler::new(catalog, reader);
        let filters = self.filters.iter().map(|filter| compiler.condition(filter));
        let filter = filters.collect::<Result<Vec<_>>>()?.into_iter().reduce(Predicate::and);
        let mut order = String::new();
        for (key, is_descending) in &self.keys {
            let direction = if *is_descending { "DESC" } else { "ASC" };
            order += &format!("{} {direction} NULLS LAST, ", compiler.value(key)?);
        }
        // A damaged JSON file is an error whichever way the fits are found.
        if let (None, QueryOutput::Ids(range), false) = (&within_ids, output, compiler.reads_json())
            && let Some(leaders) = self.leaders(range, reader)?
            && let ids = self.run(catalog, reader, Some(leaders), output)?
            && ids.len() == range.len()
        {
            return Ok(ids);
        }
        let has_damaged_fits = catalog.has_damaged_fits();
        if let (Some(filter), None, false) = (&filter, &within_ids, has_damaged_fits) {
            within_ids = filter.candidates(reader)?;
        }
        let within = within_ids.map(|ids| compiler.bind(id_list(&ids)));
        let from = |test: Option<String>| {
            // Keep a damaged fit whose condition is NULL, so that reading it reports the error.
            let test =
                test.map(|sql| if has_damaged_fits { format!("coalesce({sql}, 1)") } else { sql });
            let within =
                within.iter().map(|ids| format!("f.id IN (SELECT value FROM json_each({ids}))"));
            format!(
                "FROM fits f WHERE {}",
                ["1".into()].into_iter().chain(test).chain(within).join(" AND ")
            )
        };
        if compiler.reads_json() {
            let from = from(filter.as_ref().and_then(Predicate::tests_without_json));
            let ids = compiler.run(&format!("SELECT f.id {from} AND f.model_id NOT NULL"))?;
            compiler.read_json(&ids, &mut |_, gap| match gap {
                JsonGap::Missing(_) => Ok(()),
                JsonGap::Unreadable(error) => Err(error),
            })?;
        }
        let from = from(filter.as_ref().map(Predicate::sql));
        let QueryOutput::Ids(range) = output else {
            return compiler.run(&format!("SELECT count(*) {from}"));
        };
        // The unary `+` stops SQLite from scanning the whole address index only to avoid sorting a
        // few rows. The `+ 0` hides the limit, with which SQLite would sort every fit instead of
        // reading the top of an index.
        let plus = if filter.is_some() || within.is_some() { "+" } else { "" };
        let [limit, offset] = [range.len(), range.start]
            .map(|position| compiler.bind(i64::try_from(position).unwrap_or(i64::MAX)));
        compiler.run(&format!(
            "SELECT f.id {from} ORDER BY {order} {plus}f.path_prefix, f.unique_tag, f.name,
                f.identifier, f.id LIMIT {limit} + 0 OFFSET {offset}"
        ))
    }

    /// Fits that are sorted before all others: enough for the slice, unless the filters refuse most.
    fn leaders(&self, range: &Range<usize>, reader: &OpenDatabase) -> Result<Option<Vec<i64>>> {
        let Some((key, is_descending)) = self.keys.first() else { return Ok(None) };
        match FieldLocation::of_expr(key).filter(|_| range.end <= MAX_LEADING_SLICE) {
            Some(location) => location.leaders(4 * range.end, *is_descending, reader),
            None => Ok(None),
        }
    }
}
