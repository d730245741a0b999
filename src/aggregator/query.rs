//! Filters, orders and slices, as the SQL that carries them out.

use std::ops::Range;

use super::cell::CellValue;
use super::predicate::Predicate;
use super::sql::{SqlCompiler, id_list};
use crate::error::Result;
use crate::model::{Condition, Expr};
use crate::store::{Catalog, OpenDatabase};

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
        let (reader, has_damaged_fits) = (catalog.reader()?, catalog.has_damaged_fits());
        let mut ids = None;
        for (stage, range) in &self.sliced {
            ids = Some(stage.run(&reader, has_damaged_fits, ids, QueryOutput::Ids(range))?);
        }
        self.last.run(&reader, has_damaged_fits, ids, output)
    }
}

impl QueryStage {
    fn run(
        &self,
        reader: &OpenDatabase,
        has_damaged_fits: bool,
        mut within_ids: Option<Vec<i64>>,
        output: QueryOutput,
    ) -> Result<Vec<i64>> {
        let mut compiler = SqlCompiler::new(reader, has_damaged_fits);
        let filters = self.filters.iter().map(|filter| compiler.condition(filter));
        let filter = filters.collect::<Result<Vec<_>>>()?.into_iter().reduce(Predicate::and);
        let mut order = String::new();
        for (key, is_descending) in &self.keys {
            let direction = if *is_descending { "DESC" } else { "ASC" };
            order += &format!("{} {direction} NULLS LAST, ", compiler.value(key)?);
        }
        let mut tests = vec!["1".to_owned()];
        if let Some(filter) = &filter {
            // Keep a damaged fit whose condition is NULL, so that reading it reports the error.
            tests.push(if has_damaged_fits {
                format!("coalesce({}, 1)", filter.sql())
            } else {
                filter.sql()
            });
            if within_ids.is_none() && !has_damaged_fits {
                within_ids = filter.candidates(reader)?;
            }
        }
        if let Some(ids) = &within_ids {
            tests.push(format!(
                "f.id IN (SELECT value FROM json_each({}))",
                compiler.bind(id_list(ids))
            ));
        }
        let from = format!("FROM fits f WHERE {}", tests.join(" AND "));
        let clamped = |position: usize| i64::try_from(position).unwrap_or(i64::MAX);
        let sql = match output {
            // SQLite counts parameters only up to the last one used, and a count does not use those
            // of the sort keys. Binding the LIMIT last keeps them all in range.
            QueryOutput::Count => format!("SELECT count(*) {from} LIMIT {}", compiler.bind(1)),
            QueryOutput::Ids(range) => {
                // The unary `+` stops SQLite from scanning the whole address index only to avoid
                // sorting a few rows. The `+ 0` hides the limit, with which SQLite would sort every
                // fit instead of reading the top of an index.
                let plus = if tests.len() > 1 { "+" } else { "" };
                let (limit, offset) =
                    (compiler.bind(clamped(range.len())), compiler.bind(clamped(range.start)));
                format!(
                    "SELECT f.id {from} ORDER BY {order} {plus}f.path_prefix, f.unique_tag, f.name,
                        f.identifier, f.id LIMIT {limit} + 0 OFFSET {offset}"
                )
            }
        };
        let integer = |cell| {
            if let CellValue::Integer(number) = cell { i64::try_from(number).ok() } else { None }
        };
        Ok(compiler.run(&sql)?.into_iter().filter_map(integer).collect())
    }
}
