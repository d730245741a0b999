//! Expressions as text. This is also their stored form, which `parse` reads back exactly.

use std::collections::VecDeque;
use std::fmt;

use super::syntax::is_bare_path;
use super::{Binary, Condition, Expr, Leaf, Unary};

/// The precedence of leaves and function calls, which never need brackets.
const ATOM: u8 = u8::MAX;

/// Text that grows cheaply at both ends, and the precedence of its outermost operator.
struct Printed {
    pieces: VecDeque<String>,
    precedence: u8,
}

impl Printed {
    fn enclosed(mut self, before: &str, after: &str) -> Self {
        self.pieces.push_front(before.into());
        self.pieces.push_back(after.into());
        Self { precedence: ATOM, ..self }
    }

    fn bracketed_if(self, needed: bool) -> Self {
        if needed { self.enclosed("(", ")") } else { self }
    }

    fn joined(mut self, separator: String, mut right: Self, precedence: u8) -> Self {
        self.pieces.push_back(separator);
        if self.pieces.len() >= right.pieces.len() {
            self.pieces.append(&mut right.pieces);
            return Self { precedence, ..self };
        }
        self.pieces.into_iter().rev().for_each(|piece| right.pieces.push_front(piece));
        Self { precedence, ..right }
    }
}

fn unary(operator: Unary, operand: Printed) -> Printed {
    // `-2` is a number, so the negation of 2 is written `-(2)`.
    let starts_as_name = operand.pieces[0].starts_with(|c: char| c.is_alphabetic() || c == '`');
    let is_name = operand.precedence == ATOM && starts_as_name && operand.pieces[0] != "inf";
    match operator {
        Unary::Neg if is_name => operand.enclosed("-", ""),
        _ => operand.enclosed(&format!("{}(", operator.symbol()), ")"),
    }
}

fn binary(operator: Binary, left: Printed, right: Printed) -> Printed {
    let symbol = operator.symbol();
    let Some(precedence) = operator.precedence() else {
        return left.joined(", ".into(), right, ATOM).enclosed(&format!("{symbol}("), ")");
    };
    let (loose_left, loose_right) = (left.precedence < precedence, right.precedence <= precedence);
    let (left, right) = (left.bracketed_if(loose_left), right.bracketed_if(loose_right));
    left.joined(format!(" {symbol} "), right, precedence)
}

impl fmt::Display for Leaf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(x) if *x == 0.0 || (1e-4..1e9).contains(&x.abs()) => write!(f, "{x}"),
            Self::Number(x) => write!(f, "{x:e}"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Param(path) if is_bare_path(path) => f.write_str(path),
            Self::Param(path) => write!(f, "`{path}`"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bool(truth) => write!(f, "{truth}"),
            Self::External(value) => f.write_str(&value.text),
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let leaf = |leaf: &Leaf| Printed { pieces: [leaf.to_string()].into(), precedence: ATOM };
        self.fold(leaf, unary, binary).pieces.iter().try_for_each(|piece| f.write_str(piece))
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
