//! Where each field of a query is stored in the tables, and the SQL that reads it.

use itertools::Itertools;
use rusqlite::ToSql;

use super::json_field::{JsonField, nearest};
use crate::error::{Error, Result};
use crate::model::unknown_path;
use crate::store::OpenDatabase;

/// The SQL function that gives the value of a JSON field.
pub(super) const JSON_FUNCTION: &str = "json_field";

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
    /// In no table: it is read from files before a statement runs.
    Json(JsonField),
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
            Self::Info(_) | Self::Json(_) => ValueType::Either,
        }
    }

    /// The path or the info key. It is always bound as a parameter.
    pub fn key(&self) -> Option<&String> {
        match self {
            Self::Address(_) | Self::Fit(..) | Self::Goodness(_) | Self::Json(_) => None,
            Self::Estimate { path: key, .. } | Self::Info(key) | Self::ComponentType(key) => {
                Some(key)
            }
        }
    }

    /// SQL for its value in the fit `f`, given the placeholder of its key, or the number of
    /// its JSON field.
    pub fn value(&self, key: &str) -> String {
        match self {
            Self::Address(column) | Self::Fit(column, _) => format!("f.{column}"),
            Self::Goodness(key) => {
                format!("(SELECT goodness(run, '{key}') FROM details WHERE fit_id = f.id)")
            }
            Self::Estimate { column, .. } => {
                format!("(SELECT {column} FROM estimates WHERE fit_id = f.id AND path = {key})")
            }
            Self::Json(_) => format!("{JSON_FUNCTION}({key}, f.id)"),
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
        let [id, column, rows] = self.index()?;
        let tests = operators.iter().map(|operator| format!("{column} {operator} ?")).join(" AND ");
        Some(format!("SELECT {id} FROM {rows} {tests}"))
    }

    /// Up to `count` fits that are sorted before all others, if an index gives them.
    pub fn leaders(
        &self,
        count: usize,
        is_descending: bool,
        reader: &OpenDatabase,
    ) -> Result<Option<Vec<i64>>> {
        // The types of components are indexed by model, not by fit.
        let index = self.index().filter(|_| !matches!(self, Self::ComponentType(_)));
        let Some([id, column, rows]) = index else { return Ok(None) };
        let (before, direction) = if is_descending { (">", "DESC") } else { ("<", "ASC") };
        let sql = format!(
            "SELECT {id} FROM {rows} {column} {before} (SELECT {column} FROM {rows} {column} NOT NULL
                ORDER BY {column} {direction} LIMIT 1 OFFSET {count})"
        );
        let keys = self.key().into_iter().flat_map(|key| [key as &dyn ToSql; 2]);
        reader.column(&sql, &keys.collect_vec()).map(Some)
    }

    /// The columns of the fit's id and of the value, and the SQL between FROM and a test of the value.
    fn index(&self) -> Option<[&'static str; 3]> {
        Some(match self {
            Self::Goodness(_) | Self::Json(_) | Self::Fit("log_evidence_error", _) => return None,
            Self::Address(column) | Self::Fit(column, _) => ["id", column, "fits WHERE"],
            Self::Estimate { column, .. } => ["fit_id", column, "estimates WHERE path = ? AND"],
            Self::Info(_) => ["fit_id", "value", "info WHERE key = ? AND"],
            Self::ComponentType(_) => [
                "f.id",
                "type",
                "components c CROSS JOIN fits f ON f.model_id = c.model_id WHERE path = ? AND",
            ],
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

fn unknown_key(key: &str, known: Vec<String>) -> Error {
    let hint = if known.is_empty() {
        "None has any info".into()
    } else {
        format!("The nearest are: {}", nearest(key, known))
    };
    Error::setting(format!("no stored fit has the info key {key:?}. {hint}"))
}
