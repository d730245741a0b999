//! Loads a stored fit, and decides how much of it can be reused.

use serde_json::Value;

use super::identity::FitIdentity;
use super::probes::{self, EARLY_PROBES};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::evaluate::Evaluator;
use crate::fit::session::Session;
use crate::fit::{FitResult, Job, goodness};
use crate::samples::{Draws, Run, Samples, WarningKind};
use crate::store::{Checkpoint, CheckpointSlot, FitLocation, Probe, StoredFit};

const REMEDY: &str = "Give the search another unique_tag to keep what is stored, or call \
                           .overwrite() on it to fit again and replace it";

#[derive(Default)]
pub(super) struct PreviousFit {
    pub reusable: Reusable,
    /// What is stored must stay as it is until the new fit has ended.
    pub keeps_earlier_fit: bool,
    pub info: Option<Value>,
    pub probes: Vec<Probe>,
}

#[derive(Default)]
pub(super) enum Reusable {
    #[default]
    Nothing,
    /// The fit ended without storing its samples, so it is run again with this seed.
    Seed(u64),
    Session(Box<Session>),
    /// `is_outdated` means that the labels, latent variables or info differ from the stored ones.
    Result {
        result: FitResult,
        is_outdated: bool,
    },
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
        return Ok(PreviousFit {
            keeps_earlier_fit: !has_nothing_to_lose,
            ..loader.resume_overwrite()
        });
    }
    loader.reuse().map_err(|error| match error.kind() {
        ErrorKind::Store => Error::store(format!("{error}. {REMEDY}")).with_source(error),
        _ => error,
    })
}

struct FitLoader<'a> {
    job: &'a Job<'a>,
    location: FitLocation,
    evaluator: &'a mut dyn Evaluator,
}

impl FitLoader<'_> {
    fn reuse(&mut self) -> Result<PreviousFit> {
        let fit = self.location.fit()?;
        let previous = match fit.record.run.as_ref().filter(|_| fit.record.has_ended()) {
            Some(run) => self.load_finished(&fit, run)?,
            None => match self.location.checkpoint(CheckpointSlot::Ordinary)? {
                Some(checkpoint) => self.resume(checkpoint)?,
                None => self.resume_overwrite(),
            },
        };
        Ok(PreviousFit { info: Some(fit.info()), ..previous })
    }

    fn load_finished(&mut self, fit: &StoredFit, run: &Run) -> Result<PreviousFit> {
        let is_noisy =
            run.warnings.iter().any(|warning| warning.kind() == WarningKind::NoisyLikelihood);
        self.check_probes(&fit.record.probes, is_noisy)?;
        let Some(stored) = fit.samples_if_stored()? else {
            let mut previous = self.resume_overwrite();
            if let Reusable::Nothing = previous.reusable {
                previous.reusable = Reusable::Seed(run.seed);
            }
            return Ok(PreviousFit { keeps_earlier_fit: true, ..previous });
        };
        let (samples, has_new_latents) = self.with_current_latents(&stored)?;
        let has_new_info =
            self.job.search.options.info.as_ref().is_some_and(|info| *info != fit.record.info);
        let is_outdated = has_new_latents
            || has_new_info
            || self.job.model.to_json() != fit.record.model.to_json();
        let mut run = Run { warnings: fit.warnings(), ..run.clone() };
        if run.goodness_of_fit.is_none() {
            goodness::assess(self.job, &samples, &mut run)?;
        }
        let reusable = Reusable::Result { result: FitResult::new(samples, run), is_outdated };
        Ok(PreviousFit { reusable, probes: fit.record.probes.clone(), ..PreviousFit::default() })
    }

    /// Latents are not part of the identifier, so they are recomputed for three samples, and for
    /// all samples if those differ. Also returns whether they differed.
    fn with_current_latents(&self, stored: &Samples) -> Result<(Samples, bool)> {
        let (draws, dim, names) = (stored.draws(), self.job.plan.dim(), stored.latent_names());
        let rows = [0, draws.weights.len() / 2, draws.weights.len() - 1];
        let subset = Draws {
            parameters: rows
                .iter()
                .flat_map(|row| &draws.parameters[row * dim..][..dim])
                .copied()
                .collect(),
            log_likelihoods: rows.map(|row| draws.log_likelihoods[row]).into(),
            weights: vec![1.0; rows.len()],
            ..Draws::default()
        };
        let subset = self.job.with_latents(Samples::new(&self.job.model, subset)?)?;
        let columns = stored.latent_columns();
        let is_same = |then: f64, now: f64| then == now || (then.is_nan() && now.is_nan());
        let is_current = subset.latent_names() == names
            && (columns.iter().zip(subset.latent_columns())).all(|(then, now)| {
                rows.iter().zip(now.iter()).all(|(&row, &now)| is_same(then[row], now))
            });
        let samples = Samples::new(&self.job.model, draws.clone())?;
        let samples = match is_current {
            true => samples.with_latents(names, columns)?,
            false => self.job.with_latents(samples)?,
        };
        Ok((samples, !is_current))
    }

    fn resume(&mut self, Checkpoint { mut probes, session }: Checkpoint) -> Result<PreviousFit> {
        self.check_probes(&probes, false)?;
        // A wrong gradient is no fault of the checkpoint.
        self.job.gradient_source()?;
        let session = self.job.restore(&session).map_err(|error| error.within(&self.location))?;
        probes.truncate(EARLY_PROBES);
        Ok(PreviousFit {
            reusable: Reusable::Session(Box::new(session)),
            probes,
            ..PreviousFit::default()
        })
    }

    /// Resumes an interrupted overwrite. If that fails, the fit starts again without an error,
    /// since the user has already chosen to replace what is stored.
    fn resume_overwrite(&mut self) -> PreviousFit {
        let checkpoint = self.location.checkpoint(CheckpointSlot::Overwrite).ok().flatten();
        checkpoint.and_then(|checkpoint| self.resume(checkpoint).ok()).unwrap_or_default()
    }

    fn check_probes(&mut self, probes: &[Probe], is_noisy: bool) -> Result<()> {
        let change = probes::describe_change(probes, &self.job.plan, self.evaluator);
        let Some(change) = change.map_err(|error| error.within(&self.location))? else {
            return Ok(());
        };
        let cause = match is_noisy {
            true => "its likelihood is noisy, so it cannot be told from a changed one",
            false => "the data or the likelihood has changed since this fit was stored",
        };
        Err(Error::store(format!("{}: {cause}: {change}", self.location)))
    }
}
