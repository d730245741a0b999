//! Decides what of a stored fit may be used again.

use serde_json::Value;

use super::identity::Identity;
use super::probes::{self, EARLY};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::evaluate::Evaluator;
use crate::fit::session::Session;
use crate::fit::{FitResult, Job, goodness};
use crate::samples::{Draws, Run, Samples, WarningKind};
use crate::store::{Checkpoint, CheckpointSlot, FitLocation, Probe, StoredFit};

const WAY_FORWARD: &str = "Give the search another unique_tag to keep what is stored, or call \
                           .overwrite() on it to fit again and replace it";

#[derive(Default)]
pub(super) struct Recalled {
    pub past: Past,
    /// What is stored must stay as it is until the new fit has ended.
    pub is_protected: bool,
    pub info: Option<Value>,
    pub probes: Vec<Probe>,
}

#[derive(Default)]
pub(super) enum Past {
    #[default]
    Nothing,
    /// It ended, but left no samples, so it is run again with the same seed.
    Seed(u64),
    Session(Box<Session>),
    /// `is_outdated`: the labels, latent variables or info are no longer those that are stored.
    Result {
        result: FitResult,
        is_outdated: bool,
    },
}

pub(super) fn recall(
    job: &Job,
    identity: &Identity,
    evaluator: &mut dyn Evaluator,
) -> Result<Recalled> {
    let Some(place) = identity.store.find(&identity.address)? else {
        return Ok(Recalled::default());
    };
    let mut recall = Recall { job, place, evaluator };
    if job.search.options.overwrite {
        let has_nothing_to_lose = recall.place.fit().is_ok_and(|fit| !fit.record.has_ended())
            && matches!(recall.place.checkpoint(CheckpointSlot::Ordinary), Ok(None));
        return Ok(Recalled {
            is_protected: !has_nothing_to_lose,
            ..recall.interrupted_overwrite()
        });
    }
    recall.reuse().map_err(|error| match error.kind() {
        ErrorKind::Store => Error::store(format!("{error}. {WAY_FORWARD}")).with_source(error),
        _ => error,
    })
}

struct Recall<'a> {
    job: &'a Job<'a>,
    place: FitLocation,
    evaluator: &'a mut dyn Evaluator,
}

impl Recall<'_> {
    fn reuse(&mut self) -> Result<Recalled> {
        let fit = self.place.fit()?;
        let recalled = match fit.record.run.as_ref().filter(|_| fit.record.has_ended()) {
            Some(run) => self.ended(&fit, run)?,
            None => match self.place.checkpoint(CheckpointSlot::Ordinary)? {
                Some(checkpoint) => self.resume(checkpoint)?,
                None => self.interrupted_overwrite(),
            },
        };
        Ok(Recalled { info: Some(fit.info()), ..recalled })
    }

    fn ended(&mut self, fit: &StoredFit, run: &Run) -> Result<Recalled> {
        let is_noisy =
            run.warnings.iter().any(|warning| warning.kind() == WarningKind::NoisyLikelihood);
        self.check(&fit.record.probes, is_noisy)?;
        let Some(stored) = fit.samples_if_stored()? else {
            let mut recalled = self.interrupted_overwrite();
            if let Past::Nothing = recalled.past {
                recalled.past = Past::Seed(run.seed);
            }
            return Ok(Recalled { is_protected: true, ..recalled });
        };
        let (samples, has_new_latents) = self.with_current_latents(&stored)?;
        let has_new_info =
            self.job.search.options.info.as_ref().is_some_and(|info| *info != fit.record.info);
        let is_outdated = has_new_latents
            || has_new_info
            || self.job.model.to_json() != fit.record.model.to_json();
        let mut run = Run { warnings: fit.warnings(), ..run.clone() };
        if run.goodness_of_fit.is_none() {
            goodness::assess(self.job, samples.draws(), &mut run)?;
        }
        let past = Past::Result { result: FitResult::new(samples, run), is_outdated };
        Ok(Recalled { past, probes: fit.record.probes.clone(), ..Recalled::default() })
    }

    /// Latents are no part of the identifier, so a few are computed again, and all if those differ.
    fn with_current_latents(&self, stored: &Samples) -> Result<(Samples, bool)> {
        let (draws, dim, names) = (stored.draws(), self.job.plan.dim(), stored.latent_names());
        let rows = [0, draws.weights.len() / 2, draws.weights.len() - 1];
        let few = Draws {
            parameters: rows
                .iter()
                .flat_map(|row| &draws.parameters[row * dim..][..dim])
                .copied()
                .collect(),
            log_likelihoods: rows.map(|row| draws.log_likelihoods[row]).into(),
            weights: vec![1.0; rows.len()],
            ..Draws::default()
        };
        let few = self.job.with_latents(Samples::new(&self.job.model, few)?)?;
        let columns = stored.latent_columns();
        let is_same = |then: f64, now: f64| then == now || (then.is_nan() && now.is_nan());
        let is_current = few.latent_names() == names
            && (columns.iter().zip(few.latent_columns())).all(|(then, now)| {
                rows.iter().zip(now.iter()).all(|(&row, &now)| is_same(then[row], now))
            });
        let samples = Samples::new(&self.job.model, draws.clone())?;
        let samples = match is_current {
            true => samples.with_latents(names, columns)?,
            false => self.job.with_latents(samples)?,
        };
        Ok((samples, !is_current))
    }

    fn resume(&mut self, Checkpoint { mut probes, session }: Checkpoint) -> Result<Recalled> {
        self.check(&probes, false)?;
        let session = Session::restore(self.job.search.algorithm, &self.job.plan, &session)
            .map_err(|error| error.within(&self.place))?;
        probes.truncate(EARLY);
        Ok(Recalled { past: Past::Session(Box::new(session)), probes, ..Recalled::default() })
    }

    /// The user has given up what an overwrite was replacing, so one that cannot go on starts afresh.
    fn interrupted_overwrite(&mut self) -> Recalled {
        let checkpoint = self.place.checkpoint(CheckpointSlot::Overwrite).ok().flatten();
        checkpoint.and_then(|checkpoint| self.resume(checkpoint).ok()).unwrap_or_default()
    }

    fn check(&mut self, probes: &[Probe], is_noisy: bool) -> Result<()> {
        let change = probes::change(probes, &self.job.plan, self.evaluator);
        let Some(change) = change.map_err(|error| error.within(&self.place))? else {
            return Ok(());
        };
        let cause = match is_noisy {
            true => "its likelihood is noisy, so it cannot be told from a changed one",
            false => "the data or the likelihood has changed since this fit was stored",
        };
        Err(Error::store(format!("{}: {cause}: {change}", self.place)))
    }
}
