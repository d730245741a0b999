//! What a query can ask of a fit, beside the best-fit value that `param` gives.

use crate::model::{Binary, Condition, Expr, Field, Leaf};

fn field(field: Field) -> Expr {
    Expr::leaf(Leaf::Field(field))
}

/// A stored fit's unique tag, which is empty if it has none.
pub fn unique_tag() -> Expr {
    field(Field::UniqueTag)
}

/// The name of a stored fit's search.
pub fn search_name() -> Expr {
    field(Field::SearchName)
}

/// A stored fit's path prefix, such as `survey/north`.
pub fn path_prefix() -> Expr {
    field(Field::PathPrefix)
}

/// The hash of a stored fit's model, search and tag.
pub fn identifier() -> Expr {
    field(Field::Identifier)
}

/// The type of a stored fit's search, such as `DynestyStatic`.
pub fn search_type() -> Expr {
    field(Field::SearchType)
}

/// The name of the type at `path` in a stored fit's model: `component_type("peak").eq("Gaussian")`.
///
/// The path of the whole model is `""`.
pub fn component_type(path: impl AsRef<str>) -> Expr {
    field(Field::ComponentType(path.as_ref().into()))
}

/// A number, text or boolean in a stored fit's info. A nested one has a key like `camera.gain`.
pub fn info(key: impl AsRef<str>) -> Expr {
    field(Field::Info(key.as_ref().into()))
}

/// The posterior median of a stored fit's parameter or latent variable.
pub fn median(path: impl AsRef<str>) -> Expr {
    field(Field::Median(path.as_ref().into()))
}

/// A stored fit's log evidence, if its search estimates one.
pub fn log_evidence() -> Expr {
    field(Field::LogEvidence)
}

/// The standard deviation of a stored fit's log evidence.
pub fn log_evidence_error() -> Expr {
    field(Field::LogEvidenceError)
}

/// The log likelihood of a stored fit's best point.
pub fn best_log_likelihood() -> Expr {
    field(Field::BestLogLikelihood)
}

/// A stored fit's [`chi_squared`](crate::GoodnessOfFit::chi_squared), at its best point.
pub fn best_chi_squared() -> Expr {
    field(Field::Goodness("best_chi_squared", "chi_squared"))
}

/// A stored fit's [`deviance`](crate::GoodnessOfFit::deviance), at its best point.
pub fn best_deviance() -> Expr {
    field(Field::Goodness("best_deviance", "deviance"))
}

/// A stored fit's [`degrees_of_freedom`](crate::GoodnessOfFit::degrees_of_freedom).
pub fn degrees_of_freedom() -> Expr {
    field(Field::Goodness("degrees_of_freedom", "degrees_of_freedom"))
}

/// The [`p_value`](crate::GoodnessOfFit::p_value) of a stored fit's χ² or deviance.
pub fn fit_p_value() -> Expr {
    field(Field::Goodness("fit_p_value", "p_value"))
}

/// A stored fit's [`structure_p_value`](crate::GoodnessOfFit::structure_p_value).
pub fn structure_p_value() -> Expr {
    field(Field::Goodness("structure_p_value", "structure_p_value"))
}

/// Holds for a stored fit that was tested against its data and found poor.
pub fn is_poor_fit() -> Condition {
    field(Field::Goodness("is_poor_fit", "is_poor")).eq(true)
}

/// Holds for a stored fit whose search ran to its own end, with no call limit or test mode in the way.
pub fn is_complete() -> Condition {
    field(Field::IsComplete).eq(true)
}

/// Holds for a stored fit whose search is known to have converged.
pub fn converged() -> Condition {
    field(Field::Converged).eq(true)
}

impl Expr {
    /// For queries: holds if this is a text that has `part` in it, in the same case.
    pub fn contains(&self, part: &str) -> Condition {
        self.compare(Binary::Contains, part.into())
    }
}
