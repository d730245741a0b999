//! The settings of the `Lbfgs` search.

use serde::Serialize;

use crate::error::{Error, Result};
use crate::search::StartPoint;
use crate::search::laplace::check_effort;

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
        if self.starts == Some(0) {
            return Err(Error::setting("starts is 0; give at least 1, or leave it out"));
        }
        check_effort(self.max_iterations, self.draws)
    }
}
