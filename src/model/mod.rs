//! Priors, expressions, the parameter tree, and the flat plan that fills an instance from a vector.
//!
//! A Rust type describes itself as a schema (`component`). A [`Model`] holds an untyped `tree`
//! built from that schema, which compiles into a `plan` for the searches.

mod assignment;
mod component;
mod defaults;
mod dependent;
mod expr;
mod files;
mod handle;
mod inputs;
mod instances;
mod node;
mod path;
mod plan;
mod prior;
mod report;
mod structs;
mod tree;

pub use assignment::Assignment;
pub use autofit_derive::Component;
pub use component::{Collection, Component, Instance, Key};
pub use defaults::Defaults;
pub use dependent::DependentPrior;
pub use expr::{Condition, Expr, param};
pub use handle::Model;
pub use prior::Prior;

pub(crate) use component::{Parameters, TypeLayout, fill, read, values_of};
pub(crate) use expr::{
    Binary, ExprStep, ExternalValue, Leaf, SyntaxError, Token, TokenKind, Unary, is_bare_path,
    postfix,
};
pub(crate) use files::{json_number, pyautofit_extra, strict_json};
pub(crate) use inputs::ParameterInModel;
pub(crate) use path::{
    check_name, common_pattern, is_within, join as join_path, split_at_index, split_indices,
    starred, unknown_path,
};
pub(crate) use plan::{Centring, Plan};

/// What the derive's output refers to. It is no part of the API, and may change in any release.
#[doc(hidden)]
pub mod __derive {
    pub use super::component::{Derived, Parameters, Schema};
    pub use super::node::Node;
}

#[cfg(test)]
mod tests;
