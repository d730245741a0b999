//! Bayesian model fitting for Rust notebooks.
#![allow(dead_code, unused_imports)]

// The derive names this crate as `::autofit`, which must resolve inside it too.
extern crate self as autofit;

// Each module uses only those above it.
mod error;

mod file;

mod numeric;

mod random;

#[cfg(feature = "mpi")]
mod cluster;

mod text;

mod model;

mod data;

mod samples;

mod plot;

mod store;

mod search;

mod fit;

mod aggregator;

mod workflow;

mod notebook;

pub mod prelude;

pub use aggregator::*;
#[cfg(feature = "mpi")]
pub use cluster::Mpi;
pub use data::*;
pub use error::{Error, ErrorKind, Result};
pub use fit::*;
pub use model::*;
pub use notebook::*;
pub use plot::*;
pub use samples::*;
pub use search::*;
pub use store::*;
pub use text::*;
pub use workflow::*;
pub use {ndarray, plotters, serde_json, statrs};
