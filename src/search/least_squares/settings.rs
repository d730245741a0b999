//! The settings of the `LeastSquares` search.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::search::StartPoint;
use crate::search::laplace::check_effort;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LeastSquaresSettings {
    pub max_iterations: usize,
    pub draws: usize,
    pub start: Option<StartPoint>,
}

impl Default for LeastSquaresSettings {
    fn default() -> Self {
        Self { max_iterations: 2000, draws: 1000, start: None }
    }
}

impl LeastSquaresSettings {
    pub fn check(&self) -> Result<()> {
        check_effort(self.max_iterations, self.draws)
    }
}
