//! Reads the ties and assertions of a model file.

use super::syntax::{SyntaxError, Token, TokenKind, postfix};
use super::{Binary, Condition, Expr, ExprStep, Unary};
use crate::{Error, Result};

impl Expr {
    pub(in crate::model) fn parse(text: &str) -> Result<Self> {
        parse(text, false)
    }
}

impl Condition {
    pub(in crate::model) fn parse(text: &str) -> Result<Self> {
        parse(text, true).map(Self)
    }
}

fn parse(text: &str, wants_boolean: bool) -> Result<Expr> {
    let problem = match postfix(text).and_then(|tokens| tokens.into_iter().map(step).collect()) {
        Err(SyntaxError { expected, at }) => {
            format!("expected {expected} at character {}", text[..at].chars().count() + 1)
        }
        Ok(steps) => {
            let expr = Expr { steps };
            match returns_boolean(&expr) {
                Some(truth) if truth == wants_boolean => return Ok(expr),
                Some(true) => "a tie must give a number, not a comparison".into(),
                Some(false) => "an assertion must be a comparison".into(),
                None => "it mixes numbers and comparisons; write `a < b & b < c`".into(),
            }
        }
    };
    Err(Error::model(format!("cannot read the expression {text:?}: {problem}")))
}

fn step(Token { kind, span, .. }: Token) -> Result<ExprStep, SyntaxError> {
    let step = match kind {
        TokenKind::Leaf(leaf) => Some(ExprStep::Leaf(leaf)),
        TokenKind::Prefix(operator) => Some(ExprStep::Unary(operator)),
        TokenKind::Infix(operator) => Some(ExprStep::Binary(operator)),
        TokenKind::Call { name, arguments: 1 } => {
            Unary::FUNCTIONS.into_iter().find(|known| known.symbol() == name).map(ExprStep::Unary)
        }
        TokenKind::Call { name, arguments } => {
            (name == "pow" && arguments == 2).then_some(ExprStep::Binary(Binary::Pow))
        }
    };
    let expected = "`pow` with two arguments, or abs, sqrt, exp, ln, log10, sin or cos with one,";
    step.ok_or(SyntaxError { expected, at: span.start })
}

/// Whether the result is a boolean. `None` if some operator has operands of the wrong type.
fn returns_boolean(expr: &Expr) -> Option<bool> {
    expr.fold(
        |_| Some(false),
        |operator, operand| operand.filter(|truth| *truth == (operator == Unary::Not)),
        |operator, left, right| {
            let wanted = Some(operator.takes_booleans());
            (left == wanted && right == wanted).then_some(operator.returns_boolean())
        },
    )
}
