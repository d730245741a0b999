//! One small expression language for ties, assertions and queries.
//!
//! An expression is a flat list of steps in postfix order, so nothing done to it recurses, however
//! deep it is.

mod operators;
mod parse;
mod print;
mod step;
mod syntax;

use std::collections::VecDeque;

pub(crate) use step::{Binary, ExprStep, ExternalValue, Leaf, Unary};
pub(crate) use syntax::{SyntaxError, Token, TokenKind, is_bare_path, postfix};

use crate::{Error, Result};

/// The parameter at `path`, as the start of a tie, an assertion or a query.
pub fn param(path: impl AsRef<str>) -> Expr {
    Expr::leaf(Leaf::Param(path.as_ref().into()))
}

/// An expression of parameters and numbers, built from [`param`](crate::param) with `+ - * /` and
/// the methods below. It ties one parameter to others, and a comparison of two is a
/// [`Condition`](crate::Condition).
///
/// ```
/// use autofit::prelude::*;
///
/// let width = (param("slope") * 3.0 + param("intercept")).abs();
/// assert_eq!(width.lt(5.0).to_string(), "abs(slope * 3 + intercept) < 5");
/// ```
#[derive(Clone, PartialEq)]
#[must_use]
pub struct Expr {
    steps: VecDeque<ExprStep>,
}

/// A comparison of expressions, or several joined by `&`, `|` and `!`. It restricts a model in
/// [`Model::add_assertion`](crate::Model::add_assertion), and chooses stored fits in
/// [`Aggregator::query`](crate::Aggregator::query).
///
/// In an assertion, a comparison with NaN is neither true nor false, so neither it nor its negation
/// holds. In a query, a comparison with a value that a fit lacks is false.
///
/// ```
/// use autofit::prelude::*;
///
/// let mut model = Model::<(Gaussian, Gaussian)>::new();
/// model.add_assertion(param("0.centre").lt(param("1.centre")) & param("0.sigma").gt(1.0))?;
///
/// let (left, right) = model.random_instance(1)?;
/// assert!(left.centre < right.centre && left.sigma > 1.0);
/// # Ok::<(), autofit::Error>(())
/// ```
#[derive(Clone, PartialEq)]
#[must_use]
pub struct Condition(Expr);

impl Expr {
    /// The absolute value.
    pub fn abs(self) -> Self {
        self.unary(Unary::Abs)
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.unary(Unary::Sqrt)
    }

    /// e to this power.
    pub fn exp(self) -> Self {
        self.unary(Unary::Exp)
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.unary(Unary::Ln)
    }

    /// The logarithm to base 10.
    pub fn log10(self) -> Self {
        self.unary(Unary::Log10)
    }

    /// The sine of an angle in radians.
    pub fn sin(self) -> Self {
        self.unary(Unary::Sin)
    }

    /// The cosine of an angle in radians.
    pub fn cos(self) -> Self {
        self.unary(Unary::Cos)
    }

    /// This to the power of a number or another expression.
    pub fn pow(self, exponent: impl Into<Expr>) -> Self {
        self.binary(Binary::Pow, exponent.into())
    }

    /// `self < other`
    pub fn lt(&self, other: impl Into<Expr>) -> Condition {
        self.compare(Binary::Lt, other.into())
    }

    /// `self <= other`
    pub fn le(&self, other: impl Into<Expr>) -> Condition {
        self.compare(Binary::Le, other.into())
    }

    /// `self > other`
    pub fn gt(&self, other: impl Into<Expr>) -> Condition {
        self.compare(Binary::Gt, other.into())
    }

    /// `self >= other`
    pub fn ge(&self, other: impl Into<Expr>) -> Condition {
        self.compare(Binary::Ge, other.into())
    }

    /// `self == other`, for queries. To make two parameters equal, tie them.
    pub fn eq(&self, other: impl Into<Expr>) -> Condition {
        self.compare(Binary::Eq, other.into())
    }

    /// `self != other`
    pub fn ne(&self, other: impl Into<Expr>) -> Condition {
        self.compare(Binary::Ne, other.into())
    }

    pub(crate) fn leaf(leaf: Leaf) -> Self {
        Self { steps: VecDeque::from([ExprStep::Leaf(leaf)]) }
    }

    pub(crate) fn compare(&self, operator: Binary, other: Self) -> Condition {
        Condition(self.clone().binary(operator, other))
    }

    /// In postfix order.
    pub(crate) fn steps(&self) -> impl Iterator<Item = &ExprStep> {
        self.steps.iter()
    }

    /// Evaluates the expression from its leaves upwards.
    pub(crate) fn fold<V>(
        &self,
        mut leaf: impl FnMut(&Leaf) -> V,
        mut unary: impl FnMut(Unary, V) -> V,
        mut binary: impl FnMut(Binary, V, V) -> V,
    ) -> V {
        let mut stack = Vec::new();
        let pop = |stack: &mut Vec<V>| stack.pop().expect("operands precede their operator");
        for step in &self.steps {
            let value = match step {
                ExprStep::Leaf(value) => leaf(value),
                ExprStep::Unary(operator) => unary(*operator, pop(&mut stack)),
                ExprStep::Binary(operator) => {
                    let right = pop(&mut stack);
                    binary(*operator, pop(&mut stack), right)
                }
            };
            stack.push(value);
        }
        pop(&mut stack)
    }

    /// The paths that it mentions, with repeats.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| match step {
            ExprStep::Leaf(Leaf::Param(path)) => Some(path.as_str()),
            _ => None,
        })
    }

    pub(crate) fn renamed(&self, mut rename: impl FnMut(&str) -> String) -> Self {
        let steps = self.steps.iter().map(|step| match step {
            ExprStep::Leaf(Leaf::Param(path)) => ExprStep::Leaf(Leaf::Param(rename(path))),
            other => other.clone(),
        });
        Self { steps: steps.collect() }
    }

    /// The path, if the expression is one parameter and nothing more.
    pub(crate) fn as_path(&self) -> Option<&str> {
        self.paths().next().filter(|_| self.steps.len() == 1)
    }

    /// The value of an expression of numbers alone. Any other gives NaN.
    pub(super) fn constant_value(&self) -> f64 {
        let number = |leaf: &Leaf| if let Leaf::Number(number) = leaf { *number } else { f64::NAN };
        self.fold(number, Unary::apply, Binary::apply)
    }

    /// Fails on NaN, and on anything that only a query of stored fits can use.
    pub(super) fn check_numeric(&self) -> Result<()> {
        let problem = self.steps.iter().find_map(|step| match step {
            ExprStep::Leaf(Leaf::Number(number)) if number.is_nan() => Some("NaN".into()),
            ExprStep::Leaf(Leaf::Text(text)) => {
                Some(format!("the text {text:?}; a parameter is written param({text:?})"))
            }
            ExprStep::Leaf(leaf @ (Leaf::Integer(_) | Leaf::Bool(_) | Leaf::External(_))) => {
                Some(format!("`{leaf}`, which only a query of stored fits can use"))
            }
            ExprStep::Binary(Binary::Contains) => Some("a comparison of texts".into()),
            _ => None,
        });
        problem.map_or(Ok(()), |problem| Err(Error::model(format!("`{self}` holds {problem}"))))
    }

    fn unary(mut self, operator: Unary) -> Self {
        self.steps.push_back(ExprStep::Unary(operator));
        self
    }

    fn binary(mut self, operator: Binary, mut right: Self) -> Self {
        // Moving the shorter operand builds a long sum in linear time, whichever side it nests on.
        if self.steps.len() >= right.steps.len() {
            self.steps.append(&mut right.steps);
        } else {
            self.steps.into_iter().rev().for_each(|step| right.steps.push_front(step));
            self = right;
        }
        self.steps.push_back(ExprStep::Binary(operator));
        self
    }
}

impl Condition {
    /// The underlying expression, whose last operator returns a boolean.
    pub(crate) fn expr(&self) -> &Expr {
        &self.0
    }

    pub(crate) fn renamed(&self, rename: impl FnMut(&str) -> String) -> Self {
        Self(self.0.renamed(rename))
    }
}
