//! The settings that static and dynamic nested sampling share.

use serde::{Deserialize, Serialize};

use super::goal::Goal;
use crate::error::{Error, Result};

/// The chains' moves are fitted to the live points. In more than a few dimensions, too few live
/// points can bias ln Z by several errors, and neither the ranks nor the chains' correlation shows
/// it.
const LIVE_POINTS_PER_PARAMETER: usize = 5;
const FEW_DIMENSIONS: usize = 10;
/// The bound and the chains' geometry are refitted each time the log volume falls by this much.
pub(super) const REFIT_INTERVAL: f64 = 0.4;
/// Above this, `Proposal::Auto` runs chains from the start.
pub(super) const MAX_UNIFORM_DIMENSIONS: usize = 16;

/// How nested sampling finds a new point above its likelihood threshold. Give one to
/// [`DynestyStatic::proposal`](crate::DynestyStatic::proposal).
// The names of the variants enter stored fits' identifiers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proposal {
    /// Uniform draws while they are efficient, in up to 16 dimensions. Otherwise slices.
    #[default]
    Auto,
    /// Independent draws from ellipsoids around the live points.
    Uniform,
    /// A Metropolis walk from a live point, with steps along differences of other live points.
    RandomWalk,
    /// Slice sampling from a live point, along lines and circles that are fitted to the live
    /// points.
    Slice,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct NestedSettings {
    pub nlive: usize,
    pub dlogz: f64,
    pub proposal: Proposal,
    pub chain_steps: Option<usize>,
    pub enlarge: f64,
    pub batch_size: usize,
    /// `None` for a static run.
    #[serde(flatten)]
    pub goal: Option<Goal>,
    /// The run was started by another search, so the user cannot change these settings.
    #[serde(skip)]
    pub is_delegated: bool,
    /// Whether a static run adds batches where its estimates are imprecise. A survey for another
    /// search has no need to.
    #[serde(skip)]
    pub adds_batches: bool,
}

impl Default for NestedSettings {
    fn default() -> Self {
        Self {
            nlive: 500,
            dlogz: 0.2,
            proposal: Proposal::Auto,
            chain_steps: None,
            enlarge: 1.25,
            batch_size: 32,
            goal: None,
            is_delegated: false,
            adds_batches: true,
        }
    }
}

impl NestedSettings {
    pub fn check(&self, dim: usize) -> Result<()> {
        check_live_points("nlive", self.nlive, dim)?;
        let message = if !(self.dlogz > 0.0 && self.dlogz.is_finite()) {
            format!("dlogz is {}; give a positive number, such as 0.1", self.dlogz)
        } else if !(self.enlarge >= 1.0 && self.enlarge.is_finite()) {
            format!("enlarge is {}; give a factor of 1 or more, such as 1.25", self.enlarge)
        } else if let Some(steps @ (0 | 1_000_001..)) = self.chain_steps {
            format!("chain_steps is {steps}; give from 1 to 1,000,000, or leave it out")
        } else if !(1..=100_000).contains(&self.batch_size) {
            format!("batch_size is {}; give a number from 1 to 100,000", self.batch_size)
        } else {
            return self.goal.as_ref().map_or(Ok(()), |goal| goal.check(dim));
        };
        Err(Error::setting(message))
    }

    /// A warning if there are too few live points to run chains.
    pub fn live_point_shortage(&self, dim: usize) -> Option<String> {
        let (nlive, fewest) = (self.nlive, LIVE_POINTS_PER_PARAMETER * dim);
        (dim > FEW_DIMENSIONS && nlive < fewest).then(|| {
            format!(
                "{nlive} live points are too few for {dim} free parameters, and the evidence may \
                 be wrong by several times its error. Use nlive({fewest}) or more."
            )
        })
    }

    pub fn shortage_before_start(&self, dim: usize) -> Option<String> {
        let needs_chains = match self.proposal {
            Proposal::Auto => dim > MAX_UNIFORM_DIMENSIONS,
            proposal => proposal != Proposal::Uniform,
        };
        self.live_point_shortage(dim).filter(|_| needs_chains)
    }
}

impl Goal {
    fn check(&self, dim: usize) -> Result<()> {
        if let Some(error) = self.evidence_error.filter(|e| !(*e > 0.0 && e.is_finite())) {
            let remedy = "give a positive number, such as 0.05";
            return Err(Error::setting(format!("evidence_error is {error}; {remedy}")));
        }
        if let Some(fraction) = self.posterior_fraction.filter(|f| !(0.0..=1.0).contains(f)) {
            let remedy = "give a number from 0 to 1";
            return Err(Error::setting(format!("posterior_fraction is {fraction}; {remedy}")));
        }
        self.nlive_batch.map_or(Ok(()), |count| check_live_points("nlive_batch", count, dim))
    }
}

/// The settings that another search chooses for a nested run that takes over from it.
#[derive(Clone, Copy)]
pub(in crate::search) struct DelegatedSettings {
    pub nlive: usize,
    /// `None` for a static run.
    pub effective_samples: Option<usize>,
    pub batch_size: usize,
}

impl From<DelegatedSettings> for NestedSettings {
    fn from(DelegatedSettings { nlive, effective_samples, batch_size }: DelegatedSettings) -> Self {
        let goal = effective_samples
            .map(|default_n_effective| Goal { default_n_effective, ..Goal::default() });
        Self { nlive, batch_size, goal, is_delegated: true, adds_batches: false, ..Self::default() }
    }
}

pub(super) fn fewest_live_points(dim: usize) -> usize {
    2 * dim + 4
}

pub(crate) fn check_live_points(option: &str, count: usize, dim: usize) -> Result<()> {
    let fewest = fewest_live_points(dim);
    if (fewest..=10_000_000).contains(&count) {
        return Ok(());
    }
    Err(Error::setting(format!(
        "{option} is {count}, but {dim} free parameters need from {fewest} to 10,000,000 live \
         points; {} is a sound choice",
        (25 * dim).max(500)
    )))
}
