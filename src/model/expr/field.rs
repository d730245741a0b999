//! The facts about a stored fit that a query can ask for. A model refuses them.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Field {
    UniqueTag,
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::UniqueTag => f.write_str("unique_tag()"),
        }
    }
}
