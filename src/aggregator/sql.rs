//! Turns expressions and conditions into SQL about the fit `f`. Users' values are always bound.

use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, params_from_iter};

use super::candidates::{Bound, Logic};
use super::cell::Cell;
use super::subject::{Kind, Subject};
use crate::error::{Error, Result};
use crate::model::{Binary, Condition, Expr, Leaf, Unary};
use crate::store::{Catalog, Fault, Reader, scalar};

/// Well inside SQLite's own limits. A run of `&` or of `|` counts once.
const DEEPEST: usize = 100;
/// SQLite binds at most 32,766 values, a few of which are ours.
const MOST_VALUES: usize = 32_000;

/// The parameters and functions of one statement.
pub(super) struct Compiler<'a> {
    reader: &'a Reader,
    /// A test of a value that cannot be read is then NULL: neither true nor false.
    has_damaged_fits: bool,
    parameters: Vec<Value>,
    operators: Vec<Operator>,
    checked: Vec<Subject>,
}

#[derive(Clone, Copy)]
enum Operator {
    Unary(Unary),
    Binary(Binary),
}

/// Part of an expression that gives a value.
struct Term {
    sql: String,
    kind: Kind,
    /// It reads something other than a fit's address.
    reads_record: bool,
    subject: Option<Subject>,
    constant: Option<Value>,
}

enum Part {
    Term(Term),
    Logic(Logic),
}

impl<'a> Compiler<'a> {
    pub fn new(reader: &'a Reader, has_damaged_fits: bool) -> Self {
        Self { reader, has_damaged_fits, parameters: vec![], operators: vec![], checked: vec![] }
    }

    pub fn bind(&mut self, value: impl Into<Value>) -> String {
        self.parameters.push(value.into());
        format!("?{}", self.parameters.len())
    }

    pub fn value(&mut self, expr: &Expr) -> Result<String> {
        Ok(self.compile(expr)?.term()?.sql)
    }

    pub fn condition(&mut self, condition: &Condition) -> Result<Logic> {
        self.compile(condition.expr())?.logic()
    }

    /// The first column of every row.
    pub fn run(self, sql: &str) -> Result<Vec<Cell>> {
        self.reader.run(|connection| {
            register(connection, self.operators)?;
            let mut statement = connection.prepare(sql)?;
            let cells = statement
                .query_map(params_from_iter(&self.parameters), |row| Ok(row.get_ref(0)?.into()))?;
            Ok(cells.collect::<Result<_, _>>()?)
        })
    }

    fn compile(&mut self, expr: &Expr) -> Result<Part> {
        let this = std::cell::RefCell::new(self);
        let deeper = |depth: usize| match depth < DEEPEST {
            true => Ok(depth + 1),
            false => Err(Error::setting(format!("a query may be nested at most {DEEPEST} deep"))),
        };
        let compiled: Result<(Part, usize)> = expr.fold(
            |leaf| Ok((Part::Term(this.borrow_mut().leaf(leaf)?), 0)),
            |operator, operand| {
                let (operand, depth) = operand?;
                Ok((this.borrow_mut().unary(operator, operand)?, deeper(depth)?))
            },
            |operator, left, right| {
                let depth = |(part, depth): &(Part, usize)| match (operator, part) {
                    (Binary::And, Part::Logic(Logic::All(_)))
                    | (Binary::Or, Part::Logic(Logic::Any(_))) => Ok(*depth),
                    _ => deeper(*depth),
                };
                let (left, right) = (left?, right?);
                let depth = depth(&left)?.max(depth(&right)?);
                Ok((this.borrow_mut().binary(operator, left.0, right.0)?, depth))
            },
        );
        Ok(compiled?.0)
    }

    fn leaf(&mut self, leaf: &Leaf) -> Result<Term> {
        if self.parameters.len() >= MOST_VALUES {
            return Err(Error::setting(format!(
                "a query may hold at most {MOST_VALUES} constants, paths and keys. Split it, or \
                 filter the stream of fits"
            )));
        }
        if let Some(subject) = Subject::of(leaf) {
            if !self.checked.contains(&subject) {
                subject.check_known(self.reader)?;
                self.checked.push(subject.clone());
            }
            let key = subject.key().map(|key| self.bind(key.clone())).unwrap_or_default();
            let reads_record = !matches!(subject, Subject::Address(_));
            let (sql, kind) = (subject.value(&key), subject.kind());
            return Ok(Term { sql, kind, reads_record, subject: Some(subject), constant: None });
        }
        let (value, kind) = match leaf {
            Leaf::Text(text) => (Value::Text(text.clone()), Kind::Text),
            Leaf::Bool(flag) => (Value::from(*flag), Kind::Number),
            Leaf::Integer(number) => (Value::Integer(*number), Kind::Number),
            Leaf::Number(number) if !number.is_nan() => (Value::Real(*number), Kind::Number),
            _ => return Err(Error::setting("a query holds NaN, with which no comparison is true")),
        };
        Ok(Term {
            sql: self.bind(value.clone()),
            kind,
            reads_record: false,
            subject: None,
            constant: Some(value),
        })
    }

    fn unary(&mut self, operator: Unary, operand: Part) -> Result<Part> {
        match operator {
            Unary::Not => Ok(Part::Logic(Logic::Not(Box::new(operand.logic()?)))),
            _ => self.arithmetic(Operator::Unary(operator), &[operand.term()?]),
        }
    }

    fn binary(&mut self, operator: Binary, left: Part, right: Part) -> Result<Part> {
        let symbols = match operator {
            Binary::And => return Ok(Part::Logic(left.logic()?.and(right.logic()?))),
            Binary::Or => return Ok(Part::Logic(left.logic()?.or(right.logic()?))),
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
        self.comparison(symbols, &left.term()?, &right.term()?).map(Part::Logic)
    }

    /// `symbols` are the operator and its mirror image. With none, `left` must contain `right`.
    fn comparison(
        &self,
        symbols: Option<[&'static str; 2]>,
        left: &Term,
        right: &Term,
    ) -> Result<Logic> {
        // SQLite would put every number before every text, where we want no answer.
        let tests: Vec<_> = [Kind::Number, Kind::Text]
            .into_iter()
            .filter_map(|kind| Some((left.read_as(kind)?, right.read_as(kind)?)))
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
        let bound = |subject: &Term, operator, constant: &Term| {
            Some(Bound {
                subject: subject.subject.clone()?,
                operator,
                value: constant.constant.clone()?,
            })
        };
        let bound = symbols.and_then(|[symbol, mirrored]| {
            bound(left, symbol, right).or(bound(right, mirrored, left))
        });
        Ok(Logic::Test { sql, bound })
    }

    /// Done by the functions that ties use, so that an expression means the same in both.
    fn arithmetic(&mut self, operator: Operator, operands: &[Term]) -> Result<Part> {
        let mut arguments = vec![self.operators.len().to_string()];
        for operand in operands {
            arguments.push(
                operand
                    .read_as(Kind::Number)
                    .ok_or_else(|| Error::setting("a query does arithmetic on a text"))?,
            );
        }
        self.operators.push(operator);
        Ok(Part::Term(Term {
            sql: format!("calculate({})", arguments.join(", ")),
            kind: Kind::Number,
            reads_record: operands.iter().any(|operand| operand.reads_record),
            subject: None,
            constant: None,
        }))
    }
}

impl Term {
    /// SQL that is NULL wherever the value is of another kind. None if it always is.
    fn read_as(&self, kind: Kind) -> Option<String> {
        match self.kind {
            Kind::Either => Some(format!("of_kind({}, {})", self.sql, kind == Kind::Text)),
            own => (own == kind).then(|| self.sql.clone()),
        }
    }
}

impl Part {
    fn term(self) -> Result<Term> {
        match self {
            Self::Term(term) => Ok(term),
            Self::Logic(_) => Err(Error::setting("a query has a condition where a value belongs")),
        }
    }

    fn logic(self) -> Result<Logic> {
        match self {
            Self::Logic(logic) => Ok(logic),
            Self::Term(_) => Err(Error::setting("a query has a value where a condition belongs")),
        }
    }
}

fn register(connection: &Connection, operators: Vec<Operator>) -> Result<(), Fault> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("of_kind", 2, flags, |call: &mut Context| {
        let is_text = matches!(call.get_raw(0), ValueRef::Text(_));
        if is_text == call.get::<bool>(1)? { call.get(0) } else { Ok(Value::Null) }
    })?;
    // SQLite's own JSON functions fail on a damaged run, and may change a float's last digit.
    connection.create_scalar_function("goodness", 2, flags, |call: &mut Context| {
        let text = call.get_raw(0).as_bytes().unwrap_or_default();
        let run: serde_json::Value = serde_json::from_slice(text).unwrap_or_default();
        Ok(scalar(&run["goodness_of_fit"][call.get::<String>(1)?]))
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
pub(super) fn evaluate(catalog: &Catalog, expr: &Expr, ids: &[i64]) -> Result<Vec<Cell>> {
    let reader = catalog.reader()?;
    let mut compiler = Compiler::new(&reader, false);
    let (value, ids) = (compiler.value(expr)?, compiler.bind(id_list(ids)));
    compiler.run(&format!(
        "SELECT {value} FROM json_each({ids}) j LEFT JOIN fits f ON f.id = j.value ORDER BY j.key"
    ))
}

/// Any number of ids as one parameter, which `json_each` reads.
pub(super) fn id_list(ids: &[i64]) -> String {
    format!("{ids:?}")
}
