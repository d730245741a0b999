//! Keeps the state in which a fit stopped, and starts a later fit from it.

use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value;

use super::load::{Resumed, resume};
use super::probes::ProbeCollector;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::evaluate::Evaluator;
use crate::fit::reuse::{EarlierFit, FinalState};
use crate::fit::session::Session;
use crate::fit::{FitResult, Job};
use crate::samples::StopReason;
use crate::store::{Checkpoint, StoredSearch};
use crate::text::{grouped, join_with_and};

/// A larger state is not kept, in memory or in a store.
const MAX_STATE_BYTES: usize = 200_000_000;

const REMEDY: &str = "Leave out continue_from to fit from the beginning";

/// The result, with the state that a later fit can go on from if there is one.
pub(super) fn with_final_state(
    job: &Job,
    session: &Session,
    collector: &ProbeCollector,
    result: FitResult,
) -> FitResult {
    let stop = result.stop_reason();
    let can_extend = !job.search.algorithm.extendable_settings().is_empty();
    let saved = match stop {
        StopReason::CallLimit => session.before_request.clone(),
        // States would take up most of the memory or the store of a large batch.
        _ if job.search.options.is_in_workflow => None,
        StopReason::Interrupted if session.can_be_saved() => session.save_to_resume().ok(),
        StopReason::Finished if can_extend => session.save().ok(),
        _ => None,
    };
    let Some(saved) = saved.filter(|saved| saved.len() <= MAX_STATE_BYTES) else { return result };
    let checkpoint = Checkpoint {
        probes: collector.final_probes(session, &result),
        recent: if stop == StopReason::Finished { Vec::new() } else { collector.recent() },
        session: saved,
    };
    result.with_final_state(Some(Arc::new(FinalState { search: job.search.stored(), checkpoint })))
}

/// The fit that this one is to go on from. In test mode that has no state, so there is none.
pub(super) fn earlier_fit<'a>(job: &Job<'a>) -> Option<&'a EarlierFit> {
    let options = &job.search.options;
    options.earlier.as_deref().filter(|_| !options.in_test_mode())
}

/// Checks the earlier fit against the likelihood, and prepares its state for the current settings.
pub(super) fn go_on(
    job: &Job,
    earlier: &EarlierFit,
    evaluator: &mut dyn Evaluator,
) -> Result<(Session, ProbeCollector)> {
    let resumed = resume_earlier(job, earlier, evaluator).map_err(|error| match error.kind() {
        ErrorKind::Store | ErrorKind::Setting => {
            let message = format!("cannot go on from the earlier fit: {error}. {REMEDY}");
            Error::new(error.kind(), message).with_source(error)
        }
        _ => error,
    })?;
    let Resumed { session, collector, coverage } = resumed;
    job.notify(&format!("going on after {} calls. The {coverage}.", grouped(session.stats.calls)));
    Ok((session, collector))
}

fn resume_earlier(
    job: &Job,
    earlier: &EarlierFit,
    evaluator: &mut dyn Evaluator,
) -> Result<Resumed> {
    let state = earlier.state.as_ref().map_err(Error::store)?;
    let state = state.as_ref().ok_or_else(|| Error::setting(why_no_state(job, earlier)))?;
    let is_extended = check_settings(job, &state.search)?;
    if earlier.model != job.model.identity() {
        return Err(Error::setting("its model has other priors, fixed values, ties or assertions"));
    }
    if is_extended {
        // Starting is what checks the settings.
        job.search.algorithm.start(&job.plan, job.target, 0)?;
    }
    let mut resumed = resume(job, evaluator, &state.checkpoint)?;
    let (options, stats) = (&job.search.options, &resumed.session.stats);
    if let Some(seed) = options.seed.filter(|seed| *seed != stats.seed) {
        return Err(Error::setting(format!(
            "its seed is {} and this search has {seed}. Give the same seed, or none",
            stats.seed
        )));
    }
    if let Some(max_calls) = options.max_calls.filter(|max_calls| *max_calls <= stats.calls) {
        return Err(Error::setting(format!(
            "it has made {} calls, which count towards max_calls({max_calls}). Raise that",
            grouped(stats.calls)
        )));
    }
    if is_extended {
        resumed.session.extend(job, &state.search.settings)?;
    }
    Ok(resumed)
}

/// Refuses settings that differ where they must not. Returns whether any of the search's own differ.
fn check_settings(job: &Job, earlier: &StoredSearch) -> Result<bool> {
    let name = &job.search.name;
    if earlier.search_type != *name {
        let maker = &earlier.search_type;
        return Err(Error::setting(format!("it was made by {maker}, and this search is {name}")));
    }
    let (then, now) = (&earlier.settings, &job.search.settings);
    let shared = job.search.options.identifying().map(|(key, _)| key);
    let keys = [now, then].into_iter().filter_map(Value::as_object).flat_map(|map| map.keys());
    let changed =
        keys.filter(|key| !shared.contains(&key.as_str()) && then[key] != now[key]).collect_vec();
    let extendable = job.search.algorithm.extendable_settings();
    let Some(key) = changed.iter().find(|key| !extendable.contains(&key.as_str())) else {
        return Ok(!changed.is_empty());
    };
    let [then, now] = [&then[key], &now[key]]
        .map(|value| if value.is_null() { "left out".into() } else { value.to_string() });
    let allowed = ["max_calls"].iter().chain(extendable).map(|key| key.to_string()).collect_vec();
    Err(Error::setting(format!(
        "`{key}` was {then} and is now {now}, but {name} can go on only with a change of {}",
        join_with_and(&allowed, allowed.len())
    )))
}

fn why_no_state(job: &Job, earlier: &EarlierFit) -> String {
    let Some(run) = &earlier.run else {
        return "it has no checkpoint, or was made by PyAutoFit".into();
    };
    let is_fixed = job.search.algorithm.extendable_settings().is_empty();
    match run.stop_reason {
        _ if run.is_unchecked() => "the first release made it, and kept no state".into(),
        StopReason::Finished if is_fixed && run.search == job.search.name => format!(
            "it has finished, and {} cannot add to a finished fit, but only make a larger one",
            run.search
        ),
        StopReason::Interrupted => "it was interrupted where its state could not be saved".into(),
        StopReason::Stalled | StopReason::TestMode => {
            format!("it has no state, since it ended as \"{}\"", run.stop_reason)
        }
        _ => format!(
            "it kept no state. A fit keeps none if it is stored without its samples, if it is part \
             of a workflow and met no call limit, or if its state is over {} MB",
            MAX_STATE_BYTES / 1_000_000
        ),
    }
}
