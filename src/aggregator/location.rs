//! Where each field of a query is stored in the tables, and the SQL that reads it.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::model::unknown_path;
use crate::numeric::order::sort_by_number;
use crate::store::OpenDatabase;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum FieldLocation {
    /// A column of `fits` that even a damaged fit may have.
    Address(&'static str),
    Fit(&'static str, ValueType),
    /// A key of the goodness of fit. It is read from the run's JSON, which every database has.
    Goodness(&'static str),
    Estimate {
        column: &'static str,
        path: String,
    },
    Info(String),
    ComponentType(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ValueType {
    Number,
    Text,
    /// A number in some fits and a text in others.
    Either,
}

impl FieldLocation {
    pub fn kind(&self) -> ValueType {
        match self {
            Self::Address(_) | Self::ComponentType(_) => ValueType::Text,
            Self::Fit(_, kind) => *kind,
            Self::Goodness(_) | Self::Estimate { .. } => ValueType::Number,
            Self::Info(_) => ValueType::Either,
        }
    }

    /// The path or the info key. It is always bound as a parameter.
    pub fn key(&self) -> Option<&String> {
        match self {
            Self::Address(_) | Self::Fit(..) | Self::Goodness(_) => None,
            Self::Estimate { path: key, .. } | Self::Info(key) | Self::ComponentType(key) => {
                Some(key)
            }
        }
    }

    /// SQL for its value in the fit `f`, given the placeholder of its key.
    pub fn value(&self, key: &str) -> String {
        match self {
            Self::Address(column) | Self::Fit(column, _) => format!("f.{column}"),
            Self::Goodness(key) => {
                format!("(SELECT goodness(run, '{key}') FROM details WHERE fit_id = f.id)")
            }
            Self::Estimate { column, .. } => {
                format!("(SELECT {column} FROM estimates WHERE fit_id = f.id AND path = {key})")
            }
            Self::Info(_) => {
                format!("(SELECT value FROM info WHERE fit_id = f.id AND key = {key})")
            }
            Self::ComponentType(_) => {
                format!(
                    "(SELECT type FROM components WHERE model_id = f.model_id AND path = {key})"
                )
            }
        }
    }

    /// SQL that finds fits through an index, if there is one. Its parameters are the key, if any,
    /// and then one constant for each operator.
    pub fn lookup(&self, operators: &[&str]) -> Option<String> {
        let tests = |column: &str| {
            operators.iter().map(|operator| format!("{column} {operator} ?")).join(" AND ")
        };
        Some(match self {
            Self::Goodness(_) => return None,
            Self::Address(column) | Self::Fit(column, _) => {
                format!("SELECT id FROM fits WHERE {}", tests(column))
            }
            Self::Estimate { column, .. } => {
                format!("SELECT fit_id FROM estimates WHERE path = ? AND {}", tests(column))
            }
            Self::Info(_) => {
                format!("SELECT fit_id FROM info WHERE key = ? AND {}", tests("value"))
            }
            Self::ComponentType(_) => format!(
                "SELECT f.id FROM components c CROSS JOIN fits f ON f.model_id = c.model_id
                 WHERE path = ? AND {}",
                tests("type")
            ),
        })
    }

    /// Fails if no fit in the store has the path or key. A typo would otherwise silently match
    /// nothing.
    pub fn check_known(&self, reader: &OpenDatabase) -> Result<()> {
        let Some(key) = self.key() else { return Ok(()) };
        let known = match self {
            Self::Info(_) => "SELECT key AS name FROM info",
            Self::ComponentType(_) => "SELECT path AS name FROM components",
            _ => {
                "SELECT path AS name FROM estimates UNION ALL SELECT path FROM components WHERE type = 'f64'"
            }
        };
        let sql = format!(
            "SELECT EXISTS (SELECT 1 FROM ({known}) WHERE name = ?)
                OR NOT EXISTS (SELECT 1 FROM fits WHERE model_id IS NOT NULL)"
        );
        if reader.column::<bool>(&sql, &[key])? == [true] {
            return Ok(());
        }
        let names: Vec<String> =
            reader.column(&format!("SELECT DISTINCT name FROM ({known})"), &[])?;
        Err(match self {
            Self::Info(_) => unknown_key(key, names),
            _ => unknown_path(key, names.iter().map(String::as_str)).within("in the stored fits"),
        })
    }
}

fn unknown_key(key: &str, mut known: Vec<String>) -> Error {
    sort_by_number(&mut known, |name| strsim::levenshtein(name, key) as f64);
    let nearest = known.iter().take(5).join(", ");
    let hint = if known.is_empty() {
        "None has any info".into()
    } else {
        format!("The nearest are: {nearest}")
    };
    Error::setting(format!("no stored fit has the info key {key:?}. {hint}"))
}
