//! What a path of a model can be set to.

use std::fmt;

use serde_json::Value;

use super::{Expr, Prior};
use crate::text::compact;
use crate::{Error, Result};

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

impl Assignment {
    /// Validates this as the assignment of a parameter, as far as is possible without a tree. An
    /// integer becomes a fixed value.
    pub(crate) fn for_parameter(&self) -> Result<Self> {
        match self {
            Self::Free(prior) => prior.check().map(|()| self.clone()),
            Self::Fixed(value) if !value.is_finite() => {
                Err(Error::model(format!("a fixed value must be finite, not {value}")))
            }
            Self::Setting(value) => value.as_f64().map(Self::Fixed).ok_or_else(|| {
                Error::model(format!(
                    "a parameter takes a prior, a number or an expression such as \
                     `param(\"path\")`, not {value}"
                ))
            }),
            Self::Fixed(_) | Self::Tied(_) => Ok(self.clone()),
        }
    }
}
