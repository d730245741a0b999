//! The best fit by L-BFGS from many starts, and errors by Laplace's approximation.

mod basins;
mod climb;
mod crawl;
mod curvature;
mod format1;
mod gaussian;
mod laplace;
mod memory;
mod noise;
mod polish;
mod relay;
mod scouts;
mod screening;
mod slope;
mod smoothness;
mod space;
mod stages;
mod state;
mod warnings;
mod widths;

use serde::Serialize;

pub(super) use self::basins::Basins;
pub(super) use self::climb::{Climb, End};
pub(super) use self::gaussian::Draw;
pub(super) use self::laplace::Laplace;
pub(super) use self::relay::{Relay, Task};
pub(super) use self::scouts::Scouts;
pub(super) use self::space::{Axis, Height, Space, Spot};
use self::stages::Stages;
use self::state::LbfgsState;
use super::{Algorithm, ParameterSpace, SavedState, StartPoint};
use crate::error::{Error, Result};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct LbfgsSettings {
    pub starts: Option<usize>,
    pub max_iterations: usize,
    pub draws: usize,
    pub start: Option<StartPoint>,
}

impl Default for LbfgsSettings {
    fn default() -> Self {
        Self { starts: None, max_iterations: 2000, draws: 1000, start: None }
    }
}

impl LbfgsSettings {
    fn check(&self) -> Result<()> {
        let complaint = if self.starts == Some(0) {
            "starts is 0; give at least 1, or leave it out".into()
        } else if self.max_iterations == 0 {
            "max_iterations is 0; give at least 1, or leave it out".into()
        } else if !(20..=10_000_000).contains(&self.draws) {
            format!("draws is {}; give a number from 20 to 10,000,000", self.draws)
        } else {
            return Ok(());
        };
        Err(Error::setting(complaint))
    }
}

impl Algorithm for LbfgsSettings {
    type State = LbfgsState;

    fn name(&self) -> &str {
        "Lbfgs"
    }

    fn start(&self, ParameterSpace { plan }: ParameterSpace, seed: u64) -> Result<LbfgsState> {
        self.check()?;
        let start = self.start.as_ref().map(|start| start.resolve(plan)).transpose()?;
        let space = Space::new(plan);
        let start = start.map(|free| space.position_of(&free));
        Ok(LbfgsState::new(Stages::new(self.clone(), start, space.has_flat_prior(), seed)))
    }

    fn restore(&self, _: ParameterSpace, saved: SavedState) -> Result<LbfgsState> {
        LbfgsState::restore(self.clone(), saved)
    }

    fn start_point(&self, space: ParameterSpace) -> Option<Vec<f64>> {
        self.start.as_ref()?.resolve(space.plan).ok()
    }
}
