//! What a path of a model can be set to.

use std::fmt;

use serde_json::Value;

use super::{Expr, Prior};
use crate::text::compact;

/// What a path is set to. [`Model::set`](super::Model::set) takes anything that converts into it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Assignment {
    /// A free parameter with this prior.
    Free(Prior),
    /// A parameter held at this value.
    Fixed(f64),
    /// A parameter computed from others.
    Tied(Expr),
    /// The value of a field that is not a parameter.
    Setting(Value),
}

impl From<Prior> for Assignment {
    fn from(prior: Prior) -> Self {
        Self::Free(prior)
    }
}

impl From<f64> for Assignment {
    fn from(value: f64) -> Self {
        Self::Fixed(value)
    }
}

impl From<Expr> for Assignment {
    fn from(expr: Expr) -> Self {
        Self::Tied(expr)
    }
}

macro_rules! settings_from {
    ($($source:ty),*) => {$(
        impl From<$source> for Assignment {
            fn from(value: $source) -> Self {
                Self::Setting(value.into())
            }
        }
    )*};
}

settings_from!(i32, i64, u32, u64, usize, bool, &str, String, Value);

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Free(prior) => write!(f, "{prior}"),
            Self::Fixed(value) => f.write_str(&compact(*value, 12)),
            Self::Tied(expr) => write!(f, "{expr}"),
            Self::Setting(value) => write!(f, "{value}"),
        }
    }
}
