//! The fields of a stored fit that a query can use, besides the best-fit value that `param` gives.
//!
//! An expression holds a field as an [`ExternalValue`], under the name of its function here.

use itertools::Itertools;

use super::location::{FieldLocation, ValueType};
use crate::model::{Binary, Condition, Expr, ExprStep, ExternalValue, Leaf};

/// A stored fit's unique tag, which is empty if it has none.
pub fn unique_tag() -> Expr {
    field("unique_tag", None)
}

/// The name of a stored fit's search.
pub fn search_name() -> Expr {
    field("search_name", None)
}

/// A stored fit's path prefix, such as `survey/north`.
pub fn path_prefix() -> Expr {
    field("path_prefix", None)
}

/// The hash of a stored fit's model, search and tag.
pub fn identifier() -> Expr {
    field("identifier", None)
}

/// The type of a stored fit's search, such as `DynestyStatic`.
pub fn search_type() -> Expr {
    field("search_type", None)
}

/// The name of the type at `path` in a stored fit's model: `component_type("peak").eq("Gaussian")`.
///
/// The path of the whole model is `""`.
pub fn component_type(path: impl AsRef<str>) -> Expr {
    field("component_type", Some(path.as_ref()))
}

/// A number, text or boolean in a stored fit's info. A nested one has a key like `camera.gain`.
pub fn info(key: impl AsRef<str>) -> Expr {
    field("info", Some(key.as_ref()))
}

/// The posterior median of a stored fit's parameter or latent variable.
pub fn median(path: impl AsRef<str>) -> Expr {
    field("median", Some(path.as_ref()))
}

/// A stored fit's log evidence, if its search estimates one.
pub fn log_evidence() -> Expr {
    field("log_evidence", None)
}

/// The standard deviation of a stored fit's log evidence.
pub fn log_evidence_error() -> Expr {
    field("log_evidence_error", None)
}

/// The log likelihood of a stored fit's best point.
pub fn best_log_likelihood() -> Expr {
    field("best_log_likelihood", None)
}

/// A stored fit's [`chi_squared`](crate::GoodnessOfFit::chi_squared), at its best point.
pub fn best_chi_squared() -> Expr {
    field("best_chi_squared", None)
}

/// A stored fit's [`deviance`](crate::GoodnessOfFit::deviance), at its best point.
pub fn best_deviance() -> Expr {
    field("best_deviance", None)
}

/// A stored fit's [`degrees_of_freedom`](crate::GoodnessOfFit::degrees_of_freedom).
pub fn degrees_of_freedom() -> Expr {
    field("degrees_of_freedom", None)
}

/// The [`p_value`](crate::GoodnessOfFit::p_value) of a stored fit's χ² or deviance.
pub fn fit_p_value() -> Expr {
    field("fit_p_value", None)
}

/// A stored fit's [`structure_p_value`](crate::GoodnessOfFit::structure_p_value).
pub fn structure_p_value() -> Expr {
    field("structure_p_value", None)
}

/// Holds for a stored fit that was tested against its data and found poor.
pub fn is_poor_fit() -> Condition {
    field("is_poor_fit", None).eq(true)
}

/// Holds for a stored fit whose search ran to its own end, with no call limit or test mode in the way.
pub fn is_complete() -> Condition {
    field("is_complete", None).eq(true)
}

/// Holds for a stored fit whose search is known to have converged.
pub fn converged() -> Condition {
    field("converged", None).eq(true)
}

impl Expr {
    /// For queries: holds if this is a text that has `part` in it, in the same case.
    pub fn contains(&self, part: &str) -> Condition {
        self.compare(Binary::Contains, part.into())
    }
}

/// A field prints as the call that made it, such as `info("band")`.
fn field(name: &'static str, argument: Option<&str>) -> Expr {
    let text = match argument {
        Some(argument) => format!("{name}({argument:?})"),
        None => format!("{name}()"),
    };
    let value = ExternalValue { name, argument: argument.map(str::to_owned), text };
    Expr::leaf(Leaf::External(Box::new(value)))
}

impl FieldLocation {
    /// Where the value of a leaf is stored. `None` for a constant.
    pub fn of(leaf: &Leaf) -> Option<Self> {
        match leaf {
            Leaf::Param(path) => Some(Self::Estimate { column: "best_fit", path: path.clone() }),
            Leaf::External(field) => Some(Self::of_field(field)),
            _ => None,
        }
    }

    /// Where the value of an expression is stored, if it is a single field or parameter.
    pub fn of_expr(expr: &Expr) -> Option<Self> {
        match expr.steps().exactly_one() {
            Ok(ExprStep::Leaf(leaf)) => Self::of(leaf),
            _ => None,
        }
    }

    fn of_field(field: &ExternalValue) -> Self {
        match (field.name, field.argument.clone()) {
            ("unique_tag", None) => Self::Address("unique_tag"),
            ("search_name", None) => Self::Address("name"),
            ("path_prefix", None) => Self::Address("path_prefix"),
            ("identifier", None) => Self::Address("identifier"),
            ("search_type", None) => Self::Fit("search_type", ValueType::Text),
            ("component_type", Some(path)) => Self::ComponentType(path),
            ("info", Some(key)) => Self::Info(key),
            ("median", Some(path)) => Self::Estimate { column: "median", path },
            ("log_evidence", None) => Self::Fit("log_evidence", ValueType::Number),
            ("log_evidence_error", None) => Self::Fit("log_evidence_error", ValueType::Number),
            ("best_log_likelihood", None) => Self::Fit("max_log_likelihood", ValueType::Number),
            ("best_chi_squared", None) => Self::Goodness("chi_squared"),
            ("best_deviance", None) => Self::Goodness("deviance"),
            ("degrees_of_freedom", None) => Self::Goodness("degrees_of_freedom"),
            ("fit_p_value", None) => Self::Goodness("p_value"),
            ("structure_p_value", None) => Self::Goodness("structure_p_value"),
            ("is_poor_fit", None) => Self::Goodness("is_poor"),
            ("is_complete", None) => Self::Fit("is_complete", ValueType::Number),
            ("converged", None) => Self::Fit("converged", ValueType::Number),
            _ => unreachable!("{} is not a field of this file", field.text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_prints_as_its_call_and_has_a_location() {
        macro_rules! check {
            ($($call:expr),*) => {$(
                assert_eq!($call.to_string(), stringify!($call));
                assert!(FieldLocation::of_expr(&$call).is_some());
            )*};
        }
        check!(unique_tag(), search_name(), path_prefix(), identifier(), search_type());
        check!(component_type("peak"), info("a \"b\""), median("peak.sigma"));
        check!(log_evidence(), log_evidence_error(), best_log_likelihood(), best_chi_squared());
        check!(best_deviance(), degrees_of_freedom(), fit_p_value(), structure_p_value());

        let flags = is_poor_fit() | is_complete() | converged();
        assert_eq!(
            flags.to_string(),
            "is_poor_fit() == true | is_complete() == true | converged() == true"
        );
        let locations = flags.expr().steps().filter_map(|step| match step {
            ExprStep::Leaf(leaf) => FieldLocation::of(leaf),
            _ => None,
        });
        assert_eq!(locations.count(), 3);
    }
}
