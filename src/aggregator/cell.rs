//! One value of one fit.

use std::borrow::Cow;

use rusqlite::types::{FromSql, FromSqlResult, ValueRef};
use serde_json::Value;

use crate::store::plain_text;
use crate::text::compact;
use crate::text::csv_cell;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum CellValue {
    #[default]
    Blank,
    Number(f64),
    /// Catalogue numbers have more digits than a float.
    Integer(i128),
    Text(String),
}

impl CellValue {
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Integer(number) => Some(*number as f64),
            Self::Blank | Self::Text(_) => None,
        }
    }

    /// The value as text, at full precision.
    pub fn exact(&self) -> String {
        match self {
            Self::Blank => String::new(),
            Self::Number(number) => format!("{number:?}"),
            Self::Integer(number) => number.to_string(),
            Self::Text(text) => text.clone(),
        }
    }

    pub fn shown(&self) -> String {
        match self {
            // Times such as 2459000.12 differ only in their last digits.
            Self::Number(number) if (1e4..1e11).contains(&number.abs()) => format!("{number:.4}"),
            Self::Number(number) => compact(*number, 6),
            other => other.exact(),
        }
    }

    pub fn csv(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => csv_cell(text),
            other => other.exact().into(),
        }
    }
}

impl From<f64> for CellValue {
    fn from(number: f64) -> Self {
        if number.is_nan() { Self::Blank } else { Self::Number(number) }
    }
}

impl From<&Value> for CellValue {
    fn from(value: &Value) -> Self {
        match value {
            Value::Null => Self::Blank,
            Value::Number(number) => match number.as_i128() {
                Some(whole) => Self::Integer(whole),
                None => number.as_f64().map_or(Self::Blank, Self::from),
            },
            other => Self::Text(plain_text(other)),
        }
    }
}

impl FromSql for CellValue {
    fn column_result(value: ValueRef) -> FromSqlResult<Self> {
        Ok(match value {
            ValueRef::Null | ValueRef::Blob(_) => Self::Blank,
            ValueRef::Integer(number) => Self::Integer(number.into()),
            ValueRef::Real(number) => Self::Number(number),
            ValueRef::Text(text) => Self::Text(String::from_utf8_lossy(text).into_owned()),
        })
    }
}
