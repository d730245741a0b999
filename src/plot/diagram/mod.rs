//! A model as a graph, in plate notation.
//!
//! A `graph` has every parameter. `fold` gives one plate to all the datasets, or members of a list,
//! that are alike. `rows` and `columns` place what is left, in the manner of Sugiyama, Tagawa and
//! Toda (1981), and `draw` makes the scene.

mod columns;
mod draw;
mod fold;
mod graph;
mod rows;
mod shape;

pub(super) use fold::Diagram;
pub(crate) use graph::{ModelGraph, Variable, VariableKind};
