//! Rust's operators and conversions for expressions.

use std::iter::Sum;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::{Binary, Condition, Expr, Leaf, Unary};

macro_rules! leaves_from {
    ($($source:ty => $leaf:expr),*) => {$(
        impl From<$source> for Expr {
            fn from(value: $source) -> Self {
                Self::leaf($leaf(value))
            }
        }
    )*};
}

leaves_from! {
    f64 => Leaf::Number,
    i32 => |number: i32| Leaf::Number(number.into()),
    u32 => |number: u32| Leaf::Number(number.into()),
    i64 => |number: i64| integer_leaf(number.into()),
    u64 => |number: u64| integer_leaf(number.into()),
    usize => |number: usize| integer_leaf(number as i128),
    bool => Leaf::Bool,
    String => Leaf::Text,
    &String => |text: &String| Leaf::Text(text.clone()),
    &str => |text: &str| Leaf::Text(text.into())
}

fn integer_leaf(number: i128) -> Leaf {
    match i64::try_from(number) {
        Ok(exact) if number as f64 as i128 != number => Leaf::Integer(exact),
        _ => Leaf::Number(number as f64),
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Into<Expr>> $operator<R> for Expr {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                self.binary(Binary::$operator, right.into())
            }
        }

        impl<R: Into<Expr>> $operator<R> for &Expr {
            type Output = Expr;

            fn $method(self, right: R) -> Expr {
                self.clone().$method(right)
            }
        }

        impl $operator<Expr> for f64 {
            type Output = Expr;

            fn $method(self, right: Expr) -> Expr {
                Expr::from(self).$method(right)
            }
        }

        impl $operator<&Expr> for f64 {
            type Output = Expr;

            fn $method(self, right: &Expr) -> Expr {
                Expr::from(self).$method(right)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        self.unary(Unary::Neg)
    }
}

impl Sum for Expr {
    fn sum<I: Iterator<Item = Expr>>(terms: I) -> Expr {
        terms.reduce(Add::add).unwrap_or_else(|| 0.0.into())
    }
}

impl BitAnd for Condition {
    type Output = Condition;

    fn bitand(self, right: Condition) -> Condition {
        Condition(self.0.binary(Binary::And, right.0))
    }
}

impl BitOr for Condition {
    type Output = Condition;

    fn bitor(self, right: Condition) -> Condition {
        Condition(self.0.binary(Binary::Or, right.0))
    }
}

impl Not for Condition {
    type Output = Condition;

    fn not(self) -> Condition {
        Condition(self.0.unary(Unary::Not))
    }
}
