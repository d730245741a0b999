//! What is exported: samples, and what is known of the fit that made them.

use serde_json::{Map, Value, json};

use crate::error::Result;
use crate::fit::FitResult;
use crate::samples::{Run, Samples};
use crate::store::StoredFit;
use crate::text::Topic;

pub(super) struct Source {
    pub samples: Samples,
    /// The search's type. Samples alone do not know it.
    pub search: Option<String>,
    pub run: Option<Run>,
    pub warnings: Vec<String>,
}

impl Source {
    pub fn of_samples(samples: Samples) -> Self {
        Self { samples, search: None, run: None, warnings: Vec::new() }
    }

    pub fn of_result(result: &FitResult) -> Self {
        Self {
            samples: result.samples(),
            search: Some(result.run().search.clone()),
            run: Some(result.run().clone()),
            warnings: result.warnings().iter().map(ToString::to_string).collect(),
        }
    }

    pub fn of_stored(fit: &StoredFit) -> Result<Self> {
        let mut warnings: Vec<_> = fit.warnings().iter().map(ToString::to_string).collect();
        if fit.record.run.is_none() && fit.record.search.is_pyautofit_mcmc() {
            let message = "PyAutoFit does not record which walker made each sample, so these \
                           correlated samples appear independent. Do not trust their effective \
                           sample size.";
            warnings.push(Topic::FewEffectiveSamples.warning(message).to_string());
        }
        let search = Some(fit.search().search_type());
        Ok(Self { samples: fit.samples()?, search, run: fit.record.run.clone(), warnings })
    }

    /// The facts that are known, as numbers and text alone, since netCDF holds nothing else.
    pub fn facts(&self) -> Map<String, Value> {
        let (samples, run) = (&self.samples, self.run.as_ref());
        let facts = [
            ("search", json!(self.search)),
            ("converged", json!(run.map(|run| u8::from(run.converged)))),
            ("stop_reason", json!(run.map(|run| run.stop_reason))),
            ("log_evidence", json!(samples.log_evidence())),
            ("log_evidence_error", json!(samples.log_evidence_error())),
            ("max_log_likelihood", json!(samples.best_log_likelihood())),
            ("effective_sample_size", json!(samples.effective_sample_size())),
            ("is_laplace", json!(u8::from(samples.is_laplace()))),
            ("seed", json!(run.map(|run| run.seed))),
            ("likelihood_calls", json!(run.map(|run| run.likelihood_calls))),
            ("sampling_time", json!(run.map(|run| run.wall_time.as_secs_f64()))),
        ];
        let own = run.into_iter().flat_map(|run| run.diagnostics.to_vec());
        let own =
            own.map(|(name, value)| (format!("search_{}", name.replace(' ', "_")), json!(value)));
        let facts = facts.into_iter().map(|(name, value)| (name.to_owned(), value));
        facts.chain(own).filter(|(_, value)| !value.is_null()).collect()
    }
}
