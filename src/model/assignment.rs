//! What a path of a model can be set to.

use std::fmt;

use serde_json::Value;

use super::dependent::Dependence;
use super::{DependentPrior, Expr, Prior};
use crate::text::compact;
use crate::{Error, Result};

/// What a path of a model is set to, such as a prior or a fixed value.
/// [`Model::set`](super::Model::set) takes anything that converts into it, and
/// [`Model::get`](super::Model::get) returns it.
///
/// ```
/// use autofit::Assignment;
/// use autofit::prelude::*;
///
/// let mut model = Model::<Gaussian>::new();
/// model.set("sigma", 2.5)?;
/// assert!(matches!(model.get("sigma")?, Assignment::Fixed(2.5)));
/// # Ok::<(), autofit::Error>(())
/// ```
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
    /// A parameter whose prior depends on other parameters.
    Dependent(DependentPrior),
}

impl From<Prior> for Assignment {
    fn from(prior: Prior) -> Self {
        Self::Free(prior)
    }
}

impl From<DependentPrior> for Assignment {
    fn from(prior: DependentPrior) -> Self {
        Self::Dependent(prior)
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
            Self::Dependent(prior) => write!(f, "{prior}"),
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
            Self::Dependent(prior) => prior.check().map(|()| self.clone()),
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

    pub(super) fn dependence(&self) -> Option<&Dependence> {
        if let Self::Dependent(prior) = self { Some(prior.dependence()) } else { None }
    }

    /// Whether a search varies the parameter.
    pub(super) fn is_free(&self) -> bool {
        match self.dependence() {
            Some(Dependence::Element(element)) => !element.is_remainder(),
            _ => matches!(self, Self::Free(_) | Self::Dependent(_)),
        }
    }

    /// What must be evaluated before this parameter: its tie, or its prior's arguments.
    pub(super) fn inputs(&self) -> &[Expr] {
        match (self, self.dependence()) {
            (Self::Tied(expr), _) => std::slice::from_ref(expr),
            (_, Some(Dependence::Conditional(conditional))) => &conditional.arguments,
            _ => &[],
        }
    }

    /// All that mentions other parameters: the inputs, or the next element of a vector.
    pub(super) fn references(&self) -> &[Expr] {
        match self.dependence() {
            Some(Dependence::Element(element)) => std::slice::from_ref(&element.next),
            _ => self.inputs(),
        }
    }

    pub(super) fn renamed(&self, rename: &mut dyn FnMut(&str) -> String) -> Self {
        match self {
            Self::Tied(expr) => Self::Tied(expr.renamed(rename)),
            Self::Dependent(prior) => Self::Dependent(prior.renamed(rename)),
            Self::Free(_) | Self::Fixed(_) | Self::Setting(_) => self.clone(),
        }
    }
}
