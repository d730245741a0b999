//! The facts about a stored fit that a query can ask for. A model refuses them.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    PathPrefix,
    UniqueTag,
    SearchName,
    Identifier,
    SearchType,
    IsComplete,
    Converged,
    LogEvidence,
    LogEvidenceError,
    BestLogLikelihood,
    /// The name of the query's function, and the key in the stored goodness of fit.
    Goodness(&'static str, &'static str),
    Median(String),
    Info(String),
    ComponentType(String),
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let function = match self {
            Self::PathPrefix => "path_prefix",
            Self::UniqueTag => "unique_tag",
            Self::SearchName => "search_name",
            Self::Identifier => "identifier",
            Self::SearchType => "search_type",
            Self::IsComplete => "is_complete",
            Self::Converged => "converged",
            Self::LogEvidence => "log_evidence",
            Self::LogEvidenceError => "log_evidence_error",
            Self::BestLogLikelihood => "best_log_likelihood",
            Self::Goodness(function, _) => function,
            Self::Median(path) => return write!(f, "median({path:?})"),
            Self::Info(key) => return write!(f, "info({key:?})"),
            Self::ComponentType(path) => return write!(f, "component_type({path:?})"),
        };
        write!(f, "{function}()")
    }
}
