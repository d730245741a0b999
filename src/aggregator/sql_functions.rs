//! The functions that compiled queries call.

use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};

use super::location::JSON_FUNCTION;
use crate::model::{Binary, Unary};
use crate::store::{DatabaseError, json_to_sql};

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Unary(Unary),
    Binary(Binary),
}

/// For each JSON field, the fits that have a value of it, in order of their ids.
pub(super) type JsonValues = Vec<Vec<(i64, Value)>>;

pub(super) fn register_functions(
    connection: &Connection,
    operators: Vec<Operator>,
    json_values: Arc<JsonValues>,
) -> Result<(), DatabaseError> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("of_kind", 2, flags, |call: &mut Context| {
        let is_text = matches!(call.get_raw(0), ValueRef::Text(_));
        if is_text == call.get::<bool>(1)? { call.get(0) } else { Ok(Value::Null) }
    })?;
    // SQLite's own JSON functions fail on damaged JSON, and may change a float's last digit.
    connection.create_scalar_function("goodness", 2, flags, |call: &mut Context| {
        let text = call.get_raw(0).as_bytes().unwrap_or_default();
        let run: serde_json::Value = serde_json::from_slice(text).unwrap_or_default();
        Ok(json_to_sql(&run["goodness_of_fit"][call.get::<String>(1)?]))
    })?;
    connection.create_scalar_function(JSON_FUNCTION, 2, flags, move |call: &mut Context| {
        let (values, id) = (&json_values[call.get::<u32>(0)? as usize], call.get(1)?);
        let found = values.binary_search_by_key(&id, |(id, _)| Some(*id));
        Ok(found.map_or(Value::Null, |at| values[at].1.clone()))
    })?;
    connection.create_scalar_function("calculate", -1, flags, move |call: &mut Context| {
        let operand = |index| call.get::<Option<f64>>(index);
        Ok(match operators[call.get::<u32>(0)? as usize] {
            Operator::Unary(operator) => operand(1)?.map(|x| operator.apply(x)),
            Operator::Binary(operator) => {
                operand(1)?.zip(operand(2)?).map(|(a, b)| operator.apply(a, b))
            }
        })
    })?;
    Ok(())
}
