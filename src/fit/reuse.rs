//! What a fit leaves for a later one to go on from, and what a check of a stored fit has covered.

use std::fmt;
use std::sync::Arc;

use serde_json::Value;

use crate::samples::Run;
use crate::store::{Checkpoint, CheckpointSlot, StoredFit, StoredSearch};
use crate::text::{compact, grouped};

/// The state in which a search stopped, with its settings.
pub(crate) struct FinalState {
    pub search: StoredSearch,
    pub checkpoint: Checkpoint,
}

impl FinalState {
    /// For a fit that has not ended, this is its latest checkpoint.
    pub(super) fn read(fit: &StoredFit) -> crate::error::Result<Option<Arc<Self>>> {
        let read = |slot| fit.place.checkpoint(slot);
        let checkpoint = match fit.record.has_ended() {
            true => read(CheckpointSlot::Final)?,
            false => read(CheckpointSlot::Ordinary)?
                .map_or_else(|| read(CheckpointSlot::Overwrite), |found| Ok(Some(found)))?,
        };
        let with_search = |checkpoint| Arc::new(Self { search: fit.search(), checkpoint });
        Ok(checkpoint.map(with_search))
    }
}

/// A fit that another is to go on from.
pub(crate) struct EarlierFit {
    /// The identity of its model.
    pub model: Value,
    pub run: Option<Run>,
    /// `None` if it kept none. An error is kept as text, since an `Error` is not unwind-safe and
    /// the searches that hold this are.
    pub state: Result<Option<Arc<FinalState>>, String>,
}

impl EarlierFit {
    /// As of its last result.
    pub fn calls(&self) -> u64 {
        self.run.as_ref().map_or(0, |run| run.likelihood_calls)
    }
}

impl fmt::Debug for EarlierFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EarlierFit").field("run", &self.run).finish_non_exhaustive()
    }
}

#[diagnostic::on_unimplemented(
    message = "a search cannot go on from `{Self}`",
    label = "give a `FitResult` or a `StoredFit`: if this is a `Result`, add `?`"
)]
pub(crate) trait Continuable {
    fn earlier_fit(&self) -> EarlierFit;
}

impl Continuable for StoredFit {
    fn earlier_fit(&self) -> EarlierFit {
        let state = FinalState::read(self).map_err(|error| error.to_string());
        EarlierFit { model: self.record.model.identity(), run: self.record.run.clone(), state }
    }
}

/// How much of a stored fit was found to agree with the current likelihood.
#[derive(Clone, Copy)]
pub(crate) struct Coverage {
    points: usize,
    /// An edit to this share of the posterior is missed one time in a hundred.
    unseen_share: f64,
}

impl Coverage {
    /// `samples` is the number of independent draws from the posterior among the points.
    pub(super) fn new(points: usize, samples: f64) -> Self {
        Self { points, unseen_share: 1.0 - 0.01f64.powf(samples.recip()) }
    }
}

/// A sentence without its article and its full stop.
impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let part = match self.unseen_share {
            share @ ..0.5 => format!("under {}%", compact(100.0 * share, 2)),
            _ => "only part".into(),
        };
        write!(
            f,
            "likelihood is unchanged at {} points, but an edit to {part} of the posterior may \
             go unseen",
            grouped(self.points as u64)
        )
    }
}

/// The fits that one call has loaded, and the least that their checks covered.
#[derive(Default)]
pub(crate) struct LoadedFits {
    count: u64,
    least: Option<Coverage>,
}

impl LoadedFits {
    /// A fit that was not loaded has no coverage.
    pub fn add(&mut self, coverage: Option<Coverage>) {
        self.count += u64::from(coverage.is_some());
        let both = self.least.into_iter().chain(coverage);
        self.least = both.max_by(|a, b| a.unseen_share.total_cmp(&b.unseen_share));
    }

    pub fn notice(&self) -> Option<String> {
        let which = match self.count {
            1 => "loaded a stored fit. Its".into(),
            count => format!("loaded {} stored fits. The least checked one's", grouped(count)),
        };
        Some(format!("{which} {}. After such an edit, use overwrite().", self.least?))
    }
}
