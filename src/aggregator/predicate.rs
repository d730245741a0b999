//! A query's condition as a tree of SQL comparisons, and the use of indexes to find candidate fits.
//!
//! SQLite plans without statistics. It cannot know that every fit shares a name while only ten lie
//! in a range of a parameter. So each comparison is run on its index, up to a limit, and the fits
//! that the selective ones have in common are the candidates. The whole condition is then applied to those.

use rusqlite::ToSql;
use rusqlite::types::Value;

use super::location::{FieldLocation, JSON_FUNCTION};
use crate::error::Result;
use crate::store::OpenDatabase;

/// The limits on the number of candidates, tried in turn, before a tenth of the store. Above that,
/// a full scan costs little more.
const CANDIDATE_LIMITS: [usize; 2] = [2_000, 30_000];
/// About this many entries of an index are read in the time that it takes to test one candidate.
const ENTRIES_PER_CANDIDATE: usize = 16;

pub(super) enum Predicate {
    Comparison { sql: String, indexable: Option<IndexableComparison> },
    Not(Box<Predicate>),
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
}

/// A comparison with a constant, which an index can answer.
pub(super) struct IndexableComparison {
    pub location: FieldLocation,
    pub operator: &'static str,
    pub value: Value,
}

impl Predicate {
    pub fn and(self, other: Self) -> Self {
        let parts =
            |predicate| if let Self::All(parts) = predicate { parts } else { vec![predicate] };
        Self::All(concatenate(parts(self), parts(other)))
    }

    pub fn or(self, other: Self) -> Self {
        let parts =
            |predicate| if let Self::Any(parts) = predicate { parts } else { vec![predicate] };
        Self::Any(concatenate(parts(self), parts(other)))
    }

    pub fn sql(&self) -> String {
        match self {
            Self::Comparison { sql, .. } => sql.clone(),
            Self::Not(inner) => format!("(NOT {})", inner.sql()),
            Self::All(parts) => balanced_sql(parts, "AND"),
            Self::Any(parts) => balanced_sql(parts, "OR"),
        }
    }

    /// The ids of a superset of the matching fits, if the indexes give a small one.
    pub fn candidates(&self, reader: &OpenDatabase) -> Result<Option<Vec<i64>>> {
        let last_id: Vec<u32> = reader.column("SELECT coalesce(max(id), 0) FROM fits", &[])?;
        let tenth = Some(last_id[0] as usize / 10).filter(|tenth| *tenth > CANDIDATE_LIMITS[1]);
        let mut limits = CANDIDATE_LIMITS.into_iter().chain(tenth);
        limits.find_map(|limit| self.candidates_up_to(limit, reader).transpose()).transpose()
    }

    /// The SQL of the parts that must hold and that read no JSON file.
    pub fn tests_without_json(&self) -> Option<String> {
        let parts = if let Self::All(parts) = self { parts } else { std::slice::from_ref(self) };
        let tests = parts.iter().map(Self::sql).filter(|sql| !sql.contains(JSON_FUNCTION));
        let tests: Vec<_> = tests.map(|sql| Self::Comparison { sql, indexable: None }).collect();
        (!tests.is_empty()).then(|| balanced_sql(&tests, "AND"))
    }

    fn candidates_up_to(
        &self,
        mut limit: usize,
        reader: &OpenDatabase,
    ) -> Result<Option<Vec<i64>>> {
        let mut best: Option<Vec<i64>> = None;
        match self {
            Self::Not(_) | Self::Comparison { indexable: None, .. } => {}
            Self::Comparison { indexable: Some(indexable), .. } => {
                best = look_up(&[indexable], limit, reader)?
            }
            Self::All(parts) => {
                let mut seen = Vec::new();
                for part in parts {
                    // Comparisons of one field are looked up together: each end of a narrow range
                    // may match half the fits.
                    let found = match part.indexable() {
                        Some(IndexableComparison { location, .. }) if seen.contains(&location) => {
                            None
                        }
                        Some(IndexableComparison { location, .. }) => {
                            seen.push(location);
                            let comparisons = parts
                                .iter()
                                .filter_map(Self::indexable)
                                .filter(|other| other.location == *location);
                            look_up(&comparisons.take(8).collect::<Vec<_>>(), limit, reader)?
                        }
                        None => part.candidates_up_to(limit, reader)?,
                    };
                    if let Some(mut ids) = found {
                        ids.sort_unstable();
                        if let Some(mut earlier) = best.take() {
                            earlier.retain(|id| ids.binary_search(id).is_ok());
                            ids = earlier;
                        }
                        limit = ENTRIES_PER_CANDIDATE * ids.len();
                        best = Some(ids);
                    }
                }
            }
            Self::Any(parts) => {
                let all = best.insert(Vec::new());
                for part in parts {
                    let Some(ids) = part.candidates_up_to(limit - all.len(), reader)? else {
                        return Ok(None);
                    };
                    all.extend(ids);
                }
            }
        }
        Ok(best)
    }

    fn indexable(&self) -> Option<&IndexableComparison> {
        if let Self::Comparison { indexable, .. } = self { indexable.as_ref() } else { None }
    }
}

/// The ids that pass the comparisons, which are all of one field. `None` if it has no index, or
/// there are more than `limit`.
fn look_up(
    comparisons: &[&IndexableComparison],
    limit: usize,
    reader: &OpenDatabase,
) -> Result<Option<Vec<i64>>> {
    let location = &comparisons[0].location;
    let operators: Vec<_> = comparisons.iter().map(|indexable| indexable.operator).collect();
    let Some(lookup) = location.lookup(&operators) else { return Ok(None) };
    let one_too_many = limit as i64 + 1;
    let mut values: Vec<&dyn ToSql> = location.key().into_iter().map(|key| key as _).collect();
    values.extend(comparisons.iter().map(|indexable| &indexable.value as &dyn ToSql));
    values.push(&one_too_many);
    let ids = reader.column(&(lookup + " LIMIT ?"), &values)?;
    Ok((ids.len() <= limit).then_some(ids))
}

/// Appending the shorter list builds a long chain in linear time, whichever side it nests on.
fn concatenate(a: Vec<Predicate>, b: Vec<Predicate>) -> Vec<Predicate> {
    let (mut longer, shorter) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    longer.extend(shorter);
    longer
}

/// Joins the parts as a balanced tree. A chain of a thousand would exceed SQLite's depth limit.
fn balanced_sql(parts: &[Predicate], operator: &str) -> String {
    match parts {
        [only] => only.sql(),
        _ => {
            let (left, right) = parts.split_at(parts.len() / 2);
            format!(
                "({} {operator} {})",
                balanced_sql(left, operator),
                balanced_sql(right, operator)
            )
        }
    }
}
