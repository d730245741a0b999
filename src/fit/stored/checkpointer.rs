//! Runs a fit, keeping its record and checkpoint up to date if it has a name.

use std::time::{Duration, Instant};

use serde_json::Value;

use super::continuation::{earlier_fit, go_on, with_final_state};
use super::hooks::{Hooks, best_point};
use super::identity::FitIdentity;
use super::load::{Loaded, PreviousFit, Resumed, Reusable, load_previous};
use super::pending::{FinishedFit, PendingWrite, with_warnings};
use super::probes::ProbeCollector;
use super::unnamed::fit_unnamed;
use crate::error::{Error, ErrorKind, Result};
use crate::fit::conclude::build_result;
use crate::fit::driver::{Observer, RemoteRunner, drive};
use crate::fit::evaluate::Evaluator;
use crate::fit::session::Session;
use crate::fit::{FitResult, Job};
use crate::interrupt;
use crate::samples::StopReason;
use crate::store::{Checkpoint, CheckpointSlot, EncodedFit, FitContents, FitRecord, Lock, Probe};
use crate::text::{Topic, grouped};

/// The interval between checkpoints is a twentieth of the wall time so far, clamped to these
/// limits. It is lengthened if writing checkpoints would take more than a twentieth of the time.
const CHECKPOINT_TIME_RATIO: u32 = 20;
const CHECKPOINT_INTERVAL: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(60)];

pub(in crate::fit) fn load_or_run(
    job: &Job,
    evaluator: &mut dyn Evaluator,
    remote: Option<&dyn RemoteRunner>,
) -> Result<FinishedFit> {
    let Some(identity) = FitIdentity::of(job)? else { return fit_unnamed(job, evaluator, remote) };
    // A read-only store can still be loaded from. If the store cannot be read either, the fit runs
    // without it.
    let mut lock = tolerate_io_error(identity.store.lock(&identity.address))?;
    let previous =
        tolerate_io_error(load_previous(job, &identity, evaluator))?.unwrap_or_else(|error| {
            lock = Err(error);
            PreviousFit::default()
        });
    let PreviousFit { reusable, keeps_earlier_fit, info } = previous;
    // An interrupt may have cut short the check of a checkpoint, which must not then be replaced.
    if !matches!(reusable, Reusable::Session(_) | Reusable::Result(_)) {
        interrupt::check()?;
    }
    let options = &job.search.options;
    let mut checkpointer = Checkpointer {
        job,
        hooks: Hooks::new(
            job,
            options.figures != Some(false),
            options.figures.unwrap_or(identity.store.is_folder()),
        ),
        info: options.info.clone().or(info).unwrap_or_default(),
        keeps_earlier_fit,
        is_written: !keeps_earlier_fit
            && matches!(reusable, Reusable::Session(_) | Reusable::Result(_)),
        slot: if options.overwrite || keeps_earlier_fit {
            CheckpointSlot::Overwrite
        } else {
            CheckpointSlot::Ordinary
        },
        collector: ProbeCollector::default(),
        next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL[0],
        has_warned: false,
        identity,
        lock,
    };
    let (session, collector) = match (reusable, earlier_fit(job)) {
        (Reusable::Result(loaded), _) => return Ok(checkpointer.refresh(*loaded)),
        (Reusable::Session(resumed), earlier)
            if earlier.is_none_or(|earlier| earlier.calls() <= resumed.session.stats.calls) =>
        {
            let Resumed { session, collector, coverage } = *resumed;
            job.notify(&format!(
                "resuming after {} calls. The {coverage}.",
                grouped(session.stats.calls)
            ));
            (session, collector)
        }
        (_, Some(earlier)) => {
            // The earlier fit may be in memory only.
            checkpointer.next_checkpoint = Instant::now();
            go_on(job, earlier, evaluator)?
        }
        (Reusable::Seed(seed), _) => {
            job.notify("it was stored without its samples, so it runs again with the same seed");
            (job.start(Some(seed))?, ProbeCollector::default())
        }
        _ => (job.start(None)?, ProbeCollector::default()),
    };
    Checkpointer { collector, ..checkpointer }.run(session, evaluator, remote)
}

/// Moves an I/O error into the inner result, where it does not end the fit. Other errors stay in
/// the outer one.
fn tolerate_io_error<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::Io => Err(error),
        outcome => Ok(outcome),
    }
}

struct Checkpointer<'a> {
    job: &'a Job<'a>,
    identity: FitIdentity,
    /// The lock on the stored fit, or the error that prevents writing.
    lock: Result<Lock>,
    hooks: Hooks<'a>,
    info: Value,
    /// An earlier fit must be preserved, so only checkpoints are written until this one ends.
    keeps_earlier_fit: bool,
    /// The store already has a record of this run, whose attachments must be kept.
    is_written: bool,
    slot: CheckpointSlot,
    collector: ProbeCollector,
    next_checkpoint: Instant,
    has_warned: bool,
}

impl Checkpointer<'_> {
    fn run(
        mut self,
        mut session: Session,
        evaluator: &mut dyn Evaluator,
        remote: Option<&dyn RemoteRunner>,
    ) -> Result<FinishedFit> {
        self.hooks.before()?;
        // A transaction costs as much as a quick fit, so a database gets an initial record only if
        // there is a figure to show.
        if self.identity.store.is_folder()
            || self.hooks.files().keys().any(|name| name.starts_with("image/"))
        {
            self.write_initial_record();
        }
        let stop = drive(self.job, &mut session, evaluator, remote, &mut self)
            .inspect_err(|_| self.write_initial_record())?;
        let result = build_result(self.job, &session, stop)?;
        if stop == StopReason::Interrupted {
            // The fit stays unfinished in the store, as after a kill. Figures would take too long.
            match session.can_be_saved() {
                true => self.save(&session, None),
                false => self.write_initial_record(),
            }
            let result = with_final_state(self.job, &session, &self.collector, result);
            return Ok(FinishedFit::unstored(result));
        }
        self.hooks.after(&result, best_point(&session));
        let result = with_warnings(&result, self.hooks.warnings());
        let result = with_final_state(self.job, &session, &self.collector, result);
        let probes = self.collector.final_probes(&session, &result);
        let stores_samples = !self.job.search.options.leaves_out_samples;
        Ok(self.finish(result, probes, stores_samples))
    }

    /// Brings the store up to date with a loaded fit's labels, info and latent variables.
    fn refresh(mut self, loaded: Loaded) -> FinishedFit {
        let Loaded { mut result, probes, coverage, .. } = loaded;
        if loaded.has_new_latents {
            if loaded.has_outdated_figures {
                self.hooks = Hooks::new(self.job, true, true);
            }
            self.hooks.after(&result, result.samples().best_point());
            result = with_warnings(&result, self.hooks.warnings());
        }
        let finished = match loaded.is_outdated {
            true => self.finish(result, probes, true),
            false => FinishedFit::unstored(result),
        };
        FinishedFit { coverage: Some(coverage), ..finished }
    }

    fn finish(
        mut self,
        result: FitResult,
        probes: Vec<Probe>,
        stores_samples: bool,
    ) -> FinishedFit {
        let mut entry = self.encode(Some(&result), probes, stores_samples);
        // The state holds the samples too.
        if let (Ok(entry), Some(state), true) = (&mut entry, result.final_state(), stores_samples) {
            entry.add_checkpoint(CheckpointSlot::Final, &state.checkpoint);
        }
        let store = self.identity.store;
        FinishedFit {
            result,
            coverage: None,
            pending: Some(
                self.lock.and_then(|_lock| Ok(PendingWrite { store, entry: entry?, _lock })),
            ),
        }
    }

    fn write_initial_record(&mut self) {
        if !self.is_written && !self.keeps_earlier_fit {
            // If this fails, so will the first checkpoint, which reports it.
            self.write(None, None).ok();
        }
    }

    /// Writes the checkpoint and, at an update, the result so far.
    fn save(&mut self, session: &Session, result: Option<&FitResult>) {
        let began = Instant::now();
        let written = session.save_to_resume().and_then(|saved| {
            let probes = self.collector.probes(session, session.last_batch());
            let checkpoint = Checkpoint { probes, recent: self.collector.recent(), session: saved };
            self.write(result, Some(&checkpoint))
        });
        if let Err(error) = written
            && !std::mem::replace(&mut self.has_warned, true)
            && !self.job.search.options.quiet
        {
            let message = format!("the fit goes on, but without a checkpoint: {error}");
            Topic::NotStored.warning(message).print_for(self.job.title());
        }
        let [shortest, longest] = CHECKPOINT_INTERVAL;
        let interval = (session.stats.wall_time / CHECKPOINT_TIME_RATIO).clamp(shortest, longest);
        let cost = if result.is_some() { Duration::ZERO } else { began.elapsed() };
        self.next_checkpoint = Instant::now() + interval.max(cost * CHECKPOINT_TIME_RATIO);
    }

    fn write(&mut self, result: Option<&FitResult>, checkpoint: Option<&Checkpoint>) -> Result<()> {
        self.lock.as_ref().map_err(Error::clone)?;
        if let Some(checkpoint) = checkpoint
            && (self.keeps_earlier_fit || (self.is_written && result.is_none()))
        {
            return self.identity.store.write_checkpoint(
                &self.identity.address,
                self.slot,
                checkpoint,
            );
        }
        let mut entry =
            self.encode(result, Vec::new(), !self.job.search.options.leaves_out_samples)?;
        if let Some(checkpoint) = checkpoint {
            entry.add_checkpoint(self.slot, checkpoint);
        }
        self.identity.store.write(&[&entry])?;
        self.is_written = true;
        self.hooks.files().clear();
        Ok(())
    }

    fn encode(
        &mut self,
        result: Option<&FitResult>,
        probes: Vec<Probe>,
        stores_samples: bool,
    ) -> Result<EncodedFit> {
        let samples = result.map(FitResult::samples);
        let record = FitRecord {
            address: self.identity.address.clone(),
            model: self.job.model.clone(),
            search: self.identity.search.clone(),
            info: self.info.clone(),
            is_complete: result.is_some_and(|result| {
                matches!(result.stop_reason(), StopReason::Finished | StopReason::Stalled)
            }),
            summary: samples.as_ref().map(|samples| samples.summary()),
            run: result.map(|result| result.run().clone()),
            probes,
        };
        let texts = result.filter(|_| self.identity.store.is_folder()).map(|result| {
            let (calls, timing) = (grouped(result.likelihood_calls()), result.timing());
            let ending = format!(
                "{}, with seed {}, after {calls} calls and {timing}.",
                result.stop_reason(),
                result.seed()
            );
            [result.info(), format!("{}\nThe search: {ending}\n", self.identity.search)]
        });
        let contents = FitContents {
            samples: samples.as_ref(),
            stores_samples,
            attachments: self.hooks.files().clone(),
            keeps_attachments: self.is_written,
            identity: &self.identity.text,
            texts,
        };
        EncodedFit::new(&self.identity.store, record, contents)
    }
}

impl Observer for Checkpointer<'_> {
    fn batch(&mut self, session: &Session, now: Instant) {
        self.collector.add_batch(session);
        // Probes at −∞ would match most likelihoods, so wait for a finite one before saving.
        if now >= self.next_checkpoint && session.stats.best.is_some() {
            self.save(session, None);
        }
    }

    fn update(&mut self, session: &Session) -> Result<()> {
        let result = build_result(self.job, session, StopReason::Running)?;
        self.hooks.at_update(&result, best_point(session));
        self.save(session, Some(&result));
        Ok(())
    }
}
