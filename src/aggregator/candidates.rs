//! Narrows a query to the few fits that an index says could match.
//!
//! SQLite plans without statistics, and cannot know that a name is shared by every fit while a range
//! of a parameter holds ten. So each comparison is tried on its index, up to a limit, and the one
//! that finds the fewest leads. The whole condition is still applied to what it finds.

use rusqlite::ToSql;
use rusqlite::types::Value;

use super::subject::Subject;
use crate::error::Result;
use crate::store::Reader;

/// The limits that are tried in turn. Beyond the last, reading every fit costs little more.
const LIMITS: [usize; 2] = [2_000, 30_000];

pub(super) enum Logic {
    Test { sql: String, bound: Option<Bound> },
    Not(Box<Logic>),
    All(Vec<Logic>),
    Any(Vec<Logic>),
}

/// A comparison with a constant, which an index can answer.
pub(super) struct Bound {
    pub subject: Subject,
    pub operator: &'static str,
    pub value: Value,
}

impl Logic {
    pub fn and(self, other: Self) -> Self {
        let parts = |logic| if let Self::All(parts) = logic { parts } else { vec![logic] };
        Self::All(joined(parts(self), parts(other)))
    }

    pub fn or(self, other: Self) -> Self {
        let parts = |logic| if let Self::Any(parts) = logic { parts } else { vec![logic] };
        Self::Any(joined(parts(self), parts(other)))
    }

    pub fn sql(&self) -> String {
        match self {
            Self::Test { sql, .. } => sql.clone(),
            Self::Not(inner) => format!("(NOT {})", inner.sql()),
            Self::All(parts) => balanced(parts, "AND"),
            Self::Any(parts) => balanced(parts, "OR"),
        }
    }

    /// Ids among which are all the fits that match, if they are few.
    pub fn candidates(&self, reader: &Reader) -> Result<Option<Vec<i64>>> {
        LIMITS.iter().find_map(|&limit| self.at_most(limit, reader).transpose()).transpose()
    }

    fn at_most(&self, mut limit: usize, reader: &Reader) -> Result<Option<Vec<i64>>> {
        let mut best = None;
        match self {
            Self::Not(_) | Self::Test { bound: None, .. } => {}
            Self::Test { bound: Some(bound), .. } => best = look_up(&[bound], limit, reader)?,
            Self::All(parts) => {
                for part in parts {
                    // The two ends of a narrow range may each hold half the fits.
                    let found = match part.bound() {
                        Some(Bound { subject, .. }) => {
                            let bounds = parts
                                .iter()
                                .filter_map(Self::bound)
                                .filter(|other| other.subject == *subject);
                            look_up(&bounds.take(8).collect::<Vec<_>>(), limit, reader)?
                        }
                        None => part.at_most(limit, reader)?,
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
                    let Some(ids) = part.at_most(limit - all.len(), reader)? else {
                        return Ok(None);
                    };
                    all.extend(ids);
                }
            }
        }
        Ok(best)
    }

    fn bound(&self) -> Option<&Bound> {
        if let Self::Test { bound, .. } = self { bound.as_ref() } else { None }
    }
}

/// The bounds share one subject.
fn look_up(bounds: &[&Bound], limit: usize, reader: &Reader) -> Result<Option<Vec<i64>>> {
    let subject = &bounds[0].subject;
    let operators: Vec<_> = bounds.iter().map(|bound| bound.operator).collect();
    let Some(lookup) = subject.lookup(&operators) else { return Ok(None) };
    let one_too_many = limit as i64 + 1;
    let mut values: Vec<&dyn ToSql> = subject.key().into_iter().map(|key| key as _).collect();
    values.extend(bounds.iter().map(|bound| &bound.value as &dyn ToSql));
    values.push(&one_too_many);
    let ids = reader.column(&(lookup + " LIMIT ?"), &values)?;
    Ok((ids.len() <= limit).then_some(ids))
}

/// Appending the shorter keeps a long run linear, whichever way it leans.
fn joined(a: Vec<Logic>, b: Vec<Logic>) -> Vec<Logic> {
    let (mut longer, shorter) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    longer.extend(shorter);
    longer
}

/// A flat run of a thousand would be too deep for SQLite.
fn balanced(parts: &[Logic], operator: &str) -> String {
    match parts {
        [only] => only.sql(),
        _ => {
            let (left, right) = parts.split_at(parts.len() / 2);
            format!("({} {operator} {})", balanced(left, operator), balanced(right, operator))
        }
    }
}
