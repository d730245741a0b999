//! The settings that static and dynamic nested sampling share.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// How nested sampling finds a new point above its likelihood floor.
// Variants are stored by index or by name: only ever append one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proposal {
    /// Uniform draws while they are efficient, in up to 16 dimensions. Otherwise random walks in
    /// up to 3 dimensions, and slices in more.
    #[default]
    Auto,
    /// Independent draws from ellipsoids around the live points.
    Uniform,
    /// A Metropolis walk from a live point, with steps along differences of other live points.
    RandomWalk,
    /// Slice sampling from a live point, along the live points' principal directions.
    Slice,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Settings {
    pub nlive: usize,
    pub dlogz: f64,
    pub proposal: Proposal,
    pub chain_steps: Option<usize>,
    pub enlarge: f64,
    pub batch_size: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            nlive: 500,
            dlogz: 0.2,
            proposal: Proposal::Auto,
            chain_steps: None,
            enlarge: 1.25,
            batch_size: 32,
        }
    }
}

impl Settings {
    pub fn check(&self, dim: usize) -> Result<()> {
        check_live_points("nlive", self.nlive, dim)?;
        let complaint = if !(self.dlogz > 0.0 && self.dlogz.is_finite()) {
            format!("dlogz is {}; give a positive number, such as 0.1", self.dlogz)
        } else if !(self.enlarge >= 1.0 && self.enlarge.is_finite()) {
            format!("enlarge is {}; give a factor of 1 or more, such as 1.25", self.enlarge)
        } else if self.chain_steps == Some(0) {
            "chain_steps is 0; give at least 1, or leave it out".into()
        } else if !(1..=100_000).contains(&self.batch_size) {
            format!("batch_size is {}; give a number from 1 to 100,000", self.batch_size)
        } else {
            return Ok(());
        };
        Err(Error::setting(complaint))
    }
}

pub(crate) fn check_live_points(option: &str, count: usize, dim: usize) -> Result<()> {
    let fewest = 2 * dim + 4;
    if (fewest..=10_000_000).contains(&count) {
        return Ok(());
    }
    Err(Error::setting(format!(
        "{option} is {count}, but {dim} free parameters need from {fewest} to 10,000,000 live \
         points; {} is a sound choice",
        (25 * dim).max(500)
    )))
}

/// The builder methods for [`Settings`], on a search that holds them as `settings`.
macro_rules! shared_setters {
    () => {
        /// Stops when the live points could add no more than this to ln Z. The default is 0.2.
        pub fn dlogz(mut self, dlogz: f64) -> Self {
            self.settings.dlogz = dlogz;
            self
        }

        /// How new points are found. The default chooses by dimension and efficiency.
        pub fn proposal(mut self, proposal: Proposal) -> Self {
            self.settings.proposal = proposal;
            self
        }

        /// Random-walk steps or slices for each new point. The default grows with the dimension,
        /// and grows further while chains remember their starts.
        pub fn chain_steps(mut self, steps: usize) -> Self {
            self.settings.chain_steps = Some(steps);
            self
        }

        /// The safety factor on the volume of each bounding ellipsoid. The default is 1.25.
        pub fn enlarge(mut self, factor: f64) -> Self {
            self.settings.enlarge = factor;
            self
        }

        /// Points evaluated at once, and so the most threads or ranks that help. The default is 32.
        pub fn batch_size(mut self, points: usize) -> Self {
            self.settings.batch_size = points;
            self
        }
    };
}
pub(super) use shared_setters;
