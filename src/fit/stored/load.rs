//! Loads a stored fit, and decides how much of it can be reused.

use serde_json::Value;

use super::check::LikelihoodCheck;
use super::identity::FitIdentity;
use super::probes::ProbeCollector;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::evaluate::Evaluator;
use crate::fit::reuse::{Coverage, FinalState};
use crate::fit::session::Session;
use crate::fit::{FitResult, Job, goodness};
use crate::samples::{Draws, Run, Samples, StopReason, WarningKind};
use crate::store::{Checkpoint, CheckpointSlot, FitLocation, Probe, StoredFit};

const REMEDY: &str = "Give the search another unique_tag to keep what is stored, or call \
                           .overwrite() on it to fit again and replace it";

/// A latent variable that differs by no more than this, relative to its size, is not stored again.
/// Otherwise another machine's rounding would make every load a write.
const LATENT_TOLERANCE: f64 = 1e-12;

#[derive(Default)]
pub(super) struct PreviousFit {
    pub reusable: Reusable,
    /// What is stored must stay as it is until the new fit has ended.
    pub keeps_earlier_fit: bool,
    pub info: Option<Value>,
}

#[derive(Default)]
pub(super) enum Reusable {
    #[default]
    Nothing,
    /// The fit ended without storing its samples, so it is run again with this seed.
    Seed(u64),
    Session(Box<Resumed>),
    Result(Box<Loaded>),
}

/// A session that has passed the check of the likelihood.
pub(super) struct Resumed {
    pub session: Session,
    pub collector: ProbeCollector,
    pub coverage: Coverage,
}

/// A result that has passed it.
pub(super) struct Loaded {
    pub result: FitResult,
    pub probes: Vec<Probe>,
    pub coverage: Coverage,
    /// The labels, latent variables or info differ from the stored ones.
    pub is_outdated: bool,
    pub has_new_latents: bool,
    /// The store has figures of the posterior, which show the earlier latent variables.
    pub has_outdated_figures: bool,
}

pub(super) fn load_previous(
    job: &Job,
    identity: &FitIdentity,
    evaluator: &mut dyn Evaluator,
) -> Result<PreviousFit> {
    let Some(location) = identity.store.find(&identity.address)? else {
        return Ok(PreviousFit::default());
    };
    let mut loader = FitLoader { job, location, evaluator };
    if job.search.options.overwrite {
        let has_nothing_to_lose = loader.location.fit().is_ok_and(|fit| !fit.record.has_ended())
            && matches!(loader.location.checkpoint(CheckpointSlot::Ordinary), Ok(None));
        let reusable = loader.resume_overwrite()?.unwrap_or_default();
        return Ok(PreviousFit { reusable, keeps_earlier_fit: !has_nothing_to_lose, info: None });
    }
    loader.reuse().map_err(|error| match error.kind() {
        ErrorKind::Store => Error::store(format!("{error}. {REMEDY}")).with_source(error),
        _ => error,
    })
}

/// Restores the session of a checkpoint, and checks its samples so far against the likelihood.
pub(super) fn resume(
    job: &Job,
    evaluator: &mut dyn Evaluator,
    checkpoint: &Checkpoint,
) -> Result<Resumed> {
    let check = LikelihoodCheck::begin(job, evaluator, &checkpoint.probes, false)?;
    let session = job.restore(&checkpoint.session)?;
    // A search that an earlier release saved may have to begin again, and then has no outcome.
    let has_begun = session.state.progress().iterations > 0;
    let outcome = has_begun.then(|| session.outcome(&job.plan)).transpose()?;
    let draws = outcome.filter(|one| !one.is_unevaluated).map_or_else(Draws::default, |o| o.draws);
    let coverage = check.finish(&draws, &checkpoint.recent, session.stats.calls)?;
    Ok(Resumed { session, collector: ProbeCollector::resume(checkpoint), coverage })
}

struct FitLoader<'a> {
    job: &'a Job<'a>,
    location: FitLocation,
    evaluator: &'a mut dyn Evaluator,
}

impl FitLoader<'_> {
    fn reuse(&mut self) -> Result<PreviousFit> {
        let fit = self.location.fit()?;
        let ended = fit.record.run.as_ref().filter(|_| fit.record.has_ended());
        let reusable = match ended {
            Some(run) => self.load_finished(&fit, run)?,
            None => match self.location.checkpoint(CheckpointSlot::Ordinary)? {
                Some(checkpoint) => self.resume(&checkpoint)?,
                None => self.resume_overwrite()?.unwrap_or_default(),
            },
        };
        let keeps_earlier_fit = ended.is_some() && !matches!(reusable, Reusable::Result(_));
        Ok(PreviousFit { reusable, keeps_earlier_fit, info: Some(fit.info()) })
    }

    fn load_finished(&mut self, fit: &StoredFit, run: &Run) -> Result<Reusable> {
        let (job, probes) = (self.job, fit.record.probes.clone());
        let is_noisy =
            run.warnings.iter().any(|warning| warning.kind() == WarningKind::NoisyLikelihood);
        let check = LikelihoodCheck::begin(job, self.evaluator, &probes, is_noisy)
            .map_err(|error| error.within(&self.location))?;
        let Some(stored) = fit.samples_if_stored()? else {
            return Ok(self.resume_overwrite()?.unwrap_or(Reusable::Seed(run.seed)));
        };
        let coverage = check
            .finish(stored.draws(), &[], run.likelihood_calls)
            .map_err(|error| error.within(&self.location))?;

        // Latents are not part of the identifier, and an edit may change any one of their values.
        let samples = job.with_latents(Samples::new(&job.model, stored.draws().clone())?)?;
        let has_new_latents = !have_same_latents(&stored, &samples);
        let mut run = Run { warnings: fit.warnings(), ..run.clone() };
        if has_new_latents && run.stop_reason != StopReason::TestMode {
            run.warnings.retain(|warning| warning.kind() != WarningKind::NanLatent);
            run.warnings.extend(samples.latent_warnings());
        }
        if run.goodness_of_fit.is_none() {
            goodness::assess(job, &samples, &mut run)?;
        }
        let has_new_info =
            job.search.options.info.as_ref().is_some_and(|info| *info != fit.record.info);
        let is_outdated =
            has_new_latents || has_new_info || job.model.to_json() != fit.record.model.to_json();
        // A damaged state costs only the chance to go on.
        let final_state = FinalState::read(fit).ok().flatten();
        Ok(Reusable::Result(Box::new(Loaded {
            result: FitResult::new(samples, run).with_final_state(final_state),
            probes,
            coverage,
            is_outdated,
            has_new_latents,
            has_outdated_figures: has_new_latents
                && fit.saved_names()?.iter().any(|name| name.starts_with("search/")),
        })))
    }

    fn resume(&mut self, checkpoint: &Checkpoint) -> Result<Reusable> {
        let resumed = resume(self.job, self.evaluator, checkpoint).map_err(|error| {
            // A wrong gradient is no fault of the checkpoint.
            if error.kind() == ErrorKind::Store { error.within(&self.location) } else { error }
        })?;
        Ok(Reusable::Session(Box::new(resumed)))
    }

    /// Resumes an interrupted overwrite. If that fails, the fit starts again without an error,
    /// since the user has already chosen to replace what is stored.
    fn resume_overwrite(&mut self) -> Result<Option<Reusable>> {
        let checkpoint = self.location.checkpoint(CheckpointSlot::Overwrite).ok().flatten();
        match checkpoint.map(|checkpoint| self.resume(&checkpoint)).transpose() {
            Err(error) if error.kind() != ErrorKind::Interrupted => Ok(None),
            outcome => outcome,
        }
    }
}

fn have_same_latents(stored: &Samples, current: &Samples) -> bool {
    let is_same = |(then, now): (f64, f64)| {
        let is_close = then.is_finite() && (then - now).abs() <= LATENT_TOLERANCE * then.abs();
        is_close || then == now || (then.is_nan() && now.is_nan())
    };
    let values = |samples: &Samples| samples.latent_columns().into_iter().flatten();
    stored.latent_names() == current.latent_names()
        && values(stored).zip(values(current)).all(is_same)
}
