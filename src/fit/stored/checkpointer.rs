//! Runs a fit, keeping its record and checkpoint up to date if it has a name.

use std::time::{Duration, Instant};

use serde_json::Value;

use super::hooks::Hooks;
use super::identity::FitIdentity;
use super::load::{PreviousFit, Reusable, load_previous};
use super::pending::{FinishedFit, PendingWrite, with_warnings};
use super::probes::{EARLY_PROBES, extreme_probes, probe};
use crate::error::{Error, ErrorKind, Result};
use crate::fit::conclude::build_result;
use crate::fit::driver::{Observer, RemoteRunner, drive};
use crate::fit::evaluate::Evaluator;
use crate::fit::session::Session;
use crate::fit::{FitResult, Job, print_line};
use crate::samples::StopReason;
use crate::store::{Checkpoint, CheckpointSlot, EncodedFit, FitContents, FitRecord, Lock, Probe};
use crate::text::grouped;

/// The interval between checkpoints is a twentieth of the wall time so far, clamped to these
/// limits. It is lengthened if writing checkpoints would take more than a twentieth of the time.
const CHECKPOINT_TIME_RATIO: u32 = 20;
const CHECKPOINT_INTERVAL: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(60)];
/// The number of probes taken from the latest points, in addition to the early probes and the best
/// point.
const LATE_PROBES: usize = 4;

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
    let PreviousFit { reusable, keeps_earlier_fit, info, probes } = previous;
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
            && matches!(reusable, Reusable::Session(_) | Reusable::Result { .. }),
        slot: if options.overwrite || keeps_earlier_fit {
            CheckpointSlot::Overwrite
        } else {
            CheckpointSlot::Ordinary
        },
        early_probes: probes,
        next_checkpoint: Instant::now() + CHECKPOINT_INTERVAL[0],
        has_warned: false,
        identity,
        lock,
    };
    match reusable {
        Reusable::Result { result, is_outdated: false } => Ok(FinishedFit::unstored(result)),
        Reusable::Result { result, is_outdated: true } => {
            let probes = std::mem::take(&mut checkpointer.early_probes);
            Ok(checkpointer.finish(result, probes, true))
        }
        Reusable::Session(session) => {
            checkpointer.notify(&format!("resuming after {} calls", grouped(session.stats.calls)));
            checkpointer.run(*session, evaluator, remote)
        }
        Reusable::Seed(seed) => {
            checkpointer
                .notify("it was stored without its samples, so it runs again with the same seed");
            checkpointer.run(job.start(Some(seed))?, evaluator, remote)
        }
        Reusable::Nothing => checkpointer.run(job.start(None)?, evaluator, remote),
    }
}

/// Moves an I/O error into the inner result, where it does not end the fit. Other errors stay in
/// the outer one.
fn tolerate_io_error<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.kind() != ErrorKind::Io => Err(error),
        outcome => Ok(outcome),
    }
}

/// Runs a fit with no name. Nothing is saved, but the update hook is called if the user set an
/// interval.
fn fit_unnamed(
    job: &Job,
    evaluator: &mut dyn Evaluator,
    remote: Option<&dyn RemoteRunner>,
) -> Result<FinishedFit> {
    struct UpdateHookCaller<'a>(&'a Job<'a>, Hooks<'a>);

    impl Observer for UpdateHookCaller<'_> {
        fn update(&mut self, session: &Session) -> Result<()> {
            let options = &self.0.search.options;
            if options.update_time.is_some() || options.update_iterations.is_some() {
                self.1.at_update(
                    &build_result(self.0, session, StopReason::Running)?,
                    best_point(session),
                );
                self.1.files().clear();
            }
            Ok(())
        }
    }

    let (mut session, mut observer) =
        (job.start(None)?, UpdateHookCaller(job, Hooks::new(job, false, false)));
    let stop = drive(job, &mut session, evaluator, remote, &mut observer)?;
    Ok(FinishedFit::unstored(with_warnings(
        &build_result(job, &session, stop)?,
        observer.1.warnings(),
    )))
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
    early_probes: Vec<Probe>,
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
            return Ok(FinishedFit::unstored(result));
        }
        self.hooks.after(&result, best_point(&session));
        let result = with_warnings(&result, self.hooks.warnings());
        let samples = result.samples();
        let probes =
            self.probes(&session, (&samples.draws().parameters, &samples.draws().log_likelihoods));
        let stores_samples = !self.job.search.options.leaves_out_samples;
        Ok(self.finish(result, probes, stores_samples))
    }

    fn finish(
        mut self,
        result: FitResult,
        probes: Vec<Probe>,
        stores_samples: bool,
    ) -> FinishedFit {
        let entry = self.encode(Some(&result), probes, stores_samples);
        let store = self.identity.store;
        FinishedFit {
            result,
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
        let written = session.save().and_then(|saved| {
            let checkpoint =
                Checkpoint { probes: self.probes(session, session.last_batch()), session: saved };
            self.write(result, Some(&checkpoint))
        });
        if let Err(error) = written
            && !std::mem::replace(&mut self.has_warned, true)
        {
            self.notify(&format!("warning: the fit goes on, but without a checkpoint: {error}"));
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

    fn probes(&self, session: &Session, (points, log_likelihoods): (&[f64], &[f64])) -> Vec<Probe> {
        let best = session.stats.best.iter().map(|(point, log_l)| probe(point, *log_l));
        self.early_probes
            .iter()
            .cloned()
            .chain(extreme_probes(points, log_likelihoods, LATE_PROBES))
            .chain(best)
            .collect()
    }

    fn notify(&self, message: &str) {
        if !self.job.search.options.quiet {
            print_line(&format!("{}: {message}", self.job.title()));
        }
    }
}

impl Observer for Checkpointer<'_> {
    fn batch(&mut self, session: &Session, now: Instant) {
        if self.early_probes.is_empty() {
            let (points, log_likelihoods) = session.last_batch();
            self.early_probes = extreme_probes(points, log_likelihoods, EARLY_PROBES);
        }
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

/// The best point. There is always one by the time of an update or a result.
fn best_point(session: &Session) -> &[f64] {
    session.stats.best.as_ref().map_or(&[], |(point, _)| point)
}
