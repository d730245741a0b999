//! Narrows a query to the few fits that an index says could match.
//!
//! SQLite plans without statistics, and cannot know that a name is shared by every fit while a range
//! of a parameter holds ten. So each comparison is tried on its index, up to a limit, and the one
//! that finds the fewest leads. The whole condition is still applied to what it finds.

use rusqlite::ToSql;
use rusqlite::types::Value;

use super::location::FieldLocation;
use crate::error::Result;
use crate::store::OpenDatabase;

/// The limits that are tried in turn. Beyond the last, reading every fit costs little more.
const CANDIDATE_LIMITS: [usize; 2] = [2_000, 30_000];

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

    /// Ids among which are all the fits that match, if they are few.
    pub fn candidates(&self, reader: &OpenDatabase) -> Result<Option<Vec<i64>>> {
        CANDIDATE_LIMITS
            .iter()
            .find_map(|&limit| self.candidates_up_to(limit, reader).transpose())
            .transpose()
    }

    fn candidates_up_to(
        &self,
        mut limit: usize,
        reader: &OpenDatabase,
    ) -> Result<Option<Vec<i64>>> {
        let mut best = None;
        match self {
            Self::Not(_) | Self::Comparison { indexable: None, .. } => {}
            Self::Comparison { indexable: Some(indexable), .. } => {
                best = look_up(&[indexable], limit, reader)?
            }
            Self::All(parts) => {
                for part in parts {
                    // The two ends of a narrow range may each hold half the fits.
                    let found = match part.indexable() {
                        Some(IndexableComparison { location, .. }) => {
                            let comparisons = parts
                                .iter()
                                .filter_map(Self::indexable)
                                .filter(|other| other.location == *location);
                            look_up(&comparisons.take(8).collect::<Vec<_>>(), limit, reader)?
                        }
                        None => part.candidates_up_to(limit, reader)?,
                    };
                    if let Some(ids) = found {
                        limit = ids.len();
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

/// The bounds share one subject.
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

/// Appending the shorter keeps a long run linear, whichever way it leans.
fn concatenate(a: Vec<Predicate>, b: Vec<Predicate>) -> Vec<Predicate> {
    let (mut longer, shorter) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    longer.extend(shorter);
    longer
}

/// A flat run of a thousand would be too deep for SQLite.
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
