//! The settings of the `Lbfgs` search.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::search::StartPoint;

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
    pub(super) fn check(&self) -> Result<()> {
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
