//! The steps of an expression, and what each does to numbers.
//!
//! As a number, true is 1, false is 0 and unknown is NaN. Logic is three-valued, as in SQL.

use crate::math::Scalar;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ExprStep {
    Leaf(Leaf),
    Unary(Unary),
    Binary(Binary),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Leaf {
    Number(f64),
    /// An integer that a float cannot hold exactly, such as a catalogue number in a query.
    Integer(i64),
    Param(String),
    Text(String),
    Bool(bool),
    External(Box<ExternalValue>),
}

/// A named value from outside the model. Ties and assertions refuse it.
///
/// The module that creates one decides what it means and how it is printed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ExternalValue {
    pub name: &'static str,
    pub arguments: Vec<String>,
    /// How it appears in a printed expression.
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unary {
    Neg,
    Abs,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Lt,
    Le,
    Gt,
    Ge,
    Eq,
    Ne,
    Contains,
    And,
    Or,
}

impl Unary {
    pub(super) const FUNCTIONS: [Self; 7] =
        [Self::Abs, Self::Sqrt, Self::Exp, Self::Ln, Self::Log10, Self::Sin, Self::Cos];

    #[inline]
    pub fn apply<S: Scalar>(self, x: S) -> S {
        match self {
            Self::Neg => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Not => -x + 1.0,
        }
    }

    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Neg => "-",
            Self::Abs => "abs",
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Log10 => "log10",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Not => "!",
        }
    }
}

impl Binary {
    /// The infix operators. The parser tries them in order, so `<=` must come before `<`.
    pub(super) const INFIX: [Self; 12] = {
        use Binary::*;
        [Add, Sub, Mul, Div, Le, Lt, Ge, Gt, Eq, Ne, And, Or]
    };

    #[inline]
    pub fn apply<S: Scalar>(self, a: S, b: S) -> S {
        let truth = |holds: bool| {
            if a.is_nan() || b.is_nan() { S::nan() } else { S::constant(holds.into()) }
        };
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Lt => truth(a < b),
            Self::Le => truth(a <= b),
            Self::Gt => truth(a > b),
            Self::Ge => truth(a >= b),
            Self::Eq => truth(a == b),
            Self::Ne => truth(a != b),
            Self::Contains => S::nan(),
            Self::And if a == 0.0 || b == 0.0 => S::zero(),
            Self::Or if a == 1.0 || b == 1.0 => S::one(),
            Self::And => truth(true),
            Self::Or => truth(false),
        }
    }

    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Pow => "pow",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Contains => "contains",
            Self::And => "&",
            Self::Or => "|",
        }
    }

    /// Higher binds more tightly. `None` for operators that are written as functions.
    pub(super) fn precedence(self) -> Option<u8> {
        match self {
            Self::Or => Some(1),
            Self::And => Some(2),
            Self::Lt | Self::Le | Self::Gt | Self::Ge | Self::Eq | Self::Ne => Some(3),
            Self::Add | Self::Sub => Some(4),
            Self::Mul | Self::Div => Some(5),
            Self::Pow | Self::Contains => None,
        }
    }

    pub(super) fn takes_booleans(self) -> bool {
        matches!(self, Self::And | Self::Or)
    }

    pub(super) fn returns_boolean(self) -> bool {
        !matches!(self, Self::Add | Self::Sub | Self::Mul | Self::Div | Self::Pow)
    }
}
