//! What is kept of a fit, whichever store keeps it.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Address;
use super::encoding::JsonFloat;
use crate::model::Model;
use crate::samples::{Run, SamplesSummary, StopReason};
use crate::text::{Report, TextTable};

/// The small part of a stored fit. Its samples and attachments are files beside it.
#[derive(Clone)]
pub(crate) struct FitRecord {
    pub address: Address,
    pub model: Model,
    pub search: StoredSearch,
    pub info: Value,
    /// The search ran to its own end: it is not still going, and no limit or test mode cut it short.
    pub is_complete: bool,
    /// `None` before the first update.
    pub summary: Option<SamplesSummary>,
    /// `None` before the first update, and for a fit made by PyAutoFit.
    pub run: Option<Run>,
    pub probes: Vec<Probe>,
}

impl FitRecord {
    /// Whether the search has stopped for good, complete or not.
    pub fn has_ended(&self) -> bool {
        self.is_complete
            || self.run.as_ref().is_some_and(|run| run.stop_reason != StopReason::Running)
    }
}

/// How much of each fit's record to read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ReadDepth {
    /// Leaves out the settings, the info and the run, which take longer than all the rest.
    Summary,
    Whole,
}

/// A point and its log likelihood, used later to check that the likelihood has not changed.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Probe {
    pub parameters: Vec<f64>,
    pub log_likelihood: JsonFloat,
}

/// The type and settings of the search that made a stored fit. It comes from
/// [`StoredFit::search`](crate::StoredFit::search).
#[derive(Clone, Debug, PartialEq)]
pub struct StoredSearch {
    pub(crate) search_type: String,
    pub(crate) settings: Value,
}

impl StoredSearch {
    /// The name of its type, such as `DynestyStatic`.
    pub fn search_type(&self) -> String {
        self.search_type.clone()
    }

    /// Its settings, as a JSON object: `search.settings()["nlive"]`.
    pub fn settings(&self) -> Value {
        self.settings.clone()
    }

    /// Whether it has the name of one of PyAutoFit's Markov chain searches.
    pub(crate) fn is_pyautofit_mcmc(&self) -> bool {
        matches!(&*self.search_type, "Emcee" | "Zeus" | "BlackJAXNUTS")
    }

    pub(crate) fn report(&self) -> Report {
        let mut settings = TextTable::key_value();
        for (name, value) in self.settings.as_object().into_iter().flatten() {
            if !value.is_null() {
                settings.push([name.clone(), plain_text(value)]);
            }
        }
        let mut report = Report::titled(&self.search_type);
        report.table(settings);
        report
    }
}

impl fmt::Display for StoredSearch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.report().fmt(f)
    }
}

/// A JSON value for display: strings lose their quotes.
pub(crate) fn plain_text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Every number, text, boolean and null in a fit's info, under a key such as `camera.gain` or `bands.0`.
pub(crate) fn info_entries(info: &Value) -> Vec<(String, &Value)> {
    fn visit<'a>(key: String, value: &'a Value, entries: &mut Vec<(String, &'a Value)>) {
        let inner =
            |part: &str| if key.is_empty() { part.to_owned() } else { format!("{key}.{part}") };
        match value {
            Value::Object(map) => {
                map.iter().for_each(|(name, item)| visit(inner(name), item, entries))
            }
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate() {
                    visit(inner(&index.to_string()), item, entries);
                }
            }
            _ => entries.push((key, value)),
        }
    }
    let mut entries = Vec::new();
    visit(String::new(), info, &mut entries);
    entries.retain(|(key, _)| !key.is_empty());
    entries
}
