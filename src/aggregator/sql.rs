//! Turns expressions and conditions into SQL about the fit `f`. Users' values are always bound.

use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, params_from_iter};

use super::cell::CellValue;
use super::location::{FieldLocation, ValueType};
use super::predicate::{IndexableComparison, Predicate};
use crate::error::{Error, Result};
use crate::model::{Binary, Condition, Expr, Leaf, Unary};
use crate::store::{Catalog, DatabaseError, OpenDatabase, json_to_sql};

/// Well inside SQLite's own limits. A chain of `&` or of `|` counts as one level.
const MAX_DEPTH: usize = 100;
/// SQLite binds at most 32,766 values, a few of which are ours.
const MAX_BOUND_VALUES: usize = 32_000;

/// The parameters and functions of one statement.
pub(super) struct SqlCompiler<'a> {
    reader: &'a OpenDatabase,
    /// If so, a comparison with an unreadable value is NULL: neither true nor false.
    has_damaged_fits: bool,
    parameters: Vec<Value>,
    operators: Vec<Operator>,
    checked: Vec<FieldLocation>,
}

#[derive(Clone, Copy)]
enum Operator {
    Unary(Unary),
    Binary(Binary),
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
    pub fn new(reader: &'a OpenDatabase, has_damaged_fits: bool) -> Self {
        Self { reader, has_damaged_fits, parameters: vec![], operators: vec![], checked: vec![] }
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

    /// The first column of every row.
    pub fn run(self, sql: &str) -> Result<Vec<CellValue>> {
        self.reader.run(|connection| {
            register_functions(connection, self.operators)?;
            let mut statement = connection.prepare(sql)?;
            let cells = statement
                .query_map(params_from_iter(&self.parameters), |row| Ok(row.get_ref(0)?.into()))?;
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
            let key = location.key().map(|key| self.bind(key.clone())).unwrap_or_default();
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

fn register_functions(
    connection: &Connection,
    operators: Vec<Operator>,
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

/// The value of an expression in each of these fits.
pub(super) fn evaluate(catalog: &Catalog, expr: &Expr, ids: &[i64]) -> Result<Vec<CellValue>> {
    let reader = catalog.reader()?;
    let mut compiler = SqlCompiler::new(&reader, false);
    let (value, ids) = (compiler.value(expr)?, compiler.bind(id_list(ids)));
    compiler.run(&format!(
        "SELECT {value} FROM json_each({ids}) j LEFT JOIN fits f ON f.id = j.value ORDER BY j.key"
    ))
}

/// Any number of ids as one parameter, which `json_each` reads.
pub(super) fn id_list(ids: &[i64]) -> String {
    format!("{ids:?}")
}
