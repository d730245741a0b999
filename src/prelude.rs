//! The names that most programs need: `use autofit::prelude::*;`.

// Models
pub use crate::{
    Collection, Component, Condition, Defaults, Expr, Instance, Key, Model, Prior, param,
};

// Data

// Results
pub use crate::{Estimate, Latents, LatexNames, Samples, SamplesSummary, Statistic, marginalize};

// Figures
pub use crate::{ColourMap, Figure, Page};

// Searches
pub use crate::{
    Analysis, DynestyDynamic, DynestyStatic, Emcee, FitResult, Move, Proposal, Search,
};

// Stored fits

// Workflows

// Other crates
pub use ndarray::{Array1, Array2, array};
pub use serde_json::json;
