//! The options that all searches share. The driver reads them, and no algorithm does.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::reuse::EarlierFit;
use crate::error::{Error, Result};

#[derive(Clone, Debug, Default)]
pub(crate) struct FitOptions {
    pub seed: Option<u64>,
    pub max_calls: Option<u64>,
    pub test_mode: bool,
    pub threads: Option<usize>,
    pub quiet: bool,
    pub live_plot: bool,
    /// Set only if the MPI job has more than one rank.
    #[cfg(feature = "mpi")]
    pub mpi: Option<crate::cluster::Mpi>,
    pub update_iterations: Option<u64>,
    pub update_time: Option<Duration>,
    pub name: Option<String>,
    pub unique_tag: Option<String>,
    pub path_prefix: Option<String>,
    pub info: Option<Value>,
    pub database: Option<PathBuf>,
    pub output_dir: Option<PathBuf>,
    pub overwrite: bool,
    pub leaves_out_samples: bool,
    pub figures: Option<bool>,
    /// The fit to go on from.
    pub earlier: Option<Arc<EarlierFit>>,
    /// The fit is one of many that a workflow makes.
    pub is_in_workflow: bool,
}

impl FitOptions {
    /// The options that change a result, and so are part of a stored fit's identifier.
    pub fn identifying(&self) -> [(&'static str, Value); 3] {
        [
            ("seed", json!(self.seed)),
            ("max_calls", json!(self.max_calls)),
            ("test_mode", json!(self.in_test_mode().then_some(true))),
        ]
    }

    pub fn uses_mpi(&self) -> bool {
        cfg_select! {
            feature = "mpi" => self.mpi.is_some(),
            _ => false,
        }
    }

    pub fn check(&self) -> Result<()> {
        if let Some(info) = self.info.as_ref().filter(|info| !info.is_object()) {
            return Err(Error::setting(format!(
                "info must be a JSON object, such as json!({{\"key\": {info}}})"
            )));
        }
        let zero = if self.threads == Some(0) {
            "threads"
        } else if self.max_calls == Some(0) {
            "max_calls"
        } else if self.update_iterations == Some(0) {
            "update_every_iterations"
        } else {
            return Ok(());
        };
        Err(Error::setting(format!("{zero} is 0; give at least 1, or leave it out")))
    }

    /// An environment variable also turns test mode on, so that a whole pipeline can be tried
    /// unedited.
    pub fn in_test_mode(&self) -> bool {
        self.test_mode || std::env::var_os("AUTOFIT_TEST_MODE").is_some_and(|value| value == "1")
    }
}
