//! Turns expressions and conditions into SQL about the fit `f`. Users' values are always bound.

use std::sync::Arc;

use rusqlite::params_from_iter;
use rusqlite::types::{FromSql, Value};

use super::json_field::{JsonField, JsonGap};
use super::location::{FieldLocation, ValueType};
use super::predicate::{IndexableComparison, Predicate};
use super::sql_functions::{JsonValues, Operator, register_functions};
use crate::error::{Error, Result};
use crate::model::{Binary, Condition, Expr, Leaf, Unary, json_number};
use crate::store::{Catalog, OpenDatabase, json_to_sql};

/// Well inside SQLite's own limits. A chain of `&` or of `|` counts as one level.
const MAX_DEPTH: usize = 100;
/// SQLite binds at most 32,766 values, a few of which are ours.
const MAX_BOUND_VALUES: usize = 32_000;

/// The parameters and functions of one statement.
pub(super) struct SqlCompiler<'a> {
    catalog: &'a Catalog,
    reader: &'a OpenDatabase,
    /// If so, a comparison with an unreadable value is NULL: neither true nor false.
    has_damaged_fits: bool,
    parameters: Vec<Value>,
    operators: Vec<Operator>,
    checked: Vec<FieldLocation>,
    json_fields: Vec<JsonField>,
    json_values: Arc<JsonValues>,
}

/// Part of an expression that gives a value.
struct SqlTerm {
    sql: String,
    kind: ValueType,
    /// It reads something other than a fit's address.
    reads_record: bool,
    location: Option<FieldLocation>,
    constant: Option<Value>,
}

enum SqlFragment {
    Term(SqlTerm),
    Predicate(Predicate),
}

impl<'a> SqlCompiler<'a> {
    pub fn new(catalog: &'a Catalog, reader: &'a OpenDatabase) -> Self {
        Self {
            catalog,
            reader,
            has_damaged_fits: catalog.has_damaged_fits(),
            parameters: Vec::new(),
            operators: Vec::new(),
            checked: Vec::new(),
            json_fields: Vec::new(),
            json_values: Arc::default(),
        }
    }

    pub fn bind(&mut self, value: impl Into<Value>) -> String {
        self.parameters.push(value.into());
        format!("?{}", self.parameters.len())
    }

    pub fn value(&mut self, expr: &Expr) -> Result<String> {
        Ok(self.compile(expr)?.term()?.sql)
    }

    pub fn condition(&mut self, condition: &Condition) -> Result<Predicate> {
        self.compile(condition.expr())?.predicate()
    }

    pub fn reads_json(&self) -> bool {
        !self.json_fields.is_empty()
    }

    /// Reads the JSON fields of these fits, for the statements that follow.
    pub fn read_json(
        &mut self,
        ids: &[i64],
        on_gap: &mut dyn FnMut(i64, JsonGap) -> Result<()>,
    ) -> Result<()> {
        let mut columns = Vec::new();
        for field in &self.json_fields {
            let mut values = Vec::new();
            field.read(self.catalog, self.reader, ids, &mut |id, value| {
                match value {
                    Ok(serde_json::Value::Null) => {}
                    // Such as "inf", for which JSON has no number.
                    Ok(text) if text.is_string() && json_number(&text).is_some() => {
                        values.push((id, json_number(&text).into()))
                    }
                    Ok(value) => values.push((id, json_to_sql(&value))),
                    Err(gap) => on_gap(id, gap)?,
                }
                Ok(())
            })?;
            values.sort_unstable_by_key(|(id, _)| *id);
            columns.push(values);
        }
        self.json_values = Arc::new(columns);
        Ok(())
    }

    /// The first column of every row.
    pub fn run<T: FromSql>(&self, sql: &str) -> Result<Vec<T>> {
        self.reader.run(|connection| {
            register_functions(connection, self.operators.clone(), self.json_values.clone())?;
            let mut statement = connection.prepare(sql)?;
            // SQLite counts parameters only up to the last one that the statement uses.
            let used = &self.parameters[..statement.parameter_count()];
            let cells = statement.query_map(params_from_iter(used), |row| row.get(0))?;
            Ok(cells.collect::<Result<_, _>>()?)
        })
    }

    fn compile(&mut self, expr: &Expr) -> Result<SqlFragment> {
        let this = std::cell::RefCell::new(self);
        let deeper = |depth: usize| match depth < MAX_DEPTH {
            true => Ok(depth + 1),
            false => Err(Error::setting(format!("a query may be nested at most {MAX_DEPTH} deep"))),
        };
        let compiled: Result<(SqlFragment, usize)> = expr.fold(
            |leaf| Ok((SqlFragment::Term(this.borrow_mut().leaf(leaf)?), 0)),
            |operator, operand| {
                let (operand, depth) = operand?;
                Ok((this.borrow_mut().unary(operator, operand)?, deeper(depth)?))
            },
            |operator, left, right| {
                let depth = |(part, depth): &(SqlFragment, usize)| match (operator, part) {
                    (Binary::And, SqlFragment::Predicate(Predicate::All(_)))
                    | (Binary::Or, SqlFragment::Predicate(Predicate::Any(_))) => Ok(*depth),
                    _ => deeper(*depth),
                };
                let (left, right) = (left?, right?);
                let depth = depth(&left)?.max(depth(&right)?);
                Ok((this.borrow_mut().binary(operator, left.0, right.0)?, depth))
            },
        );
        Ok(compiled?.0)
    }

    fn leaf(&mut self, leaf: &Leaf) -> Result<SqlTerm> {
        if self.parameters.len() >= MAX_BOUND_VALUES {
            return Err(Error::setting(format!(
                "a query may hold at most {MAX_BOUND_VALUES} constants, paths and keys. Split it, or \
                 filter the stream of fits"
            )));
        }
        if let Some(location) = FieldLocation::of(leaf) {
            if !self.checked.contains(&location) {
                location.check_known(self.reader)?;
                self.checked.push(location.clone());
            }
            let key = match &location {
                FieldLocation::Json(field) => self.position_of(field).to_string(),
                _ => location.key().map(|key| self.bind(key.clone())).unwrap_or_default(),
            };
            let reads_record = !matches!(location, FieldLocation::Address(_));
            let (sql, kind) = (location.value(&key), location.kind());
            return Ok(SqlTerm {
                sql,
                kind,
                reads_record,
                location: Some(location),
                constant: None,
            });
        }
        let (value, kind) = match leaf {
            Leaf::Text(text) => (Value::Text(text.clone()), ValueType::Text),
            Leaf::Bool(flag) => (Value::from(*flag), ValueType::Number),
            Leaf::Integer(number) => (Value::Integer(*number), ValueType::Number),
            Leaf::Number(number) if !number.is_nan() => (Value::Real(*number), ValueType::Number),
            _ => return Err(Error::setting("a query holds NaN, with which no comparison is true")),
        };
        Ok(SqlTerm {
            sql: self.bind(value.clone()),
            kind,
            reads_record: false,
            location: None,
            constant: Some(value),
        })
    }

    fn position_of(&mut self, field: &JsonField) -> usize {
        self.json_fields.iter().position(|known| known == field).unwrap_or_else(|| {
            self.json_fields.push(field.clone());
            self.json_fields.len() - 1
        })
    }

    fn unary(&mut self, operator: Unary, operand: SqlFragment) -> Result<SqlFragment> {
        match operator {
            Unary::Not => {
                Ok(SqlFragment::Predicate(Predicate::Not(Box::new(operand.predicate()?))))
            }
            _ => self.arithmetic(Operator::Unary(operator), &[operand.term()?]),
        }
    }

    fn binary(
        &mut self,
        operator: Binary,
        left: SqlFragment,
        right: SqlFragment,
    ) -> Result<SqlFragment> {
        let symbols = match operator {
            Binary::And => {
                return Ok(SqlFragment::Predicate(left.predicate()?.and(right.predicate()?)));
            }
            Binary::Or => {
                return Ok(SqlFragment::Predicate(left.predicate()?.or(right.predicate()?)));
            }
            // As with an Option, a missing value is unequal to anything.
            Binary::Ne => {
                return self
                    .binary(Binary::Eq, left, right)
                    .and_then(|equal| self.unary(Unary::Not, equal));
            }
            Binary::Contains => None,
            Binary::Eq => Some(["=", "="]),
            Binary::Lt => Some(["<", ">"]),
            Binary::Le => Some(["<=", ">="]),
            Binary::Gt => Some([">", "<"]),
            Binary::Ge => Some([">=", "<="]),
            _ => {
                return self.arithmetic(Operator::Binary(operator), &[left.term()?, right.term()?]);
            }
        };
        self.comparison(symbols, &left.term()?, &right.term()?).map(SqlFragment::Predicate)
    }

    /// `symbols` are the operator and its mirror image. With none, `left` must contain `right`.
    fn comparison(
        &self,
        symbols: Option<[&'static str; 2]>,
        left: &SqlTerm,
        right: &SqlTerm,
    ) -> Result<Predicate> {
        // Compare only values of the same type. SQLite would rank every number below every text.
        let tests: Vec<_> = [ValueType::Number, ValueType::Text]
            .into_iter()
            .filter_map(|kind| Some((left.sql_as(kind)?, right.sql_as(kind)?)))
            .map(|(left, right)| match symbols {
                Some([symbol, _]) => format!("{left} {symbol} {right}"),
                None => format!("instr({left}, {right}) > 0"),
            })
            .collect();
        if tests.is_empty() {
            return Err(Error::setting(
                "a query compares a text with a number. Tags and names are texts, and a parameter \
                 is written param(\"path\")",
            ));
        }
        let mut sql = format!("coalesce({}, 0)", tests.join(" OR "));
        if self.has_damaged_fits {
            let and_nameless =
                if left.reads_record || right.reads_record { "" } else { "AND f.name = ''" };
            sql = format!("CASE WHEN f.model_id IS NULL {and_nameless} THEN NULL ELSE {sql} END");
        }
        let indexable = |field: &SqlTerm, operator, constant: &SqlTerm| {
            Some(IndexableComparison {
                location: field.location.clone()?,
                operator,
                value: constant.constant.clone()?,
            })
        };
        let indexable = symbols.and_then(|[symbol, mirrored]| {
            indexable(left, symbol, right).or(indexable(right, mirrored, left))
        });
        Ok(Predicate::Comparison { sql, indexable })
    }

    /// Arithmetic calls the same Rust functions as ties do, so an expression means the same in
    /// both.
    fn arithmetic(&mut self, operator: Operator, operands: &[SqlTerm]) -> Result<SqlFragment> {
        let mut arguments = vec![self.operators.len().to_string()];
        for operand in operands {
            arguments.push(
                operand
                    .sql_as(ValueType::Number)
                    .ok_or_else(|| Error::setting("a query does arithmetic on a text"))?,
            );
        }
        self.operators.push(operator);
        Ok(SqlFragment::Term(SqlTerm {
            sql: format!("calculate({})", arguments.join(", ")),
            kind: ValueType::Number,
            reads_record: operands.iter().any(|operand| operand.reads_record),
            location: None,
            constant: None,
        }))
    }
}

impl SqlTerm {
    /// SQL for the value, which is NULL where it has another type. `None` if it never has this
    /// type.
    fn sql_as(&self, kind: ValueType) -> Option<String> {
        match self.kind {
            ValueType::Either => {
                Some(format!("of_kind({}, {})", self.sql, kind == ValueType::Text))
            }
            own => (own == kind).then(|| self.sql.clone()),
        }
    }
}

impl SqlFragment {
    fn term(self) -> Result<SqlTerm> {
        match self {
            Self::Term(term) => Ok(term),
            Self::Predicate(_) => {
                Err(Error::setting("a query has a condition where a value belongs"))
            }
        }
    }

    fn predicate(self) -> Result<Predicate> {
        match self {
            Self::Predicate(predicate) => Ok(predicate),
            Self::Term(_) => Err(Error::setting("a query has a value where a condition belongs")),
        }
    }
}

/// Any number of ids as one parameter, which `json_each` reads.
pub(super) fn id_list(ids: &[i64]) -> String {
    format!("{ids:?}")
}
