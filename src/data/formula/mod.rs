//! Curves that are given as text.
//!
//! The text is `read` into a `graph`, to which `derivative` adds exact derivatives. A `program`
//! evaluates nodes of the graph on the vector kernels.

mod component;
mod definition;
mod derivative;
mod functions;
mod graph;
mod points;
mod program;
mod read;
mod weighted;

pub use component::Formula;
pub(crate) use definition::{Definition, Term};
pub(crate) use graph::{Node, NodeId};
pub(crate) use points::Points;
pub(crate) use program::{BLOCK, Program};
pub(crate) use weighted::WeightedPoints;
