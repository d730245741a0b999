//! The fields of a stored fit that a query can use, besides the best-fit value that `param` gives.
//!
//! An expression holds a field as an [`ExternalValue`], under the name of its function here.

use std::path::Path;

use itertools::Itertools;

use super::json_field::{JsonField, JsonSource};
use super::location::{FieldLocation, ValueType};
use crate::model::{Binary, Condition, Expr, ExprStep, ExternalValue, Leaf};

/// A stored fit's unique tag, which is empty if it has none.
pub fn unique_tag() -> Expr {
    field("unique_tag", &[])
}

/// The name of a stored fit's search.
pub fn search_name() -> Expr {
    field("search_name", &[])
}

/// A stored fit's path prefix, such as `survey/north`.
pub fn path_prefix() -> Expr {
    field("path_prefix", &[])
}

/// The hash of a stored fit's model, search and tag.
pub fn identifier() -> Expr {
    field("identifier", &[])
}

/// The type of a stored fit's search, such as `DynestyStatic`.
pub fn search_type() -> Expr {
    field("search_type", &[])
}

/// The name of the type at `path` in a stored fit's model: `component_type("peak").eq("Gaussian")`.
///
/// The path of the whole model is `""`.
pub fn component_type(path: impl AsRef<str>) -> Expr {
    field("component_type", &[path.as_ref()])
}

/// A number, text or boolean in a stored fit's info. A nested one has a key like `camera.gain`.
pub fn info(key: impl AsRef<str>) -> Expr {
    field("info", &[key.as_ref()])
}

/// A number, text or boolean in what a stored fit's analysis
/// [saved](crate::Output::save_json) as `name`: `saved_json("derived", "mass.radius")`.
///
/// Nested keys and positions in lists are joined by dots. The key of a lone value is `""`.
pub fn saved_json(name: impl AsRef<str>, key: impl AsRef<str>) -> Expr {
    field("saved_json", &[name.as_ref(), key.as_ref()])
}

/// A number, text or boolean in a JSON file beside a stored fit's dataset:
/// `dataset_json("datasets/{dataset}/info.json", "redshift")`.
///
/// In `path`, `{unique_tag}`, `{path_prefix}` and `{name}` stand for those of each fit, and
/// `{dataset}` for its tag or, if it has none, its path prefix. The files are read each time that
/// the value is asked for. Keys are as in [`saved_json`].
pub fn dataset_json(path: impl AsRef<Path>, key: impl AsRef<str>) -> Expr {
    field("dataset_json", &[&path.as_ref().to_string_lossy(), key.as_ref()])
}

/// The posterior median of a stored fit's parameter or latent variable.
pub fn median(path: impl AsRef<str>) -> Expr {
    field("median", &[path.as_ref()])
}

/// A stored fit's log evidence, if its search estimates one.
pub fn log_evidence() -> Expr {
    field("log_evidence", &[])
}

/// The standard deviation of a stored fit's log evidence.
pub fn log_evidence_error() -> Expr {
    field("log_evidence_error", &[])
}

/// The log likelihood of a stored fit's best point.
pub fn best_log_likelihood() -> Expr {
    field("best_log_likelihood", &[])
}

/// A stored fit's [`chi_squared`](crate::GoodnessOfFit::chi_squared), at its best point.
pub fn best_chi_squared() -> Expr {
    field("best_chi_squared", &[])
}

/// A stored fit's [`deviance`](crate::GoodnessOfFit::deviance), at its best point.
pub fn best_deviance() -> Expr {
    field("best_deviance", &[])
}

/// A stored fit's [`degrees_of_freedom`](crate::GoodnessOfFit::degrees_of_freedom).
pub fn degrees_of_freedom() -> Expr {
    field("degrees_of_freedom", &[])
}

/// The [`p_value`](crate::GoodnessOfFit::p_value) of a stored fit's χ² or deviance.
pub fn fit_p_value() -> Expr {
    field("fit_p_value", &[])
}

/// A stored fit's [`structure_p_value`](crate::GoodnessOfFit::structure_p_value).
pub fn structure_p_value() -> Expr {
    field("structure_p_value", &[])
}

/// Holds for a stored fit that was tested against its data and found poor.
pub fn is_poor_fit() -> Condition {
    field("is_poor_fit", &[]).eq(true)
}

/// Holds for a stored fit whose search ran to its own end, with no call limit or test mode in the way.
pub fn is_complete() -> Condition {
    field("is_complete", &[]).eq(true)
}

/// Holds for a stored fit whose search is known to have converged.
pub fn converged() -> Condition {
    field("converged", &[]).eq(true)
}

impl Expr {
    /// For queries: holds if this is a text that has `part` in it, in the same case.
    pub fn contains(&self, part: &str) -> Condition {
        self.compare(Binary::Contains, part.into())
    }

    /// For queries: holds if this is a text that begins with `start`, in the same case. Unlike
    /// [`contains`](Self::contains), it uses an index.
    pub fn starts_with(&self, start: &str) -> Condition {
        let from_start = self.compare(Binary::Ge, start.into());
        // Those texts end where the last character that can be raised is raised by one.
        let end = start.char_indices().rev().find_map(|(at, letter)| {
            Some(format!("{}{}", &start[..at], (letter..=char::MAX).nth(1)?))
        });
        match end {
            Some(end) => from_start & self.compare(Binary::Lt, end.as_str().into()),
            None => from_start,
        }
    }
}

/// A field prints as the call that made it, such as `info("band")`.
fn field(name: &'static str, arguments: &[&str]) -> Expr {
    let text = format!("{name}({:?})", arguments.iter().format(", "));
    let arguments = arguments.iter().copied().map(String::from).collect();
    let value = ExternalValue { name, arguments, text };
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
        let json = |source, key: &String| Self::Json(JsonField { source, key: key.clone() });
        match (field.name, &field.arguments[..]) {
            ("unique_tag", []) => Self::Address("unique_tag"),
            ("search_name", []) => Self::Address("name"),
            ("path_prefix", []) => Self::Address("path_prefix"),
            ("identifier", []) => Self::Address("identifier"),
            ("search_type", []) => Self::Fit("search_type", ValueType::Text),
            ("component_type", [path]) => Self::ComponentType(path.clone()),
            ("info", [key]) => Self::Info(key.clone()),
            ("saved_json", [name, key]) if name == "info" => Self::Info(key.clone()),
            ("saved_json", [name, key]) => json(JsonSource::Saved(name.clone()), key),
            ("dataset_json", [path, key]) => json(JsonSource::File(path.clone()), key),
            ("median", [path]) => Self::Estimate { column: "median", path: path.clone() },
            ("log_evidence", []) => Self::Fit("log_evidence", ValueType::Number),
            ("log_evidence_error", []) => Self::Fit("log_evidence_error", ValueType::Number),
            ("best_log_likelihood", []) => Self::Fit("max_log_likelihood", ValueType::Number),
            ("best_chi_squared", []) => Self::Goodness("chi_squared"),
            ("best_deviance", []) => Self::Goodness("deviance"),
            ("degrees_of_freedom", []) => Self::Goodness("degrees_of_freedom"),
            ("fit_p_value", []) => Self::Goodness("p_value"),
            ("structure_p_value", []) => Self::Goodness("structure_p_value"),
            ("is_poor_fit", []) => Self::Goodness("is_poor"),
            ("is_complete", []) => Self::Fit("is_complete", ValueType::Number),
            ("converged", []) => Self::Fit("converged", ValueType::Number),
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
        check!(saved_json("a", "b.c"), dataset_json("{dataset}.json", "z"));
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
