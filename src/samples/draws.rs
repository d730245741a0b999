//! The raw columns that a search hands over.

use serde::{Deserialize, Serialize};

/// Weighted points of a posterior, before they are joined to a model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Draws {
    /// The free parameters in the model's order, one point after another.
    pub parameters: Vec<f64>,
    pub log_likelihoods: Vec<f64>,
    /// On any scale. A best fit that is no posterior draw is a point of weight 0.
    pub weights: Vec<f64>,
    pub log_evidence: Option<f64>,
    pub log_evidence_error: Option<f64>,
    /// Given for correlated points, whose weights alone would overstate it.
    pub effective_sample_size: Option<f64>,
    /// The points come from a Gaussian approximation at the best fit, not from the posterior.
    pub is_laplace: bool,
    pub history: Option<History>,
}

/// How the points were reached, for diagnostic plots.
///
/// Fits store it field by field, in order: a new shape must be a new variant, added last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum History {
    Chains(Chains),
    Nested(NestedRun),
}

/// Walkers' paths, burn-in included, kept at every `stride`-th step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Chains {
    pub walkers: usize,
    pub stride: usize,
    /// Indexed by kept step, then walker, then free parameter.
    pub positions: Vec<f64>,
    /// In steps.
    pub burn_in: usize,
    /// In steps, for each free parameter.
    pub autocorrelation_times: Vec<f64>,
}

/// One entry for each point of the draws, which are in order of rising likelihood.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NestedRun {
    pub log_volumes: Vec<f64>,
    pub live_counts: Vec<u32>,
}
